"""Means and 95% intervals over duplicate pairs or deals."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from hunl.results.caveats import DUST, missing_worth
from hunl.runtime.arrays import Floats

_CURVE_POINTS = 100
_FEWEST_FOR_SKEW = 10  # the skewness of fewer samples is mostly noise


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

    >>> largest([np.array([4.0, 4.0]), np.array([-1.0, -1.0])], [0.0, 0.0])
    Bound(mbb=4.0, low=4.0, high=4.0)
    """

    mbb: float
    low: float
    high: float


def interval(samples: Floats, tail: float = 0.025, most: float = 0.0) -> Interval:
    """An interval with probability `tail` beyond each end, at most. One sample gives infinity.

    It is Student's, widened for skew. If `most` gives the most that one sample can win or lose,
    and the samples have no spread or only that of a few, it also allows for a missing rare line.

    >>> round(interval(np.zeros(50), most=200_000).half_width)
    11631
    """
    seen = _half_width(len(samples), float(np.var(samples)), _skewness(samples), tail)
    return Interval(float(np.mean(samples)), math.hypot(seen, missing_worth(samples, most)))


def interval_from_sums(count: int, sums: Sequence[float], tail: float) -> Interval:
    """As `interval`, from the sums of the samples, of their squares and of their cubes.

    If the last is NaN, the skew is taken to be the largest that so many samples can have.
    """
    mean, squares, cubes = (total / count for total in sums)
    variance, skewness = max(squares - mean**2, 0), 0.0
    if count >= _FEWEST_FOR_SKEW and variance > DUST**2:
        skewness = (cubes - 3 * mean * variance - mean**3) / variance**1.5
        skewness = np.fmin(abs(skewness), (count - 2) / math.sqrt(count - 1))
    return Interval(mean, _half_width(count, variance, skewness, tail))


def _half_width(count: int, variance: float, skewness: float, tail: float) -> float:
    """`variance` is the mean squared deviation. Without skew, this is Student's."""
    if count < 2:
        return math.inf
    quantile = _widened(stdtrit(count - 1, 1 - tail), skewness, count)
    return float(quantile * math.sqrt(variance / (count - 1)))


def _skewness(samples: Floats) -> float:
    if len(samples) < _FEWEST_FOR_SKEW or np.ptp(samples) < DUST:
        return 0.0
    return float(np.mean(((samples - samples.mean()) / samples.std()) ** 3))


def _widened(quantile: float, skewness: float, count: float) -> float:
    """Student's quantile on the side of the long tail, by the first term of its Edgeworth series.

    Samples that lack their share of large pots have a low mean and a small spread at once, so
    Student's interval misses on that side. Both ends get the allowance, since results are `±`.
    """
    return quantile + abs(skewness) * (2 * quantile**2 + 1) / (6 * math.sqrt(count))


def largest(cells: Sequence[Floats], half_widths: Sequence[float]) -> Bound:
    """Bound the largest true mean among `cells`, however they are correlated.

    Any cell may be the lucky one, so the lower end splits its 2.5% among them (Bonferroni). The
    upper end fails only if the truly largest cell is unlucky, and needs no such allowance.
    Both ends keep what each cell's own 95% interval, in `half_widths`, adds to Student's.
    """
    ends = [(0.0, 0.0, 0.0)]
    for cell, half_width in zip(cells, half_widths, strict=True):
        mean, variance = float(cell.mean()), float(cell.var())
        plain, strict = (_half_width(len(cell), variance, 0, 0.025 / k) for k in (1, len(cells)))
        added = half_width - plain if len(cell) > 1 else 0.0
        ends.append((mean, mean - strict - added, mean + plain + added))
    return Bound(*map(max, zip(*ends, strict=True)))


def samples_for(pilot: Floats, half_width: float) -> int:
    """How many samples like the pilot's give an interval of about `half_width`."""
    ratio = min(float(np.std(pilot, ddof=1)) / half_width, 1e9)  # a tiny width must not overflow
    quantile = stdtrit(len(pilot) - 1, 0.975)
    without_skew = max((quantile * ratio) ** 2, _FEWEST_FOR_SKEW)
    return math.ceil((_widened(quantile, _skewness(pilot), without_skew) * ratio) ** 2)


def by_session(pairs: Floats, session: int | None) -> Floats:
    """The mean of each whole session of that many hands. Its pairs are not independent."""
    if session is None:
        return pairs
    size = session // 2
    return np.asarray(pairs[: len(pairs) // size * size].reshape(-1, size).mean(axis=1))


def running(samples: Floats) -> Floats:
    """Rows of (count, mean, half-width) as the samples come in, ending with all of them."""
    counts = np.unique(np.linspace(0, len(samples), _CURVE_POINTS + 1).round().astype(int))
    rows = [(count, *interval(samples[:count])) for count in counts if count > 1]
    return np.array(rows).reshape(-1, 3)
