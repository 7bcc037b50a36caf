"""Tables as Markdown, LaTeX, CSV and terminal text. Agents' names stay text in each."""

import csv
import io
import re
import textwrap
from collections.abc import Sequence
from typing import Any

from rich.cells import cell_len

from hunl.evaluation.exploitability import Exploitability, exploitability_table
from hunl.evaluation.results import Report
from hunl.evaluation.tables import Table, tables

_LATEX = {
    **{symbol: "\\" + symbol for symbol in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",  # the default font has no such glyph, and babel may claim it
    # At a row's start, these two would be read as part of the line break before.
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    "−": "$-$",
    "†": r"\dag{}",
    "‡": r"\ddag{}",
}


def format_report(report: Report | Sequence[Exploitability], quote: bool = False) -> str:
    """A report's tables, or that of `exploit`, as plain text. `quote` adds the papers' LBR rows."""
    if not isinstance(report, Report):
        return to_text(exploitability_table(report))
    return "\n".join(map(to_text, tables(report, quote).values()))


def printable(text: str) -> str:
    """`text` on one line, with control characters spelled out."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def slug(name: str) -> str:
    """A name as part of a path. Callers add a number, as two names may share a slug."""
    words = re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")
    if len(words) > 60:  # the end tells more of a path or a spec
        words = re.sub("^[^-]*-", "", words[-61:])[-60:]
    return words or "agent"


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


def to_markdown(table: Table) -> str:
    def line(row: list[str]) -> str:
        return "| " + " | ".join(map(_markdown, row)) + " |"

    alignment = "|:--" + "|--:" * (len(table.header) - 1) + "|"
    grid = "\n".join([line(table.header), alignment, *map(line, table.rows)])
    return "\n\n".join([f"**{table.title}**", grid, *map(_markdown, table.notes)]) + "\n"


def to_latex(table: Table) -> str:
    """A float that needs the booktabs package."""

    def line(row: list[str]) -> str:
        return " & ".join(map(_latex, row)) + r" \\"

    caption = _latex(" ".join([table.title + ".", *table.notes]))
    return "\n".join(
        [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{caption}}}",
            rf"\begin{{tabular}}{{l{'r' * (len(table.header) - 1)}}}",
            r"\toprule",
            line(table.header),
            r"\midrule",
            *map(line, table.rows),
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table}",
            "",
        ]
    )


def to_csv(rows: list[dict[str, Any]]) -> str:
    """One row of numbers for each result."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(rows[0])
    writer.writerows([_csv_cell(value) for value in row.values()] for row in rows)
    return text.getvalue()


def _csv_cell(value: Any) -> Any:
    """Text is kept from running as a formula."""
    if isinstance(value, tuple | list):
        return ",".join(map(str, value))
    return "'" + value if isinstance(value, str) and re.match(r"\s*[=+\-@]", value) else value


def _markdown(text: str) -> str:
    # Character references hold in every dialect; backslashes before < and & do not.
    escaped = re.sub(r"[&<>\\`*_|~$]|\](?=[(\[])", lambda it: f"&#{ord(it[0])};", printable(text))
    return re.sub("^  ", "&emsp;", escaped)


def _latex(text: str) -> str:
    escaped = "".join(_LATEX.get(char, char) for char in printable(text))
    escaped = re.sub("-(?=-)", "-{}", escaped)  # or two would be set as a dash
    return re.sub(r"^-(?=\d)", "$-$", re.sub("^  ", r"\\quad ", escaped))
