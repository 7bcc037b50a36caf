"""Telling early that a measurement would take weeks or years."""

import statistics
from collections.abc import Callable

from hunl.evaluation.runs.measurement import Size
from hunl.evaluation.runs.record import Batch

_DAY = 24 * 3600
_YEAR = 365 * _DAY
_LONG = 7 * _DAY


class DurationCheck:
    """Times the first batches on the way to `count` samples, then judges once how long that takes.

    `workers` is None on a cluster, whose size may change, so there no run is refused.
    """

    def __init__(
        self,
        size: Size,
        title: str,
        count: int,
        workers: int | None,
        warn: Callable[[str], None],
    ) -> None:
        self._size, self._title = size, title
        self._count, self._workers, self._warn = count, workers, warn
        self._seconds_per_sample: list[float] = []
        # Enough that the median passes over each worker's first batch, which loads and compiles.
        self._batches = 8 + 3 * (workers or 64)

    def add(self, batch: Batch, done: int) -> None:
        """Warns of more than a week. Raises ValueError for more than a year."""
        if not len(batch) or len(self._seconds_per_sample) == self._batches:
            return
        self._seconds_per_sample.append(batch.seconds / len(batch))
        if len(self._seconds_per_sample) < self._batches:
            return
        cores = self._workers or 1
        left = statistics.median(self._seconds_per_sample) * (self._count - done) / cores
        duration = f"{left / _DAY:,.0f} days" if left < 2 * _YEAR else f"{left / _YEAR:,.0f} years"
        wider = " or a wider precision" if self._size.precision else ""
        text = (
            f"{self._title}: {self._size.in_words(self._count)} would take about {duration} on "
            f"{cores} core(s). Ask for fewer {self._size.unit}{wider}, or use more cores"
        )
        if self._workers and left > _YEAR:
            raise ValueError(text)
        if left > (_LONG if self._workers else _YEAR):
            self._warn(text)
