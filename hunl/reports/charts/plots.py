"""What each chart draws. Axes are linear, since a logarithm hides the differences that matter."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from anyascii import anyascii
from matplotlib import colormaps, rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import EngFormatter, MaxNLocator

from hunl.game.description import describe_depth
from hunl.game.rules import Game
from hunl.reports.charts.files import COLOURS
from hunl.reports.names import printable, shortened
from hunl.reports.table import estimate_text, with_interval
from hunl.reports.tables.groups import column_of
from hunl.results.groups import group_of
from hunl.results.intervals import running
from hunl.results.learning import describe_samples
from hunl.results.report import Report, what_it_met

_WIDTH = 7.0  # inches, which is a page's
_MARKERS, _LINES = "osD^vPX", ("-", "--", "-.", ":")
_LONGEST_LABEL = 28
_FAR_OUT = 5  # a result this many times the next smaller one is left off the axis
_NO_DIFFERENCE = {"facecolor": "white", "edgecolor": "#cccccc", "hatch": "////", "linewidth": 0}


class _Dot(NamedTuple):
    name: str
    mbb: float
    ci95: float
    text: str
    parts: Sequence[float] = ()


def win_rate(figure: Figure, report: Report) -> None:
    (row,), axes = report.matches, figure.subplots()
    figure.set_size_inches(_WIDTH, 3.2)
    counts, means, widths = running(row.samples).T
    hands = counts * (row.session or 2)
    axes.plot(hands, means, color=COLOURS[0])
    axes.fill_between(hands, means - widths, means + widths, color=COLOURS[0], alpha=0.2, lw=0)
    if len(hands) >= 10:  # the first few hands' wide intervals would flatten the rest
        later = slice(len(hands) // 10, None)
        _limit(axes, "y", [*(means - widths)[later], *(means + widths)[later]])
    axes.set(xlabel="hands", ylabel="mbb/g")
    labels = _labels(report.agents)
    axes.set_title(
        f"{labels[row.agent]} against {labels[row.opponent or '']}: {estimate_text(row)}"
    )


def sessions(figure: Figure, report: Report) -> None:
    """A panel for each result in which a player could learn."""
    rows = [row for row in (*report.matches, *report.lbr) if row.session]
    labels = _labels(
        name for row in rows for name in (row.agent, row.opponent or row.setting or "")
    )
    for axes, row in zip(_panels(figure, len(rows), 2.2), rows, strict=True):
        last, means, widths = row.by_hand_number.T
        middles = (np.r_[0, last[:-1]] + 1 + last) / 2
        axes.errorbar(middles, means, list(map(_finite, widths)), fmt="o-", ms=3, color=COLOURS[0])
        agent, other = labels[row.agent], labels[row.opponent or row.setting or ""]
        title = f"LBR {other} wins from {agent}" if row.setting else f"{agent} wins from {other}"
        axes.set(xlabel="hand of the session", title=textwrap.fill(title, 48))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.yaxis.set_major_formatter("{x:,.10g}")


def heat_map(figure: Figure, report: Report) -> None:
    """A cell's colour goes by the rank of its size, so that one huge result does not bleach all."""
    agents, axes = report.match_agents, figure.subplots()
    figure.set_size_inches(max(_WIDTH, 0.8 * len(agents) + 2), 0.45 * len(agents) + 2.2)
    sizes = sorted(abs(row.mbb) for row in report.matches)
    for row in report.matches:
        one, two = agents.index(row.agent), agents.index(row.opponent or "")
        depth = 0.08 + 0.22 * (sizes.index(abs(row.mbb)) + 1) / len(sizes)
        for y, x, sign in ((one, two, 1), (two, one, -1)):
            shade = {"facecolor": colormaps["PuOr"](0.5 + math.copysign(depth, sign * row.mbb))}
            looks: Any = shade if abs(row.mbb) > row.ci95 else _NO_DIFFERENCE
            axes.add_patch(Rectangle((x - 0.48, y - 0.47), 0.96, 0.94, **looks))
            text = estimate_text(row, sign).replace(" ±", "\n±")
            axes.text(x, y, text, ha="center", va="center", size=8)
    axes.set(xlim=(-0.5, len(agents) - 0.5), ylim=(len(agents) - 0.5, -0.5))
    labels = list(_labels(agents).values())
    axes.set_xticks(range(len(agents)), labels, rotation=20, ha="right")
    axes.set_yticks(range(len(agents)), labels)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    keys = [Patch(facecolor=colormaps["PuOr"](place)) for place in (0.75, 0.25)]
    no_difference: Any = _NO_DIFFERENCE
    axes.legend(
        [*keys, Patch(**no_difference)],
        ["the row wins", "the row loses", "not significant: the interval holds 0"],
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=3,
        frameon=False,
    )


