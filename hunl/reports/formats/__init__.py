"""The formats in which tables are written."""

import importlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from hunl.reports.formats.csv import to_csv
from hunl.reports.table import Style, Table
from hunl.reports.tables import tables
from hunl.reports.tables.players import stats_rows
from hunl.results.report import Report
from hunl.results.rows import game_columns

# A run folder gets every table in each of these formats. Each name is that of a module of this
# package that defines a `FORMAT`.
_TABLE_FORMATS = ("markdown", "latex")
_TABLES = (
    *("matches", "lbr", "bounds", "differences", "groups", "group_differences", "sweep"),
    *("attacks", "leaks", "spots", "players", "folds", "learning", "exploitability"),
)


class TableFormat(NamedTuple):
    """A kind of file that a table is written to.

    Attributes:
        suffix: The end of the file's name, such as ".md".
        render: Gives the file's whole text. It must escape agents' names, which may be any text.
    """

    suffix: str
    render: Callable[[Table], str]


def table_files(
    report: Report, content: dict[str, Any], style: Style
) -> Iterator[tuple[str, str | None]]:
    """Each file's name and text, which is None if the report lacks it. `content` is `as_dict`'s."""
    formats = [importlib.import_module(f"{__name__}.{name}").FORMAT for name in _TABLE_FORMATS]
    made = tables(report, style._replace(complete=True))
    content = content | {"players": stats_rows(content["players"]), "learning": content["curves"]}
    for name in _TABLES:
        game = game_columns(report.game) if report.game and name != "learning" else {}
        rows = [row | game for row in content.get(name, ())]
        yield f"{name}.csv", to_csv(rows) if rows else None
        for suffix, render in formats:
            yield name + suffix, render(made[name]) if name in made else None
