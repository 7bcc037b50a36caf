"""Tables as LaTeX, in which agents' names stay text."""

import re
import textwrap
from itertools import zip_longest

from hunl.reports.formats import TableFormat
from hunl.reports.names import printable
from hunl.reports.table import Table, belongs, column_blocks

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
# A table that is still too wide is scaled down, if the document has graphicx.
_FITTED = (
    r"\ifdim\wd0>\linewidth\ifdefined\resizebox\sbox0{\resizebox{\linewidth}{!}{\box0}}\fi\fi\box0"
)


def to_latex(table: Table) -> str:
    """A `table` environment that fits one column, and needs the booktabs package.

    In a wide table, intervals go below their numbers. A very wide one is cut into parts by column.
    """
    grid = [table.header, *table.rows]
    if is_wide := sum(_widths(grid, False)) + len(table.header) > _COLUMN:
        blocks = column_blocks(_widths(grid, True), _SCALED_COLUMN, 1)
    else:
        blocks = [list(range(len(table.header)))]
    lines = [r"\begin{table}", rf"\caption{{{_latex(table.title)}.}}"]
    lines += [rf"\label{{tab:hunl-{table.name}}}", r"\smallskip\centering"]
    lines.append((r"\footnotesize" if is_wide else r"\small") + r"\setlength{\tabcolsep}{3pt}")
    for columns in blocks:
        first, *rest = (
            [row[column] for column in columns] for row in grid if belongs(row, columns)
        )
        kinds = "l" + "r" * (len(columns) - 1)
        lines += [rf"\sbox0{{\begin{{tabular}}{{@{{}}{kinds}@{{}}}}", r"\toprule"]
        lines += [*_rows(first, is_wide, True), r"\midrule"]
        lines += [line for row in rest for line in _rows(row, is_wide, False)]
        lines += [r"\bottomrule", r"\end{tabular}}", rf"\leavevmode{_FITTED}\par\smallskip"]
    notes = _latex(" ".join(table.notes))
    lines += [rf"\parbox{{\linewidth}}{{\footnotesize\raggedright {notes}}}"] * bool(notes)
    return "\n".join([*lines, r"\end{table}", ""])


def _pieces(cell: str, column: int, is_wide: bool, is_header: bool) -> list[str]:
    """The lines of one cell."""
    if is_wide and column and (match := _INTERVAL.fullmatch(cell)):
        return [match[1], match[2]]
    limit = 10 if is_header and column else _LONGEST_LABEL
    if not is_wide or len(cell) <= limit:
        return [cell]
    return textwrap.wrap(cell, limit, break_long_words=len(cell) > 2 * _LONGEST_LABEL) or [""]


def _widths(grid: list[list[str]], is_wide: bool) -> list[int]:
    lines = (
        [_pieces(cell, column, is_wide, row is grid[0]) for column, cell in enumerate(row)]
        for row in grid
    )
    return [
        max(len(line) for cell in column for line in cell) for column in zip(*lines, strict=True)
    ]


def _rows(row: list[str], is_wide: bool, is_header: bool) -> list[str]:
    """The lines of the tabular for one row of the table."""
    if len(row) == 1:
        return [rf"\parbox[t]{{\linewidth}}{{\raggedright {_latex(row[0])}\strut}} \\"]
    cells = [_pieces(cell, column, is_wide, is_header) for column, cell in enumerate(row)]
    lines = []
    for number, texts in enumerate(zip_longest(*cells, fillvalue="")):
        is_interval = [
            bool(number and column and text[:1] in ("±", "[")) for column, text in enumerate(texts)
        ]
        shown = (
            r"\scriptsize " * small + _latex(text)
            for text, small in zip(texts, is_interval, strict=True)
        )
        is_last = number == max(map(len, cells)) - 1
        lines.append(" & ".join(shown) + (r" \\" if is_last else r" \\[-2pt]"))
    return lines


def _latex(text: str) -> str:
    escaped = "".join(_LATEX.get(char, char) for char in printable(text))
    escaped = re.sub("-(?=-)", "-{}", escaped)  # LaTeX would join two hyphens into a dash
    return re.sub(r"^-(?=\d)", "$-$", re.sub("^  ", r"\\quad ", escaped))


FORMAT = TableFormat(".tex", to_latex)
