"""A TensorBoard run on disk. Its files only grow, so that a running TensorBoard can follow them."""

import io
import re
import secrets
import struct
import time
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any

from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.compat.tensorflow_stub.pywrap_tensorflow import masked_crc32c
from tensorboard.summary.writer.record_writer import RecordWriter

from hunl.runtime.atomic import writing

Point = tuple[int, Any]  # a step and a Summary.Value

_FILE_NAME = re.compile(r"events\.out\.tfevents\.(\d+\.\d+)\.\w+\.hunl")
_HEADER = struct.Struct("<QI")  # a record's length, and the checksum of that
_FOOTER = struct.Struct("<I")  # the checksum of its content

# When a tag's step goes back, TensorBoard's Rust loader drops that tag's points from there on.
# Its Python loaders do so only in files of version 1. In version 2 they keep old and new points.
_REPLACING, _KEEPING = "brain.Event:1", "brain.Event:2"


class EventLog:
    """The events that hunl has written to a folder. `open_log` gives one.

    `series` holds each tag's points, in the order of their steps.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._forget()

    def _forget(self) -> None:
        self.series: dict[str, list[Point]] = {}
        self._sizes_read: dict[str, int] = {}
        self._newest: str | None = None
        self._is_torn = False  # whether the newest file ends in the middle of a record
        self._version = ""

    def add(self, points: Iterable[Point]) -> None:
        """Write these points, and have TensorBoard's Python loaders keep those already written."""
        self._append(_KEEPING, [_event(step, [value]) for step, value in points])

    def replace_from(self, points: Iterable[Point]) -> None:
        """Write these points, in place of those that their tags have from the same steps on."""
        by_step = defaultdict(list)
        for step, value in points:
            by_step[step].append(value)
        events = []
        seen: set[str] = set()
        for step, values in sorted(by_step.items()):
            tags = {value.tag for value in values}
            if any(self._goes_back(tag, step) for tag in tags - seen):
                # A Python loader drops old points only if the step is below that of the previous
                # event, of any tag. An empty event at a later step makes sure that it is.
                events.append(_event(step + 1, []))
            events.append(_event(step, values))
            seen |= tags
        if events:
            self._append(_REPLACING, events)

    def catch_up(self) -> None:
        """Read what has been written since the last call, by this process or another."""
        names = [path.name for path in self._folder.glob("events.out.tfevents.*.hunl")]
        sizes = {name: (self._folder / name).stat().st_size for name in names}
        if any(sizes.get(name, -1) < size for name, size in self._sizes_read.items()):
            self._forget()
        for name in sorted(filter(_FILE_NAME.fullmatch, names)):
            start = self._sizes_read.get(name, 0)
            self._sizes_read[name] = start + (self._read(name, start) if sizes[name] > start else 0)
            self._newest, self._is_torn = name, self._sizes_read[name] < sizes[name]

    def _goes_back(self, tag: str, step: int) -> bool:
        return tag in self.series and self.series[tag][-1][0] >= step

    def _read(self, name: str, start: int) -> int:
        """Read a file's records from byte `start` on. Returns how many bytes held whole ones."""
        with (self._folder / name).open("rb") as file:
            file.seek(start)
            content = file.read()
        done = 0
        while record := _record_at(content, done):
            done += _HEADER.size + len(record) + _FOOTER.size
            event = Event.FromString(record)
            self._version = event.file_version or self._version
            for value in event.summary.value:
                points = self.series.setdefault(value.tag, [])
                while points and points[-1][0] >= event.step:
                    points.pop()
                points.append((event.step, value))
        return done

    def _append(self, version: str, events: list[Any]) -> None:
        # If a killed process left half a record, begin a new file. A running TensorBoard has read
        # that half already, so it would misread the old file if we extended or truncated it.
        name = None if self._is_torn else self._newest
        if name is None or version != self._version:
            events = [Event(wall_time=time.time(), file_version=version), *events]
        content = io.BytesIO()
        writer = RecordWriter(content)
        for event in events:
            writer.write(event.SerializeToString())
        path = self._folder / (name or self._next_name())
        with writing(path):
            self._folder.mkdir(parents=True, exist_ok=True)
            with path.open("ab") as file:
                file.write(content.getvalue())

    def _next_name(self) -> str:
        """A name that sorts last, even if the clock went back: TensorBoard reads in that order."""
        newest = _FILE_NAME.fullmatch(self._newest or "")
        stamp = max(time.time(), float(newest[1]) + 1 if newest else 0)
        return f"events.out.tfevents.{stamp:.6f}.{secrets.token_hex(2)}.hunl"


def open_log(folder: Path) -> EventLog:
    """The up-to-date log in `folder`, which need not exist. Open it again for each write."""
    log = _cached_log(folder.absolute())
    log.catch_up()
    return log


# Cached, so that a long run does not read its whole file again for each point.
_cached_log = lru_cache(maxsize=64)(EventLog)


def _event(step: int, values: list[Any]) -> Any:
    return Event(wall_time=time.time(), step=step, summary=Summary(value=values))


def _record_at(content: bytes, start: int) -> bytes | None:
    """The record that begins at byte `start`, or None if it is absent, cut short or damaged."""
    try:
        length, length_checksum = _HEADER.unpack_from(content, start)
        if length_checksum != masked_crc32c(content[start : start + 8]):
            return None
        start += _HEADER.size
        (checksum,) = _FOOTER.unpack_from(content, start + length)
    except struct.error:
        return None
    record = content[start : start + length]
    return record if checksum == masked_crc32c(record) else None
