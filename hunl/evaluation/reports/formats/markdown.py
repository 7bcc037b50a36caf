"""Tables as Markdown, in which agents' names stay text."""

import re

from hunl.evaluation.reports.formats import TableFormat
from hunl.evaluation.reports.names import printable
from hunl.evaluation.reports.table import Table


def to_markdown(table: Table) -> str:
    def line(row: list[str]) -> str:
        return "| " + " | ".join(map(_markdown, row)) + " |"

    alignment = "|:--" + "|--:" * (len(table.header) - 1) + "|"
    grid = "\n".join([line(table.header), alignment, *map(line, table.rows)])
    return "\n\n".join([f"**{table.title}**", grid, *map(_markdown, table.notes)]) + "\n"


def _markdown(text: str) -> str:
    # Numeric character references work in every dialect. A backslash before < or & does not.
    markup = r"[&<>\\`*_|~$]|\](?=[(\[])"
    escaped = re.sub(markup, lambda match: f"&#{ord(match[0])};", printable(text))
    return re.sub("^  ", "&emsp;", escaped)


FORMAT = TableFormat(".md", to_markdown)
