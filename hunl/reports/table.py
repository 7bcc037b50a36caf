"""A table of text, and the way that numbers are written in one."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from hunl.results.report import Report, Row

CAVEAT_MARK = "†"
RAW_LABEL = "  raw"
OVER_DEALS = "95% intervals over the deals"
BOUND_NOTE = (
    "The lower bound on exploitability is the agent's largest result, floored at 0; its 95% "
    "interval allows for picking the largest."
)

Cells = dict[str, str]
"""A row's texts, by the names of their columns."""


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]  # each starts with its label
    notes: list[str]
    name: str = "table"  # of its files, and in its LaTeX label

    @classmethod
    def of(
        cls,
        name: str,
        title: str,
        corner: str,
        rows: Iterable[tuple[str, Cells]],
        notes: Iterable[str],
        first: Iterable[str] = (),
    ) -> "Table":
        """From labelled rows. The columns are the `first` ones, and then any that a row has."""
        rows = list(rows)
        columns = list(dict.fromkeys([*first, *(column for _, cells in rows for column in cells)]))
        texts = [[label, *(cells.get(column, "") for column in columns)] for label, cells in rows]
        return cls(title, [corner, *columns], texts, list(dict.fromkeys(notes)), name)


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


def parts_that_fit(
    table: Table, widths: Sequence[int], room: float, gap: int
) -> Iterator[tuple[list[int], list[int]]]:
    """The rows and the columns of each part, where row 0 is the header. All have the labels.

    >>> table = Table("", list("abcd"), [list("1234"), ["  raw", "2", "", ""]], [])
    >>> list(parts_that_fit(table, [5, 10, 10, 10], 30, 2))
    [([0, 1, 2], [0, 1, 2]), ([0, 1], [0, 3])]
    """
    blocks, used = [[0]], widths[0]
    for column, width in enumerate(widths[1:], 1):
        if used + gap + width > room and len(blocks[-1]) > 1:
            blocks, used = [*blocks, [0]], widths[0]
        blocks[-1].append(column)
        used += gap + width
    for columns in blocks:
        # An indented row is left out of a part in which it has none of its figures.
        rows = [
            number
            for number, row in enumerate([table.header, *table.rows])
            if row[0][:1] != " " or any(row[column] for column in columns[1:]) or not any(row[1:])
        ]
        yield rows, columns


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


def format_number(value: float | None, digits: int = 0) -> str:
    return f"{value:z,.{digits}f}" if value is not None and math.isfinite(value) else "?"


def marked(text: str, is_marked: bool, mark: str = CAVEAT_MARK) -> str:
    return f"{text} {mark}" if is_marked else text


def capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]


def either(values: Iterable[object]) -> str:
    """The distinct ones, as in "0 or 1"."""
    return " or ".join(map(str, dict.fromkeys(values)))


def bound_texts(report: Report) -> dict[str, str]:
    """Each agent's lower bound, marked if any result behind it is."""
    doubtful = {row.agent for row in report.responses if row.caveat}
    return {
        agent: marked("{} [{}, {}]".format(*map(format_number, bound)), agent in doubtful)
        for agent, bound in report.bounds.items()
    }


def caveat_notes(rows: Iterable[Row]) -> list[str]:
    return [f"{CAVEAT_MARK} {row.title}: {row.caveat}." for row in rows if row.caveat]


def versions_note(versions: Iterable[tuple[str, object]]) -> list[str]:
    """One note, or none if nothing that is named has a version."""
    listed = "; ".join(dict.fromkeys(f"{name} {number}" for name, number in versions if number))
    return [f"Versions: {listed}."] if listed else []
