"""A report as TensorBoard events: one run for each agent, with shared tags so that they overlay."""

import io
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from tensorboard.compat.proto.summary_pb2 import DATA_CLASS_SCALAR, Summary, SummaryMetadata
from tensorboard.plugins.custom_scalar import layout_pb2
from tensorboard.util.tensor_util import make_tensor_proto

from hunl.game.description import describe_game
from hunl.reports.charts.files import Chart
from hunl.reports.formats.markdown import to_markdown
from hunl.reports.names import distinct
from hunl.reports.table import Table
from hunl.reports.tensorboard.event_files import Point, append
from hunl.reports.tensorboard.tags import Curve, short_names, tagged
from hunl.results.intervals import running
from hunl.results.learning import BY_STEP, Logged, Measure, Steps
from hunl.results.report import Report, Result
from hunl.runtime.arrays import Floats, Ints

# TensorBoard lists its groups of cards by name, and opens the first.
_FIRST_GROUP = "0_comparison"

Drawn = dict[tuple[Path, str], Floats]
"""The samples that each run's curves show so far, by their tags."""


def write_curves(folder: Path, report: Report, drawn: Drawn) -> None:
    """A run for each agent: its results as the hands came in, and how it acts on each street.

    A curve gets only the points beyond what is `drawn`, which is brought up to date.
    """
    runs, by_agent = short_names(report.agents), defaultdict[str, list[Curve]](list)
    for curve in tagged(report):
        by_agent[curve.agent].append(curve)
    game = describe_game(report.game) if report.game else ""
    for agent, own in by_agent.items():
        run, points = folder / runs[agent], list[Point]()
        for _, tag, row, side in own:
            samples, old = -row.samples if side else row.samples, drawn.get((run, tag), ())
            shown = len(old) if np.array_equal(old, samples[: len(old)]) else 0
            if shown < len(samples):
                rows = running(samples)
                if shown < len(old):  # only a point at the first possible step replaces them all
                    rows = np.vstack([running(samples[:2]), rows[rows[:, 0] > 2]])
                rows = rows[rows[:, 0] > shown]
                rows[:, 0] *= (
                    (row.session or 2) if isinstance(row, Result) else 1
                )  # hands, or deals
                points += _curve(tag, rows, game)
                drawn[run, tag] = samples
        counts = [it.row.action_counts[it.side] for it in own if isinstance(it.row, Result)]
        if points and counts:
            points += _frequencies(np.sum(counts, axis=0))
        append(run, points and [*points, (0, _text("game", "text", game))])


def write_pages(
    folder: Path, report: Report, tables: dict[str, Table], charts: Sequence[Chart]
) -> None:
    """The run in `folder` that holds what all agents share, and one for each method that learns."""
    runs = short_names(curve.method for curve in report.curves)
    step_tags = _step_tags(curve.measure for curve in report.curves)
    for curve in report.curves:
        rows = zip(curve.steps, curve.mbb, curve.ci95, strict=True)
        points = _curve(step_tags[curve.measure], rows, curve.measure.conditions)
        append(folder / runs[curve.method], points)
    pages = [_text(f"tables/{name}", "text", to_markdown(table)) for name, table in tables.items()]
    pages += [_image(f"{_FIRST_GROUP}/{chart.name}", chart.files["png"]) for chart in charts]
    tags = set() if report.is_sweep else {curve.tag for curve in tagged(report)}
    append(folder, [(0, it) for it in (*pages, _interval_charts({*tags, *step_tags.values()}))])


def write_step(folder: Path, steps: Steps, new: Sequence[Logged]) -> None:
    """Draw the `new` ones among a folder's `steps`."""
    tags, points = _step_tags(steps), list[Point]()
    for figure in new:
        # TensorBoard drops the points after this one, so they are written again.
        later = sorted(steps[figure.measure].items())
        rows = [(step, each.mbb, each.ci95) for step, each in later if step >= figure.step]
        points += _curve(tags[figure.measure], rows, figure.measure.conditions)
    if any(len(steps[figure.measure]) == 1 for figure in new):
        games = "; ".join(dict.fromkeys(measure.game for measure in steps))
        points += [(0, _text("game", "text", games)), (0, _interval_charts(set(tags.values())))]
    append(folder, points)


def _step_tags(measures: Iterable[Measure]) -> dict[Measure, str]:
    """Apart from those of curves whose steps are hands. A tag's second measure gets `TAG_2`."""
    return distinct({measure: measure.tag.replace("/", BY_STEP) for measure in measures})


def _interval_tags(tag: str) -> tuple[str, str]:
    return f"interval/{tag}/low", f"interval/{tag}/high"


def _curve(tag: str, rows: Iterable[Sequence[float]], description: str) -> Iterator[Point]:
    """From rows of (step, mean, half-width). Only a tag's first point can describe it."""
    plugin = SummaryMetadata.PluginData(plugin_name="scalars")
    metadata = SummaryMetadata(
        plugin_data=plugin, data_class=DATA_CLASS_SCALAR, summary_description=description
    )
    low, high = _interval_tags(tag)
    for step, mean, width in rows:
        for name, value in ((tag, mean), (low, mean - width), (high, mean + width)):
            yield int(step), Summary.Value(tag=name, simple_value=value, metadata=metadata)
        metadata = None


def _frequencies(counts: Ints) -> Iterator[Point]:
    """How often the agent folds, calls and raises: a curve each, with the street as its step."""
    for street, row in enumerate(counts):
        if row.any():
            for action, share in zip(("fold", "call", "raise"), row / row.sum(), strict=True):
                yield street, Summary.Value(tag=f"actions_by_street/{action}", simple_value=share)


def _interval_charts(tags: set[str]) -> Any:
    """The layout that draws each win rate inside its interval, under Custom Scalars.

    A chart shows its tag in all runs, whatever their games, so no title names a game. TensorBoard
    loses charts when it merges two categories of one title, so one title means the same charts.
    """
    charts = []
    for tag in sorted(tags):
        low, high = _interval_tags(tag)
        series = layout_pb2.MarginChartContent.Series(value=tag, lower=low, upper=high)
        margin = layout_pb2.MarginChartContent(series=[series])
        charts.append(layout_pb2.Chart(title=tag, margin=margin))
    title = f"mbb/g with 95% intervals: {', '.join(sorted(tags))}"
    category = layout_pb2.Category(title=title, chart=charts)
    layout = layout_pb2.Layout(category=[category]).SerializeToString()
    return _text("custom_scalars__config__", "custom_scalars", layout)


def _text(tag: str, plugin: str, content: str | bytes) -> Any:
    metadata = SummaryMetadata(plugin_data=SummaryMetadata.PluginData(plugin_name=plugin))
    return Summary.Value(tag=tag, metadata=metadata, tensor=make_tensor_proto(content))


def _image(tag: str, png: bytes) -> Any:
    width, height = Image.open(io.BytesIO(png)).size
    image = Summary.Image(width=width, height=height, colorspace=4, encoded_image_string=png)
    return Summary.Value(tag=tag, image=image)
