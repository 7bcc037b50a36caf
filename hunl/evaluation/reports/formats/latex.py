"""Tables as LaTeX, in which agents' names stay text."""

import re

from hunl.evaluation.reports.formats import TableFormat
from hunl.evaluation.reports.names import printable
from hunl.evaluation.reports.table import Table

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


def to_latex(table: Table) -> str:
    """A `table` environment, which needs the booktabs package."""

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


def _latex(text: str) -> str:
    escaped = "".join(_LATEX.get(char, char) for char in printable(text))
    escaped = re.sub("-(?=-)", "-{}", escaped)  # LaTeX would join two hyphens into a dash
    return re.sub(r"^-(?=\d)", "$-$", re.sub("^  ", r"\\quad ", escaped))


FORMAT = TableFormat(".tex", to_latex)
