"""What the runner needs to know of a measurement: one number of a table, from seeded samples.

Sample n depends only on the seed and on n. So any worker can draw it, a stopped run can go on, and
two agents that are measured on one seed can be compared sample by sample.
"""

import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Generic, Self, TypeVar

from hunl.evaluation.runs.record import Record
from hunl.evaluation.runs.settings import Settings
from hunl.game.rules import Game
from hunl.results.rows import Row
from hunl.runtime.workers.pool import Pool

_Record = TypeVar("_Record", bound=Record[Any, Any])

MOST_SAMPLES = 10**30  # beyond any run, and within a float


@dataclass(frozen=True)
class Size:
    """How many samples to draw. Users count in `unit`, of which one sample may be several.

    Attributes:
        unit: The users' word, such as "hands".
        sample_name: The word for the samples, such as "pairs".
        per_sample: How many units one sample is.
        asked: The units to play or, if a precision is asked for, the most to play.
        pilot: The units that measure the spread first, if a precision is asked for.
        fewest: Fewer units would not give an interval to trust, however small the pilot's spread.
    """

    unit: str
    sample_name: str
    per_sample: int
    asked: int | None
    pilot: int
    fewest: int

    def __post_init__(self) -> None:
        if self.asked and self.asked > MOST_SAMPLES:
            raise ValueError(f"so many {self.unit} would take more years than the universe has had")

    @property
    def most_samples(self) -> int:
        return self.in_samples(self.asked or MOST_SAMPLES)

    def in_samples(self, units: int) -> int:
        """Rounded up."""
        return -(-units // self.per_sample)

    def in_words(self, samples: int) -> str:
        return f"{samples * self.per_sample:,} {self.unit}"


class Measurement(ABC, Generic[_Record]):
    """Subclass this for a new kind of measurement, and name it in `hunl.evaluation.report`."""

    section: ClassVar[str]
    """The key of its rows in results.json."""

    @property
    @abstractmethod
    def game(self) -> Game: ...

    @property
    @abstractmethod
    def size(self) -> Size: ...

    @property
    @abstractmethod
    def title(self) -> str:
        """For progress bars and messages."""

    @abstractmethod
    def as_begun(self, saved: Settings) -> Self:
        """With its agents at the versions that the run with the `saved` settings began with."""

    @abstractmethod
    def describe(self, settings: Settings) -> None:
        """Add to a run's `settings` all that its samples depend on."""

    @abstractmethod
    def files(self) -> list[Path]:
        """The agents' files, which a cluster's workers are sent."""

    @abstractmethod
    def check(self, warn: Callable[[str], None]) -> None:
        """Build the agents, and raise ValueError for bad input before any work is done."""

    @abstractmethod
    def portable(self) -> Self:
        """The same for workers on other machines, where paths differ."""

    @abstractmethod
    def record(self, folder: Path | None, number: int, pilot: bool) -> _Record:
        """Its samples so far, as measurement `number` of the run in `folder`, or in memory alone.

        A `pilot` has other samples than those that are reported.
        """

    def why_not_resumable(self, record: _Record, pool: Pool) -> str | None:
        """What is wrong with going on from the samples in `record`, if anything."""
        return record.why_not_resumable(pool)

    def prepare(self, records: list[_Record], pool: Pool, show: Callable[[str], None]) -> None:
        """Work that must come before the first sample. `show` puts a line on the progress bar."""

    @abstractmethod
    def is_exact(self, record: _Record) -> bool:
        """Whether the samples have no spread, and no further one could differ."""

    @abstractmethod
    def result(self, record: _Record, pilot: _Record) -> Row:
        """The row for the samples so far."""

    def final_result(self, record: _Record, pilot: _Record) -> Row:
        """As `result`, with whatever is too slow to work out while the samples come in."""
        return self.result(record, pilot)

    @classmethod
    @abstractmethod
    def restore(cls, row: dict[str, Any], checkpoint: Path, settings: Settings) -> Row | None:
        """A row of results.json with its samples, or None if the checkpoint has too few."""


def whole_number(name: str, given: object, least: int) -> int:
    """Raises ValueError unless the option `name` was given as a whole number from `least`."""
    if not isinstance(given, numbers.Integral) or int(given) < least:
        raise ValueError(f"{name} must be a whole number from {least}, not {given!r}")
    return int(given)
