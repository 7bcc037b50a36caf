"""A report as PNG pictures."""

import io
import warnings
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import SymLogNorm
from matplotlib.figure import Figure

from hunl.evaluation.estimators.intervals import running
from hunl.evaluation.reports.names import printable
from hunl.evaluation.reports.results import Report, Result
from hunl.evaluation.reports.table import CAVEAT_MARK, estimate_text
from hunl.evaluation.reports.tables import describe_games

_LINEAR_UP_TO = 1000  # mbb/g; results span five orders of magnitude
_STYLE: dict[Any, Any] = {"text.parse_math": False, "text.usetex": False}  # names stay text
_CAVEAT = (
    f"{CAVEAT_MARK} The interval may be too narrow, as a rare line may be missing: see the table."
)


def draw_chart(report: Report) -> bytes:
    """The head-to-head results above those of LBR and the attack, as far as the report has them."""
    panels = bool(report.matches) + bool(report.responses)
    size = (max(8.0, 1.5 * len(report.agents) + 2), panels * max(4.0, 0.6 * len(report.agents) + 1))
    picture = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=size, layout="constrained")
        axes = iter(figure.subplots(panels, squeeze=False)[:, 0])
        if len(report.matches) == 1:
            _win_rate(next(axes), report.matches[0])
        elif report.matches:
            _heat_map(next(axes), report)
        if report.responses:
            _response_bars(next(axes), report)
        games = describe_games(report)
        figure.suptitle(games[:1].upper() + games[1:], wrap=True)
        if any(row.caveat for row in report.rows):
            figure.supxlabel(_CAVEAT, size="small")
        figure.savefig(picture, format="png", dpi=120)
    return picture.getvalue()


def _label(name: str) -> str:
    text = printable(name)
    return text if len(text) <= 32 else "…" + text[-31:]


def _win_rate(axes: Axes, row: Result) -> None:
    pairs, means, widths = running(row.pair_mbb).T
    axes.plot(2 * pairs, means)
    axes.fill_between(2 * pairs, means - widths, means + widths, alpha=0.25)
    axes.set(xlabel="hands", ylabel="mbb/g, with the 95% interval")
    names = f"{_label(row.agent)} against {_label(row.opponent or '')}"
    axes.set_title(f"{names}: {estimate_text(row)}")


def _heat_map(axes: Axes, report: Report) -> None:
    agents = report.match_agents
    wins = np.full((len(agents), len(agents)), np.nan)
    for row in report.matches:
        one, two = agents.index(row.agent), agents.index(row.opponent or "")
        for y, x, sign in ((one, two, 1), (two, one, -1)):
            wins[y, x] = sign * row.mbb
            axes.text(x, y, estimate_text(row, sign), ha="center", va="center", size=9)
    # Room beyond the largest result keeps the colours light enough for the text.
    reach = 3 * max(float(np.nanmax(wins)), 1.0)
    norm = SymLogNorm(_LINEAR_UP_TO, vmin=-reach, vmax=reach)
    axes.imshow(wins, cmap="RdBu", norm=norm, aspect="auto", alpha=0.75)
    labels = [_label(agent) for agent in agents]
    axes.set_xticks(range(len(agents)), labels, rotation=20, ha="right")
    axes.set_yticks(range(len(agents)), labels)
    axes.set_title("What the row wins from the column (mbb/g, 95% intervals)")


def _response_bars(axes: Axes, report: Report) -> None:
    agents = list(report.bounds)
    settings = list(dict.fromkeys(row.setting or "" for row in report.responses))
    width = 0.8 / len(settings)
    for index, setting in enumerate(settings):
        rows = [row for row in report.responses if row.setting == setting]
        bars = axes.bar(
            [agents.index(row.agent) - 0.4 + (index + 0.5) * width for row in rows],
            [row.mbb for row in rows],
            width,
            yerr=[row.ci95 if np.isfinite(row.ci95) else 0 for row in rows],
            label=_label(setting),
        )
        axes.bar_label(bars, [CAVEAT_MARK if row.caveat else "" for row in rows])
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set_yscale("symlog", linthresh=_LINEAR_UP_TO)
    ticks = [sign * size for sign in (-1, 1) for size in (500, 1000, 3000, 1e4, 3e4, 1e5)]
    low, high = min(0.0, axes.dataLim.y0), max(0.0, axes.dataLim.y1)
    axes.set_yticks([0, *ticks])
    axes.set_ylim(1.2 * low - 50, 1.2 * high + 50)
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.set_xticks(range(len(agents)), [_label(name) for name in agents], rotation=20, ha="right")
    axes.set_ylabel(f"mbb/g, logarithmic beyond {_LINEAR_UP_TO:,}")
    winner = " or ".join(["LBR"] * bool(report.lbr) + ["the attack"] * bool(report.attacks))
    axes.set_title(f"What {winner} wins from the agent (95% intervals)")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
