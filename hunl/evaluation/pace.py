"""Telling early that a cell would take weeks or years."""

import statistics
from collections.abc import Callable

from hunl.evaluation.duplicate import Batch

_DAY = 24 * 3600
_YEAR = 365 * _DAY
_LONG = 7 * _DAY


class Pace:
    """Times the first batches on the way to `pairs`, and then judges once how long that takes.

    `workers` is None on a cluster, whose size may change, so there no run is refused.
    """

    def __init__(
        self, title: str, pairs: int, workers: int | None, warn: Callable[[str], None]
    ) -> None:
        self._title, self._pairs, self._workers, self._warn = title, pairs, workers, warn
        self._seconds_per_pair: list[float] = []
        # The median passes over each worker's first batch, in which it loads and compiles.
        self._batches = 8 + 3 * (workers or 64)

    def add(self, batch: Batch, pairs_done: int) -> None:
        """Warns of more than a week. Raises ValueError for more than a year."""
        if not batch.chips or len(self._seconds_per_pair) == self._batches:
            return
        self._seconds_per_pair.append(batch.seconds / len(batch.chips))
        if len(self._seconds_per_pair) < self._batches:
            return
        cores = self._workers or 1
        left = statistics.median(self._seconds_per_pair) * (self._pairs - pairs_done) / cores
        duration = f"{left / _DAY:,.0f} days" if left < 2 * _YEAR else f"{left / _YEAR:,.0f} years"
        text = (
            f"{self._title}: {2 * self._pairs:,} hands would take about {duration} on {cores} "
            f"core{'s' * (cores > 1)}. Ask for fewer hands or a wider precision, or use more cores"
        )
        if self._workers and left > _YEAR:
            raise ValueError(text)
        if left > (_LONG if self._workers else _YEAR):
            self._warn(text)
