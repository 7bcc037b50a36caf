"""The record of what `log_step` measured: one line of JSON for each figure, only ever appended.

TensorBoard's events are drawn from it. They cannot be the record: they say too little of what was
measured, and its loaders drop later points when an earlier one comes.
"""

import json
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from hunl.runtime.atomic import write_whole, writing

STEPS_FOLDER = "evaluation"
"""Where `log_step` writes, inside the folder that it is given."""

BY_STEP = "_by_step/"
"""In the TensorBoard tags of curves whose steps are those of training."""

_RECORD_NAME = "hunl-steps.jsonl"
_FORMAT = 1


class Measure(NamedTuple):
    """What a figure is of. Figures of different measures never share a curve."""

    tag: str  # such as "lbr/fcpa"
    game: str  # in words, with any spot
    details: str  # in words, whatever else it depends on, such as a best response's bets

    @property
    def conditions(self) -> str:
        return "; ".join(filter(None, (self.game, self.details)))


class Logged(NamedTuple):
    """One figure at one step of training."""

    measure: Measure
    step: int
    mbb: float
    ci95: float
    # None where it does not apply, or was not logged.
    stacks: Sequence[int] | None = None
    hands: int | None = None
    deals: int | None = None
    seed: int | None = None


Steps = dict[Measure, dict[int, Logged]]


def by_measure(figures: Iterable[Logged]) -> Steps:
    """A later figure replaces only that of its own measure and step."""
    steps: Steps = {}
    for figure in figures:
        steps.setdefault(figure.measure, {})[figure.step] = figure
    return steps


def has_steps(folder: Path) -> bool:
    return (folder / _RECORD_NAME).is_file() or any(folder.glob("events.out.tfevents.*.hunl"))


def read_steps(folder: Path) -> list[Logged]:
    """In the order in which they were logged. Raises ValueError if the record is damaged."""
    path = folder / _RECORD_NAME
    if not path.exists():
        return _from_events(folder)
    figures = []
    for number, line in enumerate(_whole_lines(path.read_bytes()).splitlines(), 1):
        if not line.strip():
            continue
        try:
            row = json.loads(line)
            if row["format"] == _FORMAT:
                figures.append(_figure(row))
                continue
            fault = f"has format {row['format']!r}, and this hunl reads {_FORMAT}"
        except (ValueError, KeyError, TypeError, OverflowError):
            fault = "is damaged"
        raise ValueError(f"line {number} of {path} {fault}")
    return figures


def add_steps(folder: Path, figures: Iterable[Logged]) -> None:
    """Append to the record. No other process may be writing to it."""
    path = folder / _RECORD_NAME
    if not path.exists():
        write_whole(path, _lines(_from_events(folder)))
    with writing(path), path.open("a+b") as file:
        file.seek(0)
        kept = _whole_lines(file.read())
        file.truncate(len(kept))
        file.write((b"\n" if kept.endswith(b"}") else b"") + _lines(figures))


def _figure(row: dict[str, Any]) -> Logged:
    measure = Measure(row["tag"], row["game"], row["details"])
    if not math.isfinite(row["mbb"]) or not all(isinstance(text, str) for text in measure):
        raise ValueError
    width = math.inf if row["ci95"] is None else float(row["ci95"])
    stacks = row["stacks"] and [int(chips) for chips in row["stacks"]]
    sample = (None if row[key] is None else int(row[key]) for key in ("hands", "deals", "seed"))
    return Logged(measure, int(row["step"]), float(row["mbb"]), width, stacks, *sample)


def _whole_lines(content: bytes) -> bytes:
    """Without a last line that a kill cut short."""
    return content if content.rstrip().endswith(b"}") else content[: content.rfind(b"\n") + 1]


def _lines(figures: Iterable[Logged]) -> bytes:
    lines = []
    for figure in figures:
        row = figure._asdict() | {"ci95": figure.ci95 if math.isfinite(figure.ci95) else None}
        del row["measure"]
        lines.append(json.dumps({"format": _FORMAT, **figure.measure._asdict(), **row}) + "\n")
    return "".join(lines).encode()


def _from_events(folder: Path) -> list[Logged]:
    """Releases 0.1.0 and 0.2.0 kept no record, only events. The second named each new game."""
    # TensorBoard takes a second to import.
    from tensorboard.backend.event_processing.event_file_loader import LegacyEventFileLoader

    figures, means, game, named = list[Logged](), dict[str, float](), "", 0
    for path in sorted(folder.glob("events.out.tfevents.*.hunl")):
        for event in LegacyEventFileLoader(str(path)).Load():
            for value in event.summary.value:
                means[value.tag] = value.simple_value
                tag = value.tag.removeprefix("interval/").removesuffix("/high")
                if BY_STEP in tag and value.tag.endswith("/high") and tag in means:
                    measure = Measure(tag.replace(BY_STEP, "/"), game, "")
                    width = value.simple_value - means[tag]
                    figures.append(Logged(measure, event.step, means[tag], width))
                elif value.tag == "game":  # it follows the figures of its step
                    game = value.tensor.string_val[0].decode()
                    figures[named:] = [
                        it._replace(measure=it.measure._replace(game=game))
                        if it.step == event.step
                        else it
                        for it in figures[named:]
                    ]
                    named = len(figures)
    return figures
