"""What the runner needs to know of a measurement: one number of a table, from seeded samples.

Sample n depends only on the seed and on n. So any worker can draw it, a stopped run can go on, and
two agents that are measured on one seed can be compared sample by sample.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

from hunl.evaluation.runs.options import whole_number
from hunl.evaluation.runs.record import Record
from hunl.evaluation.runs.settings import Settings
from hunl.game.rules import Game
from hunl.results.exploitability import Exploitability
from hunl.results.report import Row
from hunl.runtime.workers.pool import Pool

_Record = TypeVar("_Record", bound=Record[Any])

_MOST_SAMPLES = 10**30  # beyond any run, and within a float


@dataclass(frozen=True)
class Size:
    """How many samples to draw. Users count in `unit`, of which one sample may be several.

    Attributes:
        unit: The users' word, such as "hands".
        asked: The units to play or, with a `precision`, the most to play.
        precision: The 95% half-width to reach, in mbb/g.
        pilot: With a `precision`, the units that measure the spread first.
        fewest: Fewer units would not give an interval to trust, however small the pilot's spread.
        per_sample: How many units one sample is.
    """

    unit: str
    asked: int | None
    precision: float | None = None
    pilot: int | None = None
    fewest: int = 0
    per_sample: int = 1

    def chosen(self, asked: int | None, precision: float | None = None, pilot: int = 0) -> "Size":
        """This default size with a user's options. Raises ValueError for a bad one."""
        if asked is not None and (asked := whole_number(self.unit, asked, 1)) > _MOST_SAMPLES:
            raise ValueError(f"so many {self.unit} would take more years than the universe has had")
        if precision is None:
            return Size(self.unit, asked or self.asked, per_sample=self.per_sample)
        if not isinstance(precision, Real) or not 0 < precision < math.inf:
            raise ValueError(f"precision must be above 0 mbb/g, not {precision!r}")
        pilot = whole_number("pilot", pilot, 2 * self.per_sample)
        return Size(self.unit, asked, float(precision), pilot, self.fewest, self.per_sample)

    @property
    def most_samples(self) -> int:
        return self.in_samples(self.asked or _MOST_SAMPLES)

    def in_samples(self, units: int) -> int:
        """Rounded up."""
        return -(-units // self.per_sample)

    def in_words(self, samples: int) -> str:
        return f"{samples * self.per_sample:,} {self.unit}"


class Calls(NamedTuple):
    """About how many calls one sample makes to bots on this machine, and to servers."""

    local: int = 0
    remote: int = 0
    samples_before: int = 0  # what `prepare` costs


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
    def settings(self) -> Settings:
        """All that its samples depend on. A run joins the dicts and lists of its measurements."""

    def check(self, warn: Callable[[str], None]) -> None:
        """Build the agents, and raise ValueError for bad input before any work is done."""

    def calls(self) -> Calls:
        return Calls()

    @abstractmethod
    def portable(self) -> Self:
        """The same for workers on other machines, where paths differ."""

    @abstractmethod
    def record(self, checkpoint: Path | None, pilot: bool) -> _Record:
        """Its samples so far. A `pilot` has other samples than those that are reported."""

    def prepare(self, records: list[_Record], pool: Pool, show: Callable[[str], None]) -> None:
        """Work that must come before the first sample. `show` puts a line on the progress bar."""

    def is_exact(self, record: _Record) -> bool:
        """Whether the samples have no spread, and no further one could differ."""
        return False

    def result(self, record: _Record, pilot: _Record) -> Row | None:
        """The row for the samples so far, or None if only all of them make one."""
        return None

    @abstractmethod
    def final_result(self, record: _Record, pilot: _Record) -> Row | Exploitability:
        """With whatever is too slow to work out while the samples come in."""

    @classmethod
    @abstractmethod
    def restore(
        cls, row: dict[str, Any], checkpoint: Path, settings: Settings
    ) -> Row | Exploitability | None:
        """A row of results.json with its samples, or None if the checkpoint has too few.

        A KeyError or a TypeError counts as damage to the row.
        """
