"""Choosing how many samples give an interval of the width that was asked for.

To stop as soon as an interval looks tight would bias the result. So a pilot on other samples
measures the spread, and fixes their number before the first one that is reported.
"""

import math
from collections.abc import Callable
from typing import Any

from hunl.evaluation.runs.measurement import Measurement
from hunl.evaluation.runs.record import Record
from hunl.results.caveats import (
    largest_result,
    pairs_behind_spread,
    pairs_to_rule_out,
)
from hunl.results.intervals import samples_for

Extend = Callable[[Record[Any, Any], int, int], None]
"""Extends a record to a number of samples. The second number is the most that may be needed."""


class ToPrecision:
    """Draws one measurement's samples, for a 95% half-width of about `precision` mbb/g."""

    def __init__(
        self,
        measurement: Measurement[Any],
        precision: float,
        extend: Extend,
        warn: Callable[[str], None],
    ) -> None:
        self._measurement, self._precision = measurement, precision
        self._extend, self._warn = extend, warn
        self._has_warned = False

    def draw(self, record: Record[Any, Any], pilot: Record[Any, Any]) -> None:
        size = self._measurement.size
        planned = min(size.in_samples(size.pilot), size.most_samples)
        piloted = self._until_spread_is_seen(pilot, planned)
        needed = size.in_samples(size.fewest)
        if piloted > planned:  # fewer samples would likely miss what the pilot took so long to find
            needed = max(needed, piloted)
        if piloted > 1:
            needed = max(needed, samples_for(pilot.tally.samples()[:piloted], self._precision))
        if size.asked and needed > size.most_samples:
            self._warn(
                f"{self._measurement.title} needs about {size.in_words(needed)} for that "
                f"precision, but stops at {size.asked:,}"
            )
        count = min(needed, size.most_samples)
        self._extend(record, count, count)

    def _until_spread_is_seen(self, pilot: Record[Any, Any], count: int) -> int:
        """Draw `count` samples, doubled while the spread rests on a few. Returns how many."""
        measurement, enough = self._measurement, count
        while True:
            self._extend(pilot, count, enough)
            # A resumed pilot may hold more, and must come to the same number as an unbroken one.
            samples = pilot.tally.samples()[:count]
            if pairs_behind_spread(samples) is None or measurement.is_exact(pilot):
                return count
            ruled_out = pairs_to_rule_out(
                samples, largest_result(measurement.game), self._precision
            )
            enough = math.ceil(min(ruled_out, measurement.size.most_samples))
            if count >= enough:
                return count
            self._warn_once(enough)
            count = min(2 * count, enough)

    def _warn_once(self, enough: int) -> None:
        if not self._has_warned:
            self._has_warned, size = True, self._measurement.size
            self._warn(
                f"{self._measurement.title} shows no spread, or only that of a few "
                f"{size.sample_name}, so a rare line may be missing: its pilot plays on to find "
                f"one, for up to about {size.in_words(enough)}"
            )
