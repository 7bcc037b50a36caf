"""Tables as LaTeX, in which agents' names stay text."""

import re
import textwrap
from functools import cache
from itertools import zip_longest
from typing import Any

from hunl.reports.formats import TableFormat
from hunl.reports.names import printable
from hunl.reports.table import Table, parts_that_fit
from hunl.reports.templates import environment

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
    # At the start of a row, LaTeX would read these two as options of the previous row's `\\`.
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    "−": "$-$",
    "†": r"\dag{}",
    "‡": r"\ddag{}",
}


# In characters: what one column of a two-column page holds, and what is still legible when scaled.
_COLUMN, _SCALED_COLUMN = 54, 80
_LONGEST_LABEL = 18
_INTERVAL = re.compile(r"(-?[\d,.?]+) (± .*|\[.*)")


def to_latex(table: Table) -> str:
    """A `table` environment that fits one column, and needs the booktabs package.

    In a wide table, intervals go below their numbers. A very wide one is cut into parts by column.
    """
    is_wide = sum(_widths(_lines(table, False))) + len(table.header) > _COLUMN
    lines = _lines(table, is_wide)
    parts = [
        [[*zip_longest(*(lines[row][column] for column in columns), fillvalue="")] for row in rows]
        for rows, columns in parts_that_fit(table, _widths(lines), _SCALED_COLUMN, 1)
    ]
    return str(_template().render(table=table, parts=parts, is_wide=is_wide))


@cache
def _template() -> Any:
    """With other marks than Jinja2's own, whose braces are LaTeX's too."""
    templates = environment(
        block_start_string="<%",
        block_end_string="%>",
        variable_start_string="<<",
        variable_end_string=">>",
        comment_start_string="<#",
        comment_end_string="#>",
    )
    templates.filters["latex"] = _latex
    return templates.get_template("formats/table.tex")


def _lines(table: Table, is_wide: bool) -> list[list[list[str]]]:
    """[row, column, line]. A table of one column is of paragraphs, which LaTeX breaks."""
    return [
        [
            _pieces(cell, column, is_wide and len(row) > 1, not number)
            for column, cell in enumerate(row)
        ]
        for number, row in enumerate([table.header, *table.rows])
    ]


def _widths(lines: list[list[list[str]]]) -> list[int]:
    return [max(len(line) for cell in it for line in cell) for it in zip(*lines, strict=True)]


def _pieces(cell: str, column: int, is_wide: bool, is_header: bool) -> list[str]:
    """The lines of one cell."""
    if is_wide and column and (match := _INTERVAL.fullmatch(cell)):
        return [match[1], match[2]]
    limit = 10 if is_header and column else _LONGEST_LABEL
    if not is_wide or len(cell) <= limit:
        return [cell]
    return textwrap.wrap(cell, limit, break_long_words=len(cell) > 2 * _LONGEST_LABEL) or [""]


def _latex(text: str) -> str:
    escaped = "".join(_LATEX.get(char, char) for char in printable(text))
    escaped = re.sub("-(?=-)", "-{}", escaped)  # LaTeX would join two hyphens into a dash
    return re.sub(r"^-(?=\d)", "$-$", re.sub("^  ", r"\\quad ", escaped))


FORMAT = TableFormat(".tex", to_latex)
