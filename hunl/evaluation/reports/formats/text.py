"""Tables as plain text, for the terminal."""

import textwrap
from collections.abc import Sequence

from rich.cells import cell_len

from hunl.evaluation.reports.exploitability import Exploitability, exploitability_table
from hunl.evaluation.reports.names import printable
from hunl.evaluation.reports.results import Report
from hunl.evaluation.reports.table import Table
from hunl.evaluation.reports.tables import tables


def format_report(report: Report | Sequence[Exploitability], quote: bool = False) -> str:
    """Results as plain-text tables with their notes, as the commands print them.

    Args:
        report: The `Report` of `lbr`, `tournament`, `log_step` or `report`, or the list that
            `exploit` returns.
        quote: Whether the LBR table also shows the results that the papers published.

    >>> import hunl
    >>> report = hunl.lbr("always-fold", ["fcpa"], hands=20, workers=1)
    >>> print(format_report(report))  # doctest: +ELLIPSIS, +NORMALIZE_WHITESPACE
    Local best response: what LBR wins from the agent (mbb/g) ...
    always-fold 750 ± 0 ...
    >>> "DeepStack" in format_report(report, quote=True)
    True
    """
    if not isinstance(report, Report):
        return to_text(exploitability_table(report))
    return "\n".join(map(to_text, tables(report, quote).values()))


def to_text(table: Table) -> str:
    """The table in aligned columns. Cells are never cut or wrapped, which could garble a number."""
    grid = [[printable(cell) for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(cell_len, column)) for column in zip(*grid, strict=True)]
    lines = []
    for row in grid:
        pads = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        right = [pad + cell for pad, cell in zip(pads[1:], row[1:], strict=True)]
        lines.append("   ".join([row[0] + pads[0], *right]).rstrip())
    rule = "─" * (sum(widths) + 3 * (len(widths) - 1))
    notes = [textwrap.fill(note, max(len(rule), 80)) for note in table.notes]
    return "\n".join([table.title, rule, lines[0], rule, *lines[1:], rule, *notes, ""])
