"""The part of AIVAT's value function that is fitted during a run.

Check-down values ignore the betting still to come, and a linear function of some features makes up
for part of that. AIVAT is linear in its value function, so each hand also yields the correction
that each feature would make, which has mean zero. A regression finds the weights of those
corrections. It uses only earlier pairs, since fitting a pair's weights on itself would add a bias.
"""

import math
from collections.abc import Mapping

import numpy as np

from hunl.evaluation.estimators.belief import Belief
from hunl.game.state import NOBODY
from hunl.runtime.arrays import Floats

# The features are `_TERMS` numbers for each kind of turn and for each street, followed by one for
# the luck of each street's cards.
_TERMS = 5
_TURNS = 7  # each player may be free to check, face a bet or face an all-in; or cards are due
_STREETS = 4
_LUCK = (_TURNS + _STREETS) * _TERMS
NUM_FEATURES = _LUCK + _STREETS

_RIDGE = 0.3  # in units of a typical pair's squared corrections
REFIT_EVERY = 10


def with_features(value: float, belief: Belief, hero: int) -> Floats:
    """`value`, then the features, all in position 0's chips.

    They describe the hand as the agent at position `hero` sees it, so both seats share one fit.
    """
    state, vector = belief.state, np.zeros(1 + NUM_FEATURES)
    sign = -1 if hero else 1
    # Only a bot can be facing an all-in here: a known policy's answer is summed exactly.
    all_in = state.can_fold and state.stake == min(state.game.stacks)
    behind = 1.0 if all_in else _share_behind(belief)
    terms = (
        sign * behind * state.stake,
        sign * behind * min(state.spent),
        sign * behind * math.sqrt(10 * state.stake * state.game.big_blind),
        behind * belief.check_down,
        value - belief.check_down,
    )
    turn = 6 if state.player == NOBODY else 2 * (state.can_fold + all_in) + (state.player == hero)
    vector[0] = value
    for group in (turn,) if all_in else (turn, _TURNS + state.street):
        vector[1 + group * _TERMS :][:_TERMS] = terms
    return vector


def luck_features(luck: float, belief: Belief) -> Floats:
    """The luck of the cards dealt at `belief`, then the features that rescale it."""
    vector = np.zeros(1 + NUM_FEATURES)
    vector[0] = luck
    # Check-down values measure the luck of a bot's hole cards in a pot of the blinds alone. It is
    # worth many times that, so the feature is scaled up, or the ridge would hold its weight down.
    street = belief.state.street
    vector[1 + _LUCK + street] = _share_behind(belief) * luck * (1 if street else 10)
    return vector


def _share_behind(belief: Belief) -> float:
    """The share of the stacks that is still to be bet."""
    return 1 - belief.state.stake / min(belief.state.game.stacks)


class RunningFit:
    """An online ridge regression over the pairs of one match, which it must see in order."""

    def __init__(self, big_blind: int) -> None:
        self._big_blind = big_blind
        self._gram: Floats = np.zeros((NUM_FEATURES, NUM_FEATURES))
        self._moments: Floats = np.zeros(NUM_FEATURES)
        self._weights: Floats = np.zeros(NUM_FEATURES)
        self._pairs = 0
        self._mean = 0.0

    def memory(self) -> dict[str, Floats]:
        """The fit's whole state, which `recall` restores."""
        counts = np.array([self._pairs, self._mean])
        return {
            "gram": self._gram,
            "moments": self._moments,
            "weights": self._weights,
            "counts": counts,
        }

    def recall(self, memory: Mapping[str, Floats]) -> None:
        self._gram, self._moments, self._weights = (
            memory[name].copy() for name in ("gram", "moments", "weights")
        )
        self._pairs, self._mean = int(memory["counts"][0]), float(memory["counts"][1])

    def has_learnt_as(self, other: "RunningFit") -> bool:
        """Whether both have seen the same corrections, up to rounding."""
        return all(
            ours.shape == theirs.shape
            and np.allclose(ours, theirs, 1e-3, 1e-4 * np.abs(ours).max() + 1e-6)
            for ours, theirs in ((self._gram, other._gram), (self._moments, other._moments))
        )

    def correct(self, estimate: Floats) -> float:
        """A pair's estimate less its weighted corrections. The pair then joins the fit."""
        plain, corrections = estimate[0], estimate[1:]
        if not corrections.size:
            return float(plain)
        corrected = float(plain - self._weights @ corrections)
        self._pairs += 1
        self._mean += (corrected - self._mean) / self._pairs
        # Weighted least squares: pairs with big pots are the noisiest, so they get less weight.
        pair_weight = 1 / math.hypot(self._big_blind, np.linalg.norm(corrections))
        self._gram += pair_weight * np.outer(corrections, corrections)
        self._moments += pair_weight * (plain - self._mean) * corrections
        if self._pairs % REFIT_EVERY == 0:
            ridge = _RIDGE * np.trace(self._gram) / self._pairs + 1e-6 * self._big_blind
            self._weights = np.linalg.solve(
                self._gram + ridge * np.eye(NUM_FEATURES), self._moments
            )
        return corrected
