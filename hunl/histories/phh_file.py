"""Split a PHH file into its hands, keeping the line of each field and action.

A `.phh` file is one TOML document. A `.phhs` file has a table for each hand, parsed one at a time.
"""

import re
import tomllib
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from hunl.histories.text import MAX_LINE, Line

MAX_HAND_LINES = 1000
MAX_LINE_DOTS = 500  # the memory that `tomllib` takes grows as the square of the dots in a key

_POSITION = re.compile(r" \(at line ([0-9]+), column [0-9]+\)$")


class PhhHand(NamedTuple):
    fields: dict[str, Any]
    text: str
    first_line: int
    user_defined: bool  # its table's name starts with "_", which in PHH marks a user's own data

    def line_of(self, key: str, item: int | None = None) -> int:
        """The line number of the field `key`, or of the string at index `item` in its array.

        If the hand has no such field, this is the hand's first line.
        """
        found = re.search(rf"""^[ \t]*(["']?){key}\1[ \t]*=""", self.text, re.MULTILINE)
        offset = found.end() if found else 0
        for text in self.fields[key][: item + 1] if item is not None else ():
            if found := re.compile(f"[\"']{re.escape(text)}[\"']").search(self.text, offset):
                offset = found.end()
        return self.first_line + self.text.count("\n", 0, offset)


def split_hands(lines: Iterable[Line]) -> Iterator[PhhHand]:
    """Each hand of a `.phh` or `.phhs` file. Raises ValueError where it is not TOML."""
    block: list[str] = []
    first_line = size = 0
    for number, line in lines:
        # A line inside an array or a string can look like a table's header. It starts a new table
        # only if the lines before it are complete TOML.
        may_be_header = line.lstrip().startswith("[")
        if may_be_header and (hands := _parse(block, first_line, last=False)) is not None:
            yield from hands
            block, size = [], 0
        if not block:
            first_line = number
        block.append(line)
        size += len(line)
        if size > MAX_LINE or len(block) > MAX_HAND_LINES or line.count(".") > MAX_LINE_DOTS:
            raise ValueError(
                f"line {first_line}: the hand is longer than the limit of {MAX_HAND_LINES:,} "
                f"lines, {MAX_LINE:,} characters, or {MAX_LINE_DOTS} dots on a line"
            )
    yield from _parse(block, first_line, last=True) or ()


def _parse(block: list[str], first_line: int, *, last: bool) -> list[PhhHand] | None:
    """The hands in these lines, or None if the TOML is incomplete and more lines follow."""
    text = "\n".join(block) + "\n"
    try:
        fields = tomllib.loads(text)
        found = list(_find_hands(fields)) if fields else []
    except (ValueError, RecursionError) as error:
        if not last and str(error).endswith("(at end of document)"):
            return None
        position = _POSITION.search(str(error))
        line = first_line + (int(position[1]) - 1 if position else 0)
        raise ValueError(f"line {line}: not TOML: {_POSITION.sub('', str(error))}") from None
    return [PhhHand(table, text, first_line, user_defined) for table, user_defined in found]


def _find_hands(
    table: dict[str, Any], user_defined: bool = False, in_hand: bool = False
) -> Iterator[tuple[dict[str, Any], bool]]:
    """Each table that is meant as a hand, however it is nested, and whether it is user-defined."""
    inner = {name: _tables_in(value) for name, value in table.items()}
    # Any table with fields of its own is taken for a hand. A hand that lacks `variant` or
    # `actions` is then reported as skipped, and not passed over in silence.
    has_fields = not table or not all(inner.values())
    if {"variant", "actions"} <= table.keys() or (has_fields and not (user_defined or in_hand)):
        yield table, user_defined
        in_hand = True
    for name, tables in inner.items():
        for each in tables:
            yield from _find_hands(each, user_defined or name.startswith("_"), in_hand)


def _tables_in(value: object) -> list[dict[str, Any]]:
    if isinstance(value, list):
        return [table for item in value for table in _tables_in(item)]
    return [value] if isinstance(value, dict) else []
