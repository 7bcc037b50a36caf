"""The record of what `log_step` measured: one line of JSON for each figure, only ever appended.

TensorBoard's events are drawn from it. They cannot be the record: they say too little of what was
measured, and its loaders drop later points when an earlier one comes.
"""

import json
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import filelock
import msgspec

from hunl.evaluation.runs.migration import EVENT_FILES, steps_from_events
from hunl.results.learning import Logged, Measure, by_measure
from hunl.runtime.atomic import write_whole, writing

STEPS_FOLDER = "evaluation"
"""Where `log_step` writes, inside the folder that it is given."""

_RECORD_NAME = "hunl-steps.jsonl"
_FORMAT = 1


def has_steps(folder: Path) -> bool:
    return (folder / _RECORD_NAME).is_file() or any(folder.glob(EVENT_FILES))


def read_steps(folder: Path) -> list[Logged]:
    """In the order in which they were logged. Raises ValueError if the record is damaged."""
    path = folder / _RECORD_NAME
    if not path.exists():
        return steps_from_events(folder)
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
        except (ValueError, KeyError, TypeError, OverflowError, msgspec.ValidationError):
            fault = "is damaged"
        raise ValueError(f"line {number} of {path} {fault}")
    return figures


def add_step(folder: Path, figures: Sequence[Logged]) -> None:
    """Record and draw them. Several processes may log to one folder, so each waits for its turn."""
    from hunl.reports.tensorboard.events import write_step  # TensorBoard takes a second to import

    path = folder / _RECORD_NAME
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    with filelock.FileLock(folder / ".lock"):
        if not path.exists():
            write_whole(path, _lines(steps_from_events(folder)))
        with writing(path), path.open("a+b") as file:
            file.seek(0)
            kept = _whole_lines(file.read())
            file.truncate(len(kept))
            file.write((b"\n" if kept.endswith(b"}") else b"") + _lines(figures))
        write_step(folder, by_measure(read_steps(folder)), figures)


def _figure(row: dict[str, Any]) -> Logged:
    row["measure"] = [row[key] for key in Measure._fields]
    row["ci95"] = math.inf if row["ci95"] is None else row["ci95"]
    if not math.isfinite(row["mbb"]):
        raise ValueError
    return msgspec.convert([row[key] for key in Logged._fields], Logged)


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
