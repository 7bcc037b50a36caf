"""Tables as plain text, for the terminal."""

import re
import shlex
import textwrap
from collections.abc import Sequence
from itertools import chain, zip_longest

from rich.cells import cell_len

from hunl.reports.names import printable
from hunl.reports.table import Style, Table, parts_that_fit
from hunl.reports.tables import tables
from hunl.results.exploitability import Exploitability
from hunl.results.report import Report

_WIDTH = 80
_LONGEST_LABEL, _LONGEST_CELL = 44, 32


def format_report(
    report: Report | Sequence[Exploitability], quote: bool = False, raw: bool = True
) -> str:
    """Results as plain-text tables with their notes, as the commands print them.

    Args:
        report: The `Report` of `lbr`, `tournament`, `log_step` or `report`, or the list that
            `exploit` returns.
        quote: Whether the LBR table also shows the results that the papers published.
        raw: Whether the rows of raw chips stand below the estimates.

    >>> import hunl
    >>> report = hunl.lbr("always-fold", ["fcpa"], hands=20, workers=1)
    >>> print(format_report(report))  # doctest: +ELLIPSIS, +NORMALIZE_WHITESPACE
    Local best response: what LBR wins from the agent (mbb/g) ...
    always-fold 750 ± 0 ...
    >>> "DeepStack" in format_report(report, quote=True)
    True
    """
    made = tables(report if isinstance(report, Report) else Report.of(report), Style(quote, raw))
    return "\n".join(map(to_text, made.values()))


def to_text(table: Table) -> str:
    """The table in 80 columns. Long names wrap, and a wide table is cut into parts by column."""
    grid = [
        [_wrapped(printable(cell), len(row), column) for column, cell in enumerate(row)]
        for row in (table.header, *table.rows)
    ]
    widths = [
        max(cell_len(line) for cell in column for line in cell)
        for column in zip(*grid, strict=True)
    ]
    gap = 3 if sum(widths) + 3 * (len(widths) - 1) <= _WIDTH else 2
    lines = textwrap.wrap(printable(table.title), _WIDTH, break_on_hyphens=False)
    for rows, columns in parts_that_fit(table, widths, _WIDTH, gap):
        shown = [[grid[row][column] for column in columns] for row in rows]
        own = [widths[column] for column in columns]
        rule = "─" * min(sum(own) + gap * (len(own) - 1), _WIDTH)
        first, *rest = (_row_lines(row, own, gap) for row in shown)
        lines += [""] * (lines[-1][:1] == "─") + [rule, *first, rule, *chain(*rest), rule]
    notes = (textwrap.fill(printable(note), _WIDTH) for note in table.notes)
    return "\n".join([*lines, *notes, ""])


def _wrapped(cell: str, columns: int, column: int) -> list[str]:
    """A cell's lines. The limits are wider than any number, so only names and sentences wrap."""
    limit = _WIDTH if columns == 1 else _LONGEST_CELL if column else _LONGEST_LABEL
    if cell_len(cell) <= limit:
        return [cell]
    if columns == 1 and cell.startswith("  hunl "):  # a command, which must still run when pasted
        return _command_lines(cell)
    limit = limit * len(cell) // cell_len(cell)  # some characters take two columns
    return textwrap.wrap(cell, limit, subsequent_indent="" if column else "    ")


def _command_lines(command: str) -> list[str]:
    lines = [" "]
    words = list[str]()
    for word in map(shlex.quote, shlex.split(command)):  # a flag stays with its value
        words.append(
            f"{words.pop()} {word}" if words and re.fullmatch(r"--\w+", words[-1]) else word
        )
    for word in words:
        if cell_len(f"{lines[-1]} {word} \\") > _WIDTH:
            lines[-1:] = [f"{lines[-1]} \\", "   "]
        lines[-1] += f" {word}"
    return lines


def _row_lines(cells: list[list[str]], widths: list[int], gap: int) -> list[str]:
    """The first column is flush left, and the others flush right."""
    lines = []
    for label, *others in zip_longest(*cells, fillvalue=""):
        parts = [label + " " * (widths[0] - cell_len(label))]
        parts += [
            " " * (width - cell_len(text)) + text
            for text, width in zip(others, widths[1:], strict=True)
        ]
        lines.append((" " * gap).join(parts).rstrip())
    return lines
