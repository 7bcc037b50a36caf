"""Telling early that a measurement would take weeks or years."""

import statistics
from collections.abc import Callable
from dataclasses import dataclass, field

from hunl.evaluation.runs.measurement import Size
from hunl.evaluation.runs.record import Batch

_DAY = 24 * 3600
_YEAR = 365 * _DAY
_LONG = 7 * _DAY


@dataclass
class DurationCheck:
    """Times the first batches on the way to `count` samples, then judges once how long that takes.

    `workers` is None on a cluster, whose size may change, so there no run is refused.
    """

    size: Size
    title: str
    count: int
    workers: int | None
    warn: Callable[[str], None]
    seconds_per_sample: list[float] = field(default_factory=list)

    def add(self, batch: Batch, done: int) -> None:
        """Warns of more than a week. Raises ValueError for more than a year."""
        # Enough that the median passes over each worker's first batch, which loads and compiles.
        enough = 8 + 3 * (self.workers or 64)
        if not len(batch) or len(self.seconds_per_sample) == enough:
            return
        self.seconds_per_sample.append(batch.seconds / len(batch))
        if len(self.seconds_per_sample) < enough:
            return
        cores = self.workers or 1
        left = statistics.median(self.seconds_per_sample) * (self.count - done) / cores
        duration = f"{left / _DAY:,.0f} days" if left < 2 * _YEAR else f"{left / _YEAR:,.0f} years"
        wider = " or a wider precision" if self.size.precision else ""
        text = (
            f"{self.title}: {self.size.in_words(self.count)} would take about {duration} on "
            f"{cores} core(s). Ask for fewer {self.size.unit}{wider}, or use more cores"
        )
        if self.workers and left > _YEAR:
            raise ValueError(text)
        if left > (_LONG if self.workers else _YEAR):
            self.warn(text)
