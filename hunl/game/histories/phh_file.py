"""Split a PHH file into its hands, keeping the line of each field and action.

A `.phh` file is one TOML document. A `.phhs` file has a table for each hand, parsed one at a time.
"""

import re
import tomllib
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from hunl.game.histories.text import MAX_LINE, Line

MAX_HAND_LINES = 1000

_TABLE = re.compile(r"""\s*\[\s*([\w-]+|"[^"]*"|'[^']*')\s*\]\s*(#.*)?""")
_COMMENT_OR_STRING = re.compile(
    r"#[^\n]*|'''.*?'{3,5}|'[^']*'" r'|"""(?:\\.|[^\\])*?"{3,5}|"(?:\\.|[^"\\])*"', re.DOTALL
)
_POSITION = re.compile(r" \(at line ([0-9]+), column [0-9]+\)$")


class PhhHand(NamedTuple):
    fields: dict[str, Any]
    text: str
    first_line: int

    def line_of(self, key: str, item: int | None = None) -> int:
        """The line of a field, or of one string in its array. If absent, the hand's first."""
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
        # Inside an open array or string, a line may only look like a table's header.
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
    """The hand in these lines, if they hold one; None if they need more lines."""
    text = "\n".join(block) + "\n"
    try:
        fields = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        if not last and str(error).endswith("(at end of document)"):
            return None
        position = _POSITION.search(str(error))
        line = first_line + (int(position[1]) - 1 if position else 0)
        raise ValueError(f"line {line}: not TOML: {_POSITION.sub('', str(error))}") from None
    if not fields:
        return []
    if not _TABLE.fullmatch(block[0]):
        return [PhhHand(fields, text, first_line)]
    # PHH leaves names that start with an underscore to its users.
    return [
        PhhHand(table, text, first_line) for name, table in fields.items() if _is_hand(name, table)
    ]


def _is_hand(name: str, table: object) -> bool:
    return isinstance(table, dict) and not name.startswith("_")