def responses(figure: Figure, report: Report) -> None:
    panels: dict[str, list[_Dot]] = {}
    for row in report.responses:
        dot = _Dot(row.agent, row.mbb, row.ci95, estimate_text(row))
        panels.setdefault(what_it_met(row), []).append(dot)
    _dot_panels(figure, panels)


def groups(figure: Figure, report: Report) -> None:
    panels: dict[str, list[_Dot]] = {}
    for row in report.groups:
        dot = _Dot(row.group, row.mbb, row.ci95, with_interval(row.mbb, row.ci95), row.seed_mbb)
        panels.setdefault(column_of(row), []).append(dot)
    _dot_panels(figure, panels)


def sweep(figure: Figure, report: Report) -> None:
    """A panel for each opponent or response, and a line for each agent or, in its place, group."""
    lines: dict[str, dict[str, list[tuple[Game | None, float, float]]]] = {}
    for row in report.rows:
        if not (group_of(row.agent) or group_of(row.opponent or "")):
            own = lines.setdefault(what_it_met(row), {}).setdefault(row.agent, [])
            own.append((row.game, row.mbb, row.ci95))
    for each in report.groups:
        panel = lines.setdefault(what_it_met(each), {})
        own = panel.setdefault(f"{each.group} (its seeds)", [])
        own.append((each.game, each.mbb, each.ci95))
    depths = {game: min(game.stacks) / game.big_blind for game in report.by_stacks() if game}
    styles = _styles(name for panel in lines.values() for name in panel)
    labels, titles = _labels(styles), _labels(lines)
    for axes, (title, panel) in zip(_panels(figure, len(lines), 2.4), lines.items(), strict=True):
        for name, points in panel.items():
            x, y, widths = np.array(sorted((depths[g], m, w) for g, m, w in points if g)).T
            errors = np.where(np.isfinite(widths), widths, 0)
            axes.errorbar(x, y, errors, capsize=2, ms=4, label=labels[name], **styles[name])
        axes.set_xscale("log")
        axes.set_xticks(list(depths.values()), map(describe_depth, depths))
        axes.minorticks_off()
        axes.set_title(titles[title])
        axes.yaxis.set_major_formatter("{x:,.10g}")
    _legend(figure)


