"""Leaf values that are fitted to one target, from the attacker's own solves of the next street.

The model is linear. What a hand makes at a leaf, beyond the leaf's base value, is a curve over
the hand's percentile in the target's range on the next street. The curve depends on the
situation: the stake, the position, who bet last, and how strong the target's range is.
"""

import math
from dataclasses import dataclass

import numpy as np

from hunl.game.cards.strength import BINS
from hunl.game.rules import CALL
from hunl.game.state import State
from hunl.runtime.arrays import Floats

_PERCENTILES = np.array([0, 0.25, 0.5, 0.7, 0.85, 0.95, 1])
_STAKES = np.log([1 / 200, 1 / 60, 1 / 20, 1 / 6, 1 / 2])  # as shares of the stack
_SITUATION = 3 + len(_STAKES) + 7  # the length of `situation`
_CURVE = len(_PERCENTILES) + 1  # a constant, and a peak at each percentile
NUM_FEATURES = _SITUATION * _CURVE + 1
_FADING = 0.3  # the weight that one round of the fit leaves to the rounds before it
_MOST_CHECK_DOWN_SHARE = 3


def situation(leaf: State, attacker: int, target_bins: Floats, all_bins: Floats) -> Floats:
    """The numbers, in chips, that describe a leaf. Both histograms sum to 1."""
    stack = min(leaf.game.stacks)
    stake, scale = leaf.stake, chips_scale(leaf)
    share = math.log(stake / stack)
    by_stake = [np.interp(share, _STAKES, row) for row in np.eye(len(_STAKES))]
    # Each of the following is scaled to about ±1, so that one ridge suits them all.
    seat = attacker - 0.5
    strength = 4 * float(target_bins @ _percentiles(all_bins) - 0.5)
    actions = leaf.history[-2]
    raises = [index for index, action in enumerate(actions) if action > CALL]
    first = 0 if leaf.street > 1 else State(leaf.game).player
    bettor = (first + raises[-1]) % 2 if raises else None
    led, called = float(bettor == 1 - attacker), float(bettor == attacker)
    shared = [seat, strength, led, called, seat * led, seat * called, strength * (share + 3) / 2]
    return np.array(
        [
            stake,
            scale,
            _chips_behind(leaf) / 10,
            *(scale * np.array(by_stake)),
            *(0.5 * scale * np.array(shared)),
        ]
    )


def chips_scale(leaf: State) -> float:
    """The size of what later betting can win: between the stake and the chips behind."""
    behind = _chips_behind(leaf)
    return min(math.sqrt(leaf.stake * behind), behind)


def _chips_behind(leaf: State) -> int:
    """What a player may still bet. In a limit game it is two bets on each street."""
    game = leaf.game
    behind = min(game.stacks) - leaf.stake
    if game.raise_sizes is not None:
        return min(behind, 2 * sum(game.raise_sizes[leaf.street :]))
    return behind


def curves(target_bins: Floats) -> Floats:
    """[bin, curve]: the shapes from which a leaf's curve is mixed."""
    percentiles = _percentiles(target_bins)
    hats = [np.interp(percentiles, _PERCENTILES, row) for row in np.eye(len(_PERCENTILES))]
    return np.column_stack([np.ones(BINS), *hats])


def _percentiles(bins: Floats) -> Floats:
    """For each bin, the share of the histogram that is weaker."""
    return np.asarray(1 - bins.cumsum() + bins / 2)


@dataclass(frozen=True, eq=False)
class FittedLeaves:
    weights: Floats  # [street of the leaf, feature]

    @classmethod
    def unfitted(cls) -> "FittedLeaves":
        return cls(np.zeros((3, NUM_FEATURES)))

    def by_bin(self, street: int, described: Floats, shapes: Floats) -> Floats:
        """[bin]: chips for each hand of the target's that is met."""
        return np.asarray(shapes @ (described @ self.weights[street, 1:].reshape(_SITUATION, -1)))

    def check_down_share(self, street: int) -> float:
        """The factor on the check-down value. Against a target that always folds, it is 0."""
        return 1 + float(self.weights[street, 0])


@dataclass
class Regression:
    """The sums of a weighted least-squares fit for each street. Those of two samples add up."""

    gram: Floats  # [street, feature, feature]
    moments: Floats  # [street, feature]

    @classmethod
    def empty(cls) -> "Regression":
        return cls(np.zeros((3, NUM_FEATURES, NUM_FEATURES)), np.zeros((3, NUM_FEATURES)))

    def add(
        self, leaf: State, described: Floats, shapes: Floats, check_down: Floats, wanted: Floats
    ) -> None:
        """One leaf after one deal: shapes[hand, curve], check_down[hand] and wanted[hand]."""
        scale = chips_scale(leaf) + leaf.stake
        rows = np.column_stack([check_down, shapes]) / scale
        # Each feature but the first is a number of the situation times a shape.
        spread = np.zeros((1 + _CURVE, NUM_FEATURES))
        spread[0, 0], spread[1:, 1:] = 1, np.kron(described, np.eye(_CURVE))
        self.gram[leaf.street - 1] += spread.T @ (rows.T @ rows) @ spread / len(rows)
        self.moments[leaf.street - 1] += spread.T @ (rows.T @ wanted) / scale / len(rows)

    def __add__(self, other: "Regression") -> "Regression":
        return Regression(self.gram + other.gram, self.moments + other.moments)

    def faded(self, streets: int) -> "Regression":
        """With less weight on targets that came from an earlier fit: all but the last street's."""
        kept = np.where(np.arange(3) < streets - 2, _FADING, 1)
        return Regression(self.gram * kept[:, None, None], self.moments * kept[:, None])

    def solve(self, ridge: float) -> FittedLeaves:
        """Ridge regression. The two plainest features are barely penalised."""
        penalty = np.full(NUM_FEATURES, ridge)
        penalty[[0, 1]] = ridge / 1000
        systems = self.gram + np.diag(penalty)
        weights = np.linalg.solve(systems, self.moments[..., None])[..., 0]
        # A factor on the check-down value that fits small pots would be wildly wrong in large
        # ones, and the attacker would go there. So it is bounded, and the rest is fitted again.
        weights[:, 0] = weights[:, 0].clip(-1, _MOST_CHECK_DOWN_SHARE - 1)
        rest = self.moments[:, 1:] - systems[:, 1:, 0] * weights[:, :1]
        weights[:, 1:] = np.linalg.solve(systems[:, 1:, 1:], rest[..., None])[..., 0]
        return FittedLeaves(weights)
