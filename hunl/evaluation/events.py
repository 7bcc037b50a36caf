"""A report as TensorBoard events: one run for each agent, with shared tags so that they overlay."""

import io
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary, SummaryMetadata
from tensorboard.plugins.custom_scalar import layout_pb2
from tensorboard.summary.writer.event_file_writer import EventFileWriter
from tensorboard.util.tensor_util import make_tensor_proto

from hunl.evaluation.charts import draw_chart
from hunl.evaluation.formats import slug, to_markdown
from hunl.evaluation.intervals import running
from hunl.evaluation.results import Report
from hunl.evaluation.tables import Table
from hunl.game.arrays import Floats, Ints

_Point = tuple[int, Any]  # a step and a Summary.Value


def write_events(folder: Path, report: Report, tables: dict[str, Table]) -> None:
    runs = _distinct_slugs(report.agents)
    settings = _distinct_slugs(row.setting or "" for row in report.lbr)
    curves: dict[str, dict[str, Floats]] = defaultdict(dict)
    counts: dict[str, Ints] = defaultdict(lambda: np.zeros((4, 3), dtype=np.int64))
    for row in report.matches + report.lbr:
        counts[row.agent] += row.action_counts[0]
        if row.opponent is None:
            curves[row.agent][f"lbr/{settings[row.setting or '']}"] = row.pair_mbb
        else:
            counts[row.opponent] += row.action_counts[1]
            curves[row.opponent][f"versus/{runs[row.agent]}"] = -row.pair_mbb
            curves[row.agent][f"versus/{runs[row.opponent]}"] = row.pair_mbb

    for agent, run in runs.items():
        points = [point for tag, pairs in curves[agent].items() for point in _win_rate(tag, pairs)]
        _write(folder / "agents" / run, [*points, *_frequencies(counts[agent])])

    pages = [_text(f"tables/{name}", "text", to_markdown(it)) for name, it in tables.items()]
    if report.matches:
        pages.append(_image("head_to_head", draw_chart(Report(matches=report.matches))))
    if report.lbr:
        pages.append(_image("lbr", draw_chart(Report(lbr=report.lbr))))
    pages.append(_interval_charts({tag for tags in curves.values() for tag in tags}))
    _write(folder / "tables", [(0, page) for page in pages])


def _distinct_slugs(names: Iterable[str]) -> dict[str, str]:
    slugs: dict[str, str] = {}
    for number, name in enumerate(dict.fromkeys(names), 1):
        taken = slug(name).lower() in map(str.lower, slugs.values())
        slugs[name] = f"{slug(name)}_{number}" if taken else slug(name)
    return slugs


def _win_rate(tag: str, pair_mbb: Floats) -> Iterator[_Point]:
    for pairs, mean, width in running(pair_mbb):
        yield 2 * int(pairs), Summary.Value(tag=tag, simple_value=mean)
        yield 2 * int(pairs), Summary.Value(tag=f"interval/{tag}/low", simple_value=mean - width)
        yield 2 * int(pairs), Summary.Value(tag=f"interval/{tag}/high", simple_value=mean + width)


def _frequencies(counts: Ints) -> Iterator[_Point]:
    """How often the agent folds, calls and raises: a curve each, with the street as its step."""
    for street, row in enumerate(counts):
        if row.any():
            for action, share in zip(("fold", "call", "raise"), row / row.sum(), strict=True):
                yield street, Summary.Value(tag=f"actions_by_street/{action}", simple_value=share)


def _interval_charts(tags: set[str]) -> Any:
    """The layout that draws each win rate inside its interval, under Custom Scalars."""
    charts = []
    for tag in sorted(tags):
        series = layout_pb2.MarginChartContent.Series(
            value=tag, lower=f"interval/{tag}/low", upper=f"interval/{tag}/high"
        )
        margin = layout_pb2.MarginChartContent(series=[series])
        charts.append(layout_pb2.Chart(title=tag, margin=margin))
    category = layout_pb2.Category(title="mbb/g with 95% intervals", chart=charts)
    layout = layout_pb2.Layout(category=[category]).SerializeToString()
    return _text("custom_scalars__config__", "custom_scalars", layout)


def _text(tag: str, plugin: str, content: str | bytes) -> Any:
    metadata = SummaryMetadata(plugin_data=SummaryMetadata.PluginData(plugin_name=plugin))
    return Summary.Value(tag=tag, metadata=metadata, tensor=make_tensor_proto(content))


def _image(tag: str, png: bytes) -> Any:
    width, height = Image.open(io.BytesIO(png)).size
    image = Summary.Image(width=width, height=height, colorspace=4, encoded_image_string=png)
    return Summary.Value(tag=tag, image=image)


def _write(folder: Path, points: Iterable[_Point]) -> None:
    writer = EventFileWriter(str(folder))
    for step, value in points:
        writer.add_event(Event(wall_time=time.time(), step=step, summary=Summary(value=[value])))
    writer.close()
