"""The part of AIVAT's value function that is fitted during a run.

Check-down values ignore the betting to come. AIVAT is linear in its value function, so each hand
also yields the correction that every feature below would make; each has mean zero. A pair's
corrections are weighted by a regression on the pairs before it, never on itself.
"""

import math
from collections.abc import Mapping

import numpy as np

from hunl.evaluation.estimators.belief import Belief
from hunl.game.arrays import Floats
from hunl.game.state import NOBODY

_TERMS = 5
_TURNS = 7  # either side free to check, facing a bet or facing an all-in; or cards due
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
    all_in = state.can_fold and state.stake == min(
        state.game.stacks
    )  # only a black box's answer is left open
    room = 1.0 if all_in else _room(belief)
    terms = (
        sign * room * state.stake,
        sign * room * min(state.spent),
        sign * room * math.sqrt(10 * state.stake * state.game.big_blind),
        room * belief.check_down,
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
    # The luck of a black box's own cards is in units of the blind, and worth many times that.
    street = belief.state.street
    vector[1 + _LUCK + street] = _room(belief) * luck * (1 if street else 10)
    return vector


def _room(belief: Belief) -> float:
    """The share of the stacks that is still to be bet."""
    return 1 - belief.state.stake / min(belief.state.game.stacks)


class RunningFit:
    """Ridge regression that sees the pairs of one cell in order."""

    def __init__(self, big_blind: int) -> None:
        self._big_blind = big_blind
        self._gram: Floats = np.zeros((NUM_FEATURES, NUM_FEATURES))
        self._moments: Floats = np.zeros(NUM_FEATURES)
        self._weights: Floats = np.zeros(NUM_FEATURES)
        self._pairs = 0
        self._mean = 0.0

    def memory(self) -> dict[str, Floats]:
        """All that it has learnt, for `recall`."""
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
        """A pair's value, from its estimate and its corrections. Only then does it join the fit."""
        plain, corrections = estimate[0], estimate[1:]
        if not corrections.size:
            return float(plain)
        corrected = float(plain - self._weights @ corrections)
        self._pairs += 1
        self._mean += (corrected - self._mean) / self._pairs
        # Big pots are the noisiest, so they count for less than their square.
        trust = 1 / math.hypot(self._big_blind, np.linalg.norm(corrections))
        self._gram += trust * np.outer(corrections, corrections)
        self._moments += trust * (plain - self._mean) * corrections
        if self._pairs % REFIT_EVERY == 0:
            ridge = _RIDGE * np.trace(self._gram) / self._pairs + 1e-6 * self._big_blind
            self._weights = np.linalg.solve(
                self._gram + ridge * np.eye(NUM_FEATURES), self._moments
            )
        return corrected
