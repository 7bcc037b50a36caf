"""The formats in which tables are written."""

import importlib
from collections.abc import Callable
from typing import NamedTuple

from hunl.evaluation.reports.tables import Table

# A run folder has each table in each of these. They are modules here that define a `FORMAT`.
_TABLE_FORMATS = ("markdown", "latex")


class TableFormat(NamedTuple):
    """`render` gives the whole file. It must escape agents' names, which may be any text."""

    suffix: str
    render: Callable[[Table], str]


def table_formats() -> list[TableFormat]:
    return [importlib.import_module(f"{__name__}.{name}").FORMAT for name in _TABLE_FORMATS]
