"""A table of text, and the way that numbers are written in one."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from hunl.results.intervals import Bound
from hunl.results.rows import Row

CAVEAT_MARK = "†"
RAW_LABEL = "  raw"
OVER_DEALS = "95% intervals over the deals"


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]  # each starts with its label
    notes: list[str]
    name: str = "table"  # of its files, and in its LaTeX label


class Style(NamedTuple):
    """What a report's tables show.

    Attributes:
        quote: Whether the LBR table also has the papers' rows.
        raw: Whether the rows of raw chips stand below the estimates.
        complete: Whether to add the tables that are too long for a terminal.
    """

    quote: bool = False
    raw: bool = True
    complete: bool = False


def column_blocks(widths: Sequence[int], room: int, gap: int) -> list[list[int]]:
    """The columns of each part of a table that is cut to fit. The first is repeated in all parts.

    >>> column_blocks([5, 10, 10, 10], 30, 2)
    [[0, 1, 2], [0, 3]]
    """
    blocks, used = [[0]], widths[0]
    for column, width in enumerate(widths[1:], 1):
        if used + gap + width > room and len(blocks[-1]) > 1:
            blocks, used = [*blocks, [0]], widths[0]
        blocks[-1].append(column)
        used += gap + width
    return blocks


def estimate_text(row: Row, sign: int = 1) -> str:
    """With its interval, and marked if a rare line may be missing."""
    return marked(with_interval(sign * row.mbb, row.ci95), bool(row.caveat))


def with_interval(mbb: float, ci95: float) -> str:
    """Whole mbb/g, or tenths where the interval is too tight for that.

    >>> with_interval(-1234.56, 78.9), with_interval(12.34, 0.46), with_interval(750.0, 1e-12)
    ('-1,235 ± 79', '12.3 ± 0.5', '750 ± 0')
    """
    digits = 1 if 0.05 <= ci95 < 2 else 0
    return f"{format_number(mbb, digits)} ± {format_number(ci95, digits)}"


def format_number(value: float, digits: int = 0) -> str:
    return f"{value:z,.{digits}f}" if math.isfinite(value) else "?"


def marked(text: str, has_caveat: bool) -> str:
    return f"{text} {CAVEAT_MARK}" if has_caveat else text


def bound_text(bound: Bound, has_caveat: bool) -> str:
    return marked("{} [{}, {}]".format(*map(format_number, bound)), has_caveat)


def belongs(row: Sequence[str], columns: Sequence[int]) -> bool:
    """Whether a part with these columns shows the row. An indented one needs a figure there."""
    return any(row[column] for column in columns[1:]) or not any(row[1:]) or row[0][:1] != " "
