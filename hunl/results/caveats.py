"""Intervals that rest on no spread or on a few large pots, and what they cannot rule out.

Student's interval knows only the pairs that were played. A line that is rare enough to be missing
from them, and costs a stack when it comes, can be worth far more than that interval's width.
So such an interval is widened by that worth, and a caveat says why it is so wide.
"""

import math

import numpy as np

from hunl.game.rules import Game
from hunl.runtime.arrays import Floats

DUST = 0.01  # mbb; results closer than this differ only by rounding
# A caveat gives the rate of a line that would be absent from the samples with this probability.
_MISSED = 0.05
# The spread rests on few pairs if at most `_FEW` pairs, and at most one in `_FEW_IN`, account for
# `_SHARE_OF_THE_FEW` of the squared deviations from the median.
_FEW = 5
_FEW_IN = 10
_SHARE_OF_THE_FEW = 0.98


def pairs_behind_spread(samples: Floats) -> int | None:
    """The number of pairs that cause nearly all the spread, if they are few, and otherwise None.

    It is 0 if there is no spread at all. A single pair has no interval to doubt, and gives None.

    >>> [pairs_behind_spread(np.r_[np.zeros(50), np.ones(large)]) for large in (0, 2, 20)]
    [0, 2, None]
    """
    if len(samples) < 2:
        return None
    if np.ptp(samples) < DUST:
        return 0
    squares = np.sort((samples - np.median(samples)) ** 2)[::-1]
    count = int(np.searchsorted(np.cumsum(squares), _SHARE_OF_THE_FEW * squares.sum())) + 1
    return count if count <= min(_FEW, len(samples) // _FEW_IN) else None


def caveat(samples: Floats, largest: float, unit: str = "pairs") -> str | None:
    """What `samples` cannot rule out, or None for ordinary ones.

    Args:
        samples: Independent results, in mbb/g.
        largest: The most that one sample can win or lose, in mbb/g.
        unit: What the samples are, in the plural, such as "pairs", "deals" or "hands".

    >>> print(caveat(np.zeros(50), 200_000))  # doctest: +NORMALIZE_WHITESPACE
    all 50 pairs gave the same result, so the spread alone gives too narrow an interval: a rare
    line, of up to 1 in 17 pairs, may be missing, and could be worth up to 11,631 mbb/g
    """
    few, count = pairs_behind_spread(samples), len(samples)
    if few is None:
        return None
    cause = f"all {count:,} {unit} gave the same result"
    if few:
        cause = f"nearly all the spread comes from {few} of the {count:,} {unit}"
    chance = _chance(count)
    rate = f"1 in {1 / chance:,.0f} {unit}" if chance < 0.1 else f"{chance:.0%} of {unit}"
    return (
        f"{cause}, so the spread alone gives too narrow an interval: a rare line, of up to {rate}, "
        f"may be missing, and could be worth up to {missing_worth(samples, largest):,.0f} mbb/g"
    )


def missing_worth(samples: Floats, largest: float) -> float:
    """What the line of a `caveat` could be worth. 0 without a caveat, or if `largest` is 0."""
    if not largest or pairs_behind_spread(samples) is None:
        return 0.0
    return _chance(len(samples)) * _swing(samples, largest)


def _chance(count: int) -> float:
    return -math.expm1(math.log(_MISSED) / count)


def pairs_to_rule_out(samples: Floats, largest: float, worth: float) -> float:
    """After this many pairs, no line that is still missing can be worth more than `worth` mbb/g."""
    return -math.log(_MISSED) * _swing(samples, largest) / worth


def largest_result(game: Game) -> float:
    """The most that a hand can win or lose, in mbb."""
    chips = min(game.stacks)
    if game.raise_sizes is not None and game.max_raises is not None:
        raised = sum(map(math.prod, zip(game.raise_sizes, game.max_raises, strict=True)))
        chips = min(chips, game.big_blind + raised)
    return 1000 * chips / game.big_blind


def _swing(samples: Floats, largest: float) -> float:
    """The furthest that one sample can be from the mean."""
    return largest + abs(float(np.mean(samples)))
