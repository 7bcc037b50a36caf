"""Means and 95% intervals over duplicate pairs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from hunl.game.arrays import Floats

_CURVE_POINTS = 100


class Interval(NamedTuple):
    """A sample mean, and the half-width of its confidence interval."""

    mean: float
    half_width: float


class Bound(NamedTuple):
    """The largest of several means, floored at 0, with its 95% interval.

    `Report.bounds` has one for each agent: a lower bound on its exploitability, from LBR's best
    setting.

    Attributes:
        mbb: The largest mean, in mbb/g.
        low: The lower end of the interval, which allows for having picked the largest.
        high: The upper end of the interval.

    >>> largest([np.array([4.0, 4.0]), np.array([-1.0, -1.0])])
    Bound(mbb=4.0, low=4.0, high=4.0)
    """

    mbb: float
    low: float
    high: float


def interval(samples: Floats, tail: float = 0.025) -> Interval:
    """Student's interval, with probability `tail` beyond each end. One sample gives infinity."""
    count = len(samples)
    if count < 2:
        return Interval(float(np.mean(samples)), math.inf)
    error = np.std(samples, ddof=1) / math.sqrt(count)
    return Interval(float(np.mean(samples)), float(stdtrit(count - 1, 1 - tail) * error))


def largest(cells: Sequence[Floats]) -> Bound:
    """Bound the largest true mean among `cells`, however they are correlated.

    Any cell may be the lucky one, so the lower end splits its 2.5% among them (Bonferroni). The
    upper end fails only if the truly largest cell is unlucky, and needs no such allowance.
    """
    plain = [interval(cell) for cell in cells]
    strict = [interval(cell, 0.025 / len(cells)) for cell in cells]
    return Bound(
        max(0.0, *(mean for mean, _ in plain)),
        max(0.0, *(mean - half for mean, half in strict)),
        max(0.0, *(mean + half for mean, half in plain)),
    )


def samples_for(pilot: Floats, half_width: float) -> int:
    """How many samples like the pilot's give an interval of about `half_width`."""
    ratio = min(interval(pilot).half_width / half_width, 1e9)  # a tiny width must not overflow
    return math.ceil(len(pilot) * ratio**2)


def running(samples: Floats) -> Floats:
    """Rows of (count, mean, half-width) as the samples come in, ending with all of them."""
    counts = np.unique(np.linspace(0, len(samples), _CURVE_POINTS + 1).round().astype(int))
    rows = [(count, *interval(samples[:count])) for count in counts if count > 1]
    return np.array(rows).reshape(-1, 3)


def interval_from_sums(count: int, total: float, squares: float) -> Interval:
    """As `interval`, from the number of samples, their sum and the sum of their squares."""
    if count < 2:
        return Interval(total, math.inf)
    variance = max(squares - total**2 / count, 0) / (count - 1)
    return Interval(total / count, float(stdtrit(count - 1, 0.975) * math.sqrt(variance / count)))
