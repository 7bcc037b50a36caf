"""Saying how many calls a run will make to its bots, and refusing too many."""

from collections.abc import Callable, Sequence
from typing import Any

from hunl.agents.remote.base import Meter
from hunl.evaluation.runs.measurement import Measurement
from hunl.evaluation.runs.options import DEFAULT_MAX_CALLS, whole_number


def meter_for(
    measurements: Sequence[Measurement[Any]], max_calls: int | None, say: Callable[[str], None]
) -> Meter:
    """Raises ValueError if the run needs more than `max_calls`. None limits only remote bots."""
    limit = DEFAULT_MAX_CALLS if max_calls is None else whole_number("max_calls", max_calls, 1)
    local = remote = 0
    for measurement in measurements:
        size, calls = measurement.size, measurement.calls()
        samples = size.in_samples(size.asked or size.fewest) + size.in_samples(size.pilot or 0)
        samples += calls.samples_before
        local += samples * calls.local
        remote += samples * calls.remote
    # Without a cap on the samples, a pilot decides their number.
    about = "about" if all(each.size.asked for each in measurements) else "at least"
    if (limited := remote if max_calls is None else remote + local) > limit:
        raise ValueError(
            f"this run would make {about} {_rounded(limited):,} calls to its bots, and --max-calls "
            f"is {limit:,}: raise that, or ask for fewer --hands, --deals, settings or --ask-hands"
        )
    for calls_made, kind in ((local, "local"), (remote, "remote")):
        if calls_made:
            say(f"This run makes {about} {_rounded(calls_made):,} calls to {kind} bots")
    return Meter(limit)


def _rounded(calls: int) -> int:
    """Up to two digits."""
    unit = 10 ** max(len(str(calls)) - 2, 0)
    return int(-(-calls // unit) * unit)
