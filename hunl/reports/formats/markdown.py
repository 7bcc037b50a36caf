"""Tables as Markdown, in which agents' names stay text."""

import re

from hunl.reports.formats import TableFormat
from hunl.reports.names import printable
from hunl.reports.table import Table

# What some dialect would read as markup. An underscore inside a word is none, and `$` and `~` count
# only in pairs. A backslash escapes the first kind in every dialect, but the second only in some.
_ESCAPED = re.compile(r"[\\*|]|(?<![^\W_])_|_(?![^\W_])|\](?=[(\[])")
_REFERENCED = re.compile(r"[<`]|&(?=[#\w]+;)|^>")
_NAMES = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}


def to_markdown(table: Table) -> str:
    """With aligned columns, so that it also reads as plain text."""
    from tabulate import tabulate  # only a run with a folder pays for it

    header, *rows = ([_markdown(cell) for cell in row] for row in (table.header, *table.rows))
    aligned = ["left", *["right"] * len(header[1:])]
    body = tabulate(
        rows, header, "pipe", colalign=aligned, disable_numparse=True, preserve_whitespace=True
    )
    return "\n\n".join([f"**{_markdown(table.title)}**", body, *map(_markdown, table.notes)]) + "\n"


def _markdown(text: str) -> str:
    plain = printable(text)
    escaped = _REFERENCED.sub(lambda match: _NAMES.get(match[0], f"&#{ord(match[0])};"), plain)
    for paired in (symbol for symbol in "$~" if plain.count(symbol) > 1):
        escaped = escaped.replace(paired, f"&#{ord(paired)};")
    return re.sub("^  ", "\N{EM SPACE}", _ESCAPED.sub(r"\\\g<0>", escaped))


FORMAT = TableFormat(".md", to_markdown)
