"""Intervals that cover both a method's training seeds and the deals that they were all measured on.

The model is two-way random effects: a sample is the method's mean, plus its seed's part, plus its
deal's part, plus a rest. The variance of the mean is a sum of parts, each with its own degrees of
freedom, and Welch and Satterthwaite's formula joins them.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, stdtr, stdtrit

from hunl.results.intervals import interval
from hunl.runtime.arrays import Floats

_Part = tuple[float, float]  # a variance and its degrees of freedom


class Estimate(NamedTuple):
    """A mean, its standard error, and that error's degrees of freedom."""

    mean: float
    error: float
    freedom: float

    def half_width(self, comparisons: int = 1) -> float:
        """Of an interval such that this many of them all hold 95% of the time (Bonferroni)."""
        if not 0 < self.error < math.inf:
            return self.error
        return float(stdtrit(self.freedom, 1 - 0.025 / comparisons) * self.error)

    def p_value(self, comparisons: int = 1) -> float:
        """Two-sided, against a true mean of 0, with the same allowance."""
        if not 0 < self.error < math.inf:
            return 1.0 if self.error or not self.mean else 0.0
        return min(1.0, float(2 * comparisons * stdtr(self.freedom, -abs(self.mean) / self.error)))


def over_seeds_and_deals(terms: Sequence[Floats], most: float = 0.0) -> Estimate:
    """The sum of the means of `terms`, which have the same deals and independent seeds.

    A term is samples[seed, deal], or [seed, the opponent's seed, deal] for a match of two groups.
    For a difference, negate the second. With a single seed or deal, the error is infinite.
    The deals' part has the allowances of `interval`, whose `most` this is.
    """
    mean, deals = sum(float(term.mean()) for term in terms), terms[0].shape[-1]
    if any(1 in term.shape for term in terms):
        return Estimate(mean, math.inf, 1)
    parts, rests = [], 0.0
    by_seed = [term.reshape(-1, deals) for term in terms]
    for term, rows in zip(terms, by_seed, strict=True):
        for axis, seeds in enumerate(term.shape[:-1]):
            means = np.moveaxis(term, axis, 0).reshape(seeds, -1).mean(axis=1)
            parts.append((means.var(ddof=1) / seeds, seeds - 1))
        rest = rows - rows.mean(axis=0) - rows.mean(axis=1, keepdims=True) + rows.mean()
        rests += (rest**2).sum() / ((len(rows) - 1) * (deals - 1) * rows.size)
    # The spread between seeds and that between deals both hold the rest, which must count once.
    by_deal = np.sum([rows.mean(axis=0) for rows in by_seed], axis=0)
    error = interval(by_deal, most=most).half_width / stdtrit(deals - 1, 0.975)
    return joined(mean, parts, (max(error**2 - rests, 0.0), deals - 1))


def joined(mean: float, of_seeds: Sequence[_Part], of_deals: _Part) -> Estimate:
    """From independent parts of the mean's variance."""
    parts = [*of_seeds, of_deals]
    error = math.sqrt(sum(variance for variance, _ in parts))
    if len(of_seeds) == 1:
        # A few seeds often agree by chance. The formula would then take the deals' many degrees of
        # freedom, and cover as little as 92%. So it is given the upper quartile of what the seeds'
        # variance may be, which keeps the cover from 95% to 96% with three seeds.
        ((variance, freedom),) = of_seeds
        parts[0] = variance * freedom / chdtri(freedom, 0.75), freedom
    total = sum(variance for variance, _ in parts)
    spread = sum(variance**2 / freedom for variance, freedom in parts)
    return Estimate(mean, error, total**2 / spread if spread else 1.0)
