"""Appending points to a TensorBoard run. Files only grow, so a running TensorBoard follows them."""

import re
import secrets
import time
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter

from hunl.runtime.atomic import writing

Point = tuple[int, Any]  # a step and a Summary.Value

# When a tag's step goes back, TensorBoard's Rust loader drops that tag's points from there on.
# Its Python loaders do so only in files of this version, which is not that of its own writer.
_VERSION = "brain.Event:1"
_FILE_NAME = re.compile(r"events\.out\.tfevents\.(\d+\.\d+)\.\w+\.hunl")

# A process extends only the files that it wrote in full. Any other may end in half a record.
_whole_files: set[Path] = set()


def event_files(folder: Path) -> list[Path]:
    """Those that hunl wrote, in the order in which TensorBoard reads them."""
    return sorted(path for path in folder.glob("events.*") if _FILE_NAME.fullmatch(path.name))


def append(folder: Path, points: Iterable[Point]) -> None:
    """Write these points, in place of those that their tags have from the same steps on."""
    by_step = defaultdict(list)
    for step, value in points:
        by_step[step].append(value)
    if not by_step:
        return
    path, seen = _file_to_extend(folder.absolute()), set[str]()
    events = [] if path.exists() else [Event(file_version=_VERSION)]
    for step, values in sorted(by_step.items()):
        if new_tags := {value.tag for value in values} - seen:
            # A Python loader drops old points only if the step is below the previous event's.
            events.append(Event(step=step + 1, summary=Summary()))
        events.append(Event(step=step, summary=Summary(value=values)))
        seen |= new_tags
    _whole_files.discard(path)
    with writing(path):
        folder.mkdir(parents=True, exist_ok=True)
        with path.open("ab") as file:
            for event in events:
                event.wall_time = time.time()
                RecordWriter(file).write(event.SerializeToString())
    _whole_files.add(path)


def _file_to_extend(folder: Path) -> Path:
    """The last one if it is ours, or else a new one that sorts last even if the clock went back."""
    last = event_files(folder)[-1:]
    if last and last[0] in _whole_files:
        return last[0]
    stamp = max([time.time(), *(float(_FILE_NAME.findall(path.name)[0]) + 1 for path in last)])
    return folder / f"events.out.tfevents.{stamp:.6f}.{secrets.token_hex(2)}.hunl"
