"""Choosing how many samples give an interval of the width that was asked for.

To stop as soon as an interval looks tight would bias the result. So a pilot on other samples
measures the spread, and fixes their number before the first one that is reported.
"""

import math
from collections.abc import Callable
from typing import Any

from hunl.evaluation.runs.measurement import Measurement
from hunl.evaluation.runs.record import Record
from hunl.results.caveats import largest_result, pairs_behind_spread, pairs_to_rule_out
from hunl.results.intervals import samples_for


def samples_needed(
    measurement: Measurement[Any],
    pilot: Record[Any],
    extend: Callable[[Record[Any], int, int], None],
    warn: Callable[[str], None],
) -> int:
    """`extend` brings a record to a number of samples, and is told the most that may be needed."""
    size = measurement.size
    if size.precision is None or size.pilot is None:
        return size.most_samples
    count = planned = enough = min(size.in_samples(size.pilot), size.most_samples)
    while True:  # the pilot doubles while its spread rests on a few samples
        extend(pilot, count, enough)
        # A resumed pilot may hold more, and must come to the same number as an unbroken one.
        samples = pilot.tally.samples()[:count]
        if pairs_behind_spread(samples) is None or measurement.is_exact(pilot):
            break
        ruled_out = pairs_to_rule_out(samples, largest_result(measurement.game), size.precision)
        if count >= (enough := math.ceil(min(ruled_out, size.most_samples))):
            break
        if count == planned:
            warn(
                f"{measurement.title} shows no spread, or only that of a few deals, so a rare line "
                f"may be missing: its pilot plays on to find one, for up to about "
                f"{size.in_words(enough)}"
            )
        count = min(2 * count, enough)
    needed = max(
        size.in_samples(size.fewest),
        count if count > planned else 0,  # fewer would likely miss what took the pilot so long
        samples_for(samples, size.precision) if count > 1 else 0,
    )
    if size.asked and needed > size.most_samples:
        warn(
            f"{measurement.title} needs about {size.in_words(needed)} for that precision, but "
            f"stops at {size.asked:,}"
        )
    return min(needed, size.most_samples)
