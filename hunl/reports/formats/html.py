"""Tables as HTML, in which agents' names stay text."""

from functools import cache
from typing import Any

from rich.cells import cell_len

from hunl.reports.names import printable
from hunl.reports.table import Table
from hunl.reports.templates import environment

_LEAST_LABEL, _LONGEST_WORD, _GAP = 11, 16, 2  # in characters. A longer word may break anywhere


def rendered(template: str, **values: Any) -> str:
    """Every text is escaped and on one line, unless the template marks it as `safe`."""
    return str(_environment().get_template(template).render(values))


def to_html(table: Table) -> str:
    values = {"table": table, "characters": _width(table), "is_figure": _is_figure, "zip": zip}
    return rendered("formats/table.html", **values)


@cache
def _environment() -> Any:
    return environment(
        autoescape=True, finalize=lambda it: printable(it) if type(it) is str else it
    )


def _is_figure(cell: str) -> bool:
    return not any(map(str.isalpha, cell))


def _width(table: Table) -> int:
    """The fewest characters in which it reads well, if text wraps and figures do not."""

    def narrowest(cell: str) -> int:
        if _is_figure(cell):
            return len(cell)
        return min(max(map(cell_len, cell.split())), _LONGEST_WORD)

    first, *rest = (max(map(narrowest, it)) for it in zip(table.header, *table.rows, strict=True))
    return sum(width + _GAP for width in (max(first, _LEAST_LABEL), *rest))
