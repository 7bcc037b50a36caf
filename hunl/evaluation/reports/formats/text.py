"""Tables as plain text, for the terminal."""

import textwrap
from collections.abc import Sequence

from rich.cells import cell_len

from hunl.evaluation.reports.exploitability import Exploitability, exploitability_table
from hunl.evaluation.reports.names import printable
from hunl.evaluation.reports.results import Report
from hunl.evaluation.reports.tables import Table, tables


def format_report(report: Report | Sequence[Exploitability], quote: bool = False) -> str:
    """A report's tables, or that of `exploit`, as plain text. `quote` adds the papers' LBR rows."""
    if not isinstance(report, Report):
        return to_text(exploitability_table(report))
    return "\n".join(map(to_text, tables(report, quote).values()))


def to_text(table: Table) -> str:
    """Aligned columns that are never cut or wrapped, since a cut number is a wrong one."""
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