def learning(figure: Figure, report: Report) -> None:
    """A panel for each measure. A line is faint where some of its seeds have no figure."""
    measures = list(dict.fromkeys(curve.measure for curve in report.curves))
    styles, panels = _styles(it.method for it in report.curves), _panels(figure, len(measures), 2.8)
    labels, width = _labels(styles), 48 if len(measures) > 1 else 100
    for curve in report.curves:
        axes, style = panels[measures.index(curve.measure)], styles[curve.method]
        own = (it.seeds_by_step for it in report.curves if it.method == curve.method)
        counts = np.concatenate(list(own)).tolist()
        seeds = " to ".join(map(str, sorted({min(counts), max(counts)})))
        label = f"{labels[curve.method]}, {seeds} seed{'s' * (max(counts) > 1)}"
        is_full = curve.seeds_by_step == curve.seeds_by_step.max()
        spacing = -(-len(curve.steps) // 10)
        axes.plot(curve.steps, curve.mbb, ms=3, markevery=spacing, alpha=0.35, **style)
        full = np.where(is_full, curve.mbb, np.nan)
        axes.plot(curve.steps, full, label=label, ms=3, markevery=spacing, **style)
        band = curve.mbb - curve.ci95, curve.mbb + curve.ci95
        axes.fill_between(curve.steps, *band, color=style["color"], alpha=0.15, lw=0)
    for axes, measure in zip(panels, measures, strict=True):
        figures = [each for it in report.curves if it.measure == measure for each in it.figures]
        parts = measure.tag, measure.conditions, describe_samples(figures)
        lines = (textwrap.fill(_legible(part), width, max_lines=5) for part in parts if part)
        axes.set_title("\n".join(lines), size=8)
        axes.set_xlabel("training step")
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.yaxis.set_major_formatter("{x:,.10g}")
    _legend(figure, "outside lower center", 2)


def _dot_panels(figure: Figure, panels: dict[str, list[_Dot]]) -> None:
    """Each has its own axis, a row for each name, and the figures written at its right."""
    labels = _labels(dot.name for dots in panels.values() for dot in dots)
    names, titles = list(labels), _labels(panels)
    all_axes = _panels(figure, len(panels), 0.24 * len(names) + 0.75)
    for number, (axes, (title, dots)) in enumerate(zip(all_axes, panels.items(), strict=True)):
        near = _near(dots)
        ends = [dot.mbb + sign * _finite(dot.ci95) for dot in near for sign in (-1, 1)]
        low, high = _limit(axes, "x", [0, *ends, *(part for dot in near for part in dot.parts)])
        for dot in dots:
            y = names.index(dot.name)
            if dot in near:
                axes.plot(dot.parts, [y] * len(dot.parts), "|", color="#777777", ms=11)
                axes.errorbar(dot.mbb, y, xerr=_finite(dot.ci95), fmt="o", ms=4, color=COLOURS[0])
            else:
                edge, marker = (high, ">") if dot.mbb > 0 else (low, "<")
                axes.plot(edge, y, marker, color=COLOURS[1], clip_on=False)
        axes.axvline(0, color="black", linewidth=0.6)
        axes.set(title=titles[title], ylim=(len(names) - 0.5, -0.5))
        axes.set_yticks(range(len(names)), labels.values())
        axes.tick_params(axis="y", length=0, labelleft=number % 2 == 0)
        figures = axes.secondary_yaxis("right")
        figures.set_ticks(
            [names.index(dot.name) for dot in dots], [dot.text for dot in dots], size=8
        )
        figures.tick_params(length=0, pad=8)
        figures.spines["right"].set_visible(False)
        axes.spines["left"].set_visible(False)


def _near(dots: list[_Dot]) -> list[_Dot]:
    """Without the few largest, if they would squeeze at least two others into a corner."""
    ordered = sorted(dots, key=lambda dot: abs(dot.mbb))
    for count in range(max(2, -(-len(dots) // 2)), len(dots)):
        reach = max(abs(dot.mbb) + _finite(dot.ci95) for dot in ordered[:count])
        if abs(ordered[count].mbb) > _FAR_OUT * reach > 0:
            return ordered[:count]
    return dots


def _limit(axes: Axes, which: str, values: Sequence[float]) -> tuple[float, float]:
    margin = 0.06 * (max(values) - min(values)) or 1.0
    limits = min(values) - margin, max(values) + margin
    axes.set(**{f"{which}lim": limits})
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_locator(MaxNLocator(3 if which == "x" else 6))
    axis.set_major_formatter("{x:,.10g}")
    return limits


def _panels(figure: Figure, count: int, height: float) -> list[Axes]:
    """Two to a row."""
    rows = -(-count // 2)
    figure.set_size_inches(_WIDTH, rows * height + 0.9)
    return [figure.add_subplot(rows, min(count, 2), number + 1) for number in range(count)]


def _styles(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Lines differ in their markers and dashes too, for pages that are printed in grey."""
    kinds = zip(dict.fromkeys(names), cycle(COLOURS), cycle(_MARKERS), cycle(_LINES))
    return {
        name: {"color": colour, "marker": marker, "ls": line}
        for name, colour, marker, line in kinds
    }


def _legend(figure: Figure, place: Any = "outside right center", columns: int = 1) -> None:
    keys: dict[str, Any] = {}
    for axes in figure.axes:
        # By hand, since matplotlib leaves out a label that begins with an underscore.
        solid: list[Any] = [line for line in axes.get_lines() if line.get_alpha() is None]
        drawn = [*axes.containers] or solid
        keys |= {str(each.get_label()): each for each in drawn}
    figure.legend(list(keys.values()), list(keys), loc=place, ncols=columns, frameon=False)


def _finite(width: float) -> float:
    return width if math.isfinite(width) else 0.0


def _labels(names: Iterable[str]) -> dict[str, str]:
    """Short, legible and distinct."""
    return shortened({name: _legible(name) for name in names}, _LONGEST_LABEL)


def _legible(text: str) -> str:
    """In Latin letters where matplotlib's fonts would draw an empty box."""
    families = rcParams["font.family"]
    fonts = [get_font(findfont(FontProperties(family=[family]))) for family in families]
    return "".join(
        char
        if any(font.get_char_index(ord(char)) for font in fonts)
        else anyascii(char) or ascii(char)[1:-1]
        for char in printable(text)
    )
