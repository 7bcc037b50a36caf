"""Split a PHH file into its hands, keeping the line of each field and action.

A `.phh` file is one TOML document. A `.phhs` file has a table for each hand, parsed one at a time.
"""

import re
import tomllib
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from hunl.histories.text import MAX_LINE, Line

MAX_HAND_LINES = 1000
MAX_NESTING = 32

_NAME = r"""\s*+(?:[\w-]++|"(?:\\.|[^"\\])*+"|'[^']*+')\s*+"""
_TABLE = re.compile(rf"\s*+\[\[?{_NAME}(?:\.{_NAME})*+\]\]?\s*+(#.*)?")
# A string that is never closed matches to the end of the text. If it failed to match, each later
# quote would start another scan to the end, which takes quadratic time.
_COMMENT_OR_STRING = re.compile(
    r"#[^\n]*|'''.*?(?:'{3,5}|\Z)|'[^']*'?"
    r'|"""(?:\\.|[^\\])*?(?:"{3,5}|\Z)|"(?:\\.|[^"\\])*"?',
    re.DOTALL,
)
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{MAX_NESTING}}}")
_TOO_DEEP = f"keys or arrays are nested deeper than the limit of {MAX_NESTING}"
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
        if found and item is not None:
            tokens = _COMMENT_OR_STRING.finditer(self.text, offset)
            starts = [token.start() for token in tokens if token[0][0] != "#"]
            offset = starts[item] if item < len(starts) else offset
        return self.first_line + self.text.count("\n", 0, offset)


def split_hands(lines: Iterable[Line]) -> Iterator[PhhHand]:
    """Each hand of a `.phh` or `.phhs` file. Raises ValueError where it is not TOML."""
    block: list[str] = []
    first_line = size = 0
    for number, line in lines:
        # A line inside an array or a string can look like a table's header. It starts a new table
        # only if the lines before it are complete TOML.
        if _TABLE.fullmatch(line) and (hands := _parse(block, first_line, last=False)) is not None:
            yield from hands
            block, size = [], 0
        if not block:
            first_line = number
        block.append(line)
        size += len(line)
        if size > MAX_LINE or len(block) > MAX_HAND_LINES:
            raise ValueError(
                f"line {first_line}: the hand is longer than the limit of {MAX_HAND_LINES:,} "
                f"lines or {MAX_LINE:,} characters"
            )
    yield from _parse(block, first_line, last=True) or ()


def _parse(block: list[str], first_line: int, *, last: bool) -> list[PhhHand] | None:
    """The hands in these lines, or None if the TOML is incomplete and more lines follow."""
    text = "\n".join(block) + "\n"
    _refuse_long_keys(text, first_line)
    try:
        fields = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        if not last and str(error).endswith("(at end of document)"):
            return None
        position = _POSITION.search(str(error))
        line = first_line + (int(position[1]) - 1 if position else 0)
        raise ValueError(f"line {line}: not TOML: {_POSITION.sub('', str(error))}") from None
    try:
        found = list(_find_hands(fields, ())) if fields else []
    except ValueError as error:
        raise ValueError(f"line {first_line}: {error}") from None
    return [PhhHand(table, text, first_line, user_defined) for table, user_defined in found]


def _refuse_long_keys(text: str, first_line: int) -> None:
    """Refuse a key with too many dots, on which `tomllib` would take quadratic time and memory."""
    if text.count(".") < MAX_NESTING:
        return
    bare = _COMMENT_OR_STRING.sub(lambda token: "x" + "\n" * token[0].count("\n"), text)
    if key := _LONG_KEY.search(bare):
        line = first_line + bare.count("\n", 0, key.start())
        raise ValueError(f"line {line}: {_TOO_DEEP}")


def _find_hands(
    value: object, path: tuple[str, ...], *, in_hand: bool = False
) -> Iterator[tuple[dict[str, Any], bool]]:
    """Each table that is meant as a hand, however it is nested, and whether it is user-defined."""
    if len(path) > MAX_NESTING:
        raise ValueError(_TOO_DEEP)
    if isinstance(value, list):
        for item in value:
            if isinstance(item, dict | list):
                yield from _find_hands(item, (*path, ""), in_hand=in_hand)
    elif isinstance(value, dict):
        user_defined = any(name.startswith("_") for name in path)
        # Any table with fields of its own is taken for a hand. A hand that lacks `variant` or
        # `actions` is then reported as skipped, and not passed over in silence.
        has_fields = not value or not all(map(_is_tables, value.values()))
        if {"variant", "actions"} <= value.keys() or (has_fields and not (user_defined or in_hand)):
            yield value, user_defined
            in_hand = True
        for name, item in value.items():
            if isinstance(item, dict | list):
                yield from _find_hands(item, (*path, name), in_hand=in_hand)


def _is_tables(value: object) -> bool:
    """Whether it is a table or an array of tables."""
    items = value if isinstance(value, list) and value else [value]
    return all(isinstance(item, dict) for item in items)
