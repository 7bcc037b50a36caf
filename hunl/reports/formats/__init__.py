"""The formats in which tables are written."""

import importlib
from collections.abc import Callable
from typing import NamedTuple

from hunl.reports.table import Table

# A run folder gets every table in each of these formats. Each name is that of a module of this
# package that defines a `FORMAT`.
_TABLE_FORMATS = ("markdown", "latex")


class TableFormat(NamedTuple):
    """A kind of file that a table is written to.

    Attributes:
        suffix: The end of the file's name, such as ".md".
        render: Gives the file's whole text. It must escape agents' names, which may be any text.
    """

    suffix: str
    render: Callable[[Table], str]


def table_formats() -> list[TableFormat]:
    """The formats in which a run folder gets its tables."""
    return [importlib.import_module(f"{__name__}.{name}").FORMAT for name in _TABLE_FORMATS]
