"""A report as one HTML page that needs no other file, no network and no script."""

import base64
from collections.abc import Mapping, Sequence
from typing import Any

from hunl.game.description import describe_depth
from hunl.reports.charts.files import Chart
from hunl.reports.formats.html import rendered, to_html
from hunl.reports.grid_html import grids_html
from hunl.reports.table import Style, capitalized, with_interval
from hunl.reports.tables import describe_games, tables
from hunl.reports.tables.attack import SPOTS_NOTE, leaks_table
from hunl.results.report import Report

# The sections in their order, each with the names of its charts and tables.
_SECTIONS = {
    "Learning": ("learning",),
    "Methods": ("groups", "group_differences"),
    "Stack depths": ("sweep",),
    "Head to head": ("head_to_head", "matches"),
    "Sessions": ("sessions",),
    "Exploitability": ("responses", "exploitability", "lbr", "attacks"),
    "Paired differences": ("differences",),
    "Playing styles": ("players", "folds"),
}


def report_page(
    report: Report, style: Style, charts: Sequence[Chart], runs: Sequence[Mapping[str, Any]]
) -> str:
    """`runs` are the settings of the runs that it comes from, with their `games` and `methods`."""
    made = tables(report, style._replace(complete=True))
    # As images and not inline, so that the charts' ids cannot clash.
    images = {
        it.name: (it.description, base64.b64encode(it.files["svg"]).decode()) for it in charts
    }
    games = [describe_games(report), *(curve.measure.game for curve in report.curves)]
    return rendered(
        "page.html",
        report=report,
        games=capitalized("; or ".join(filter(None, dict.fromkeys(games)))),
        sections={key: names for key, names in _SECTIONS.items() if (made | images).keys() & names},
        images=images,
        tables={name: to_html(table) for name, table in made.items()},
        leaks=[to_html(leaks_table(Report.of([row]))) for row in report.attacks],
        spots_note=SPOTS_NOTE,
        runs=runs,
        **{each.__name__: each for each in (describe_depth, grids_html, with_interval)},
    )


def notebook_html(results: Any) -> str:
    """The tables alone, of a report, a result or a list of results."""
    if not isinstance(results, Report):
        results = Report.of(results if isinstance(results, list) else [results])
    return "".join(map(to_html, tables(results).values()))
