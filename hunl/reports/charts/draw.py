"""A report's charts, each as PNG, PDF and SVG."""

import io
import logging
from collections.abc import Callable, Iterator
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from hunl.reports.charts import plots
from hunl.reports.charts.files import Chart
from hunl.reports.table import CAVEAT_MARK, OVER_DEALS, either
from hunl.reports.tables import describe_games
from hunl.results.report import Report

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # names stay text
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "svg.hashsalt": "hunl",  # with no dates either, the same results give the same files
}
_NO_DATES = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}
_CAVEAT = f"{CAVEAT_MARK} A rare line may be missing: see the table."

_Draw = Callable[[Figure, Report], None]


def draw_charts(report: Report) -> list[Chart]:
    """Those that the report has results for, with the comparison of methods first."""
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    charts = []
    with matplotlib.rc_context(_STYLE):
        for name, title, draw in _kinds(report):
            figure = Figure(layout="constrained")
            draw(figure, report)
            games = describe_games(report) if name != "learning" else ""
            figure.suptitle(f"{title}\n{games}".strip(), size=9, wrap=True)
            shown = {"head_to_head": report.matches, "responses": report.responses}
            if any(row.caveat for row in shown.get(name, report.rows if name == "sweep" else ())):
                figure.supxlabel(_CAVEAT, size="small")
            charts.append(Chart(name, title, _files(figure)))
    return charts


def _kinds(report: Report) -> Iterator[tuple[str, str, _Draw]]:
    over_both = "mbb/g, with 95% intervals over the training seeds and the deals"
    if report.curves:
        covered = over_both
        if any(curve.seeds == 1 for curve in report.curves):
            covered += "; with one seed, over the deals alone"
        if any(np.ptp(curve.seeds_by_step) for curve in report.curves):
            covered += "; faint where some seeds are missing"
        yield "learning", f"Learning curves ({covered})", plots.learning
    if report.is_sweep:
        yield "sweep", f"By stack depth (mbb/g, with {OVER_DEALS})", plots.sweep
        return
    if report.groups:
        yield "groups", f"Methods ({over_both}; a grey mark is one seed)", plots.groups
    if len(report.matches) == 1:
        yield "head_to_head", f"The running win rate (mbb/g, with {OVER_DEALS})", plots.win_rate
    elif report.matches:
        title = f"What the row wins from the column (mbb/g, with {OVER_DEALS})"
        yield "head_to_head", title, plots.heat_map
    if any(row.session for row in (*report.matches, *report.lbr)):
        yield "sessions", "By hand number (mbb/g, with 95% intervals over sessions)", plots.sessions
    if report.responses:
        winner = either("LBR" if row in report.lbr else "the attack" for row in report.responses)
        title = f"What {winner} wins from the agent (mbb/g, with {OVER_DEALS})"
        yield "responses", title, plots.responses


def _files(figure: Figure) -> dict[str, bytes]:
    files = {}
    for kind, metadata in _NO_DATES.items():
        content = io.BytesIO()
        figure.savefig(content, format=kind, dpi=130, metadata=metadata)
        figure.set_layout_engine("none")  # the first file's layout serves the others, and is slow
        files[kind] = content.getvalue()
    return files
