"""Multi-valued leaves at which both players choose a continuation strategy.

Brown, Sandholm and Amos (2018) suggest this, so that neither player has an advantage at the depth
limit. Each chooses without seeing the other's choice, and one solve then serves both seats.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from hunl.game.state import State
from hunl.runtime.arrays import Floats, Ints
from hunl.solver.leaves.base import LeafSetup, Leaves, MakeLeaves
from hunl.solver.passes import BEST_RESPOND, LEARN, REACH_FLOOR, Sweep


class ContinuationPairs(NamedTuple):
    """Position 0's value over checking down with each pair of continuations, in factored form.

    When position 0 has a hand of type i and chooses a, and position 1 has type j and chooses b, it
    is `features[i] @ gains[leaf, a, :, b, :] @ features[j]`, in units of the leaf's stake. As in
    `Continuations`, pairs of hands that share a card must count as 0 in these averages.
    """

    types: Ints  # [hand]: each hand's type; all hands of a type make the same choice
    features: Floats  # [type, feature]
    gains: Floats  # [leaf, position 0's choice, its feature, position 1's choice, its feature]


def both_choose(continuations: Callable[[list[State]], ContinuationPairs]) -> MakeLeaves:
    """The `leaves` argument for a `Solver`. `continuations` is called once, with their states."""
    return partial(_BothChoose, continuations=continuations)


class _BothChoose(Leaves):
    adds_to_check_down = True

    def __init__(
        self, setup: LeafSetup, continuations: Callable[[list[State]], ContinuationPairs]
    ) -> None:
        states = [setup.tree.states[leaf] for leaf in setup.tree.leaves]
        types, features, gains = continuations(states)
        leaves, choices, size = len(gains), gains.shape[1], gains.shape[1] * gains.shape[2]
        stakes = np.array([state.stake for state in states], dtype=np.float32)
        first = gains.reshape(leaves, size, size).astype(np.float32) * stakes[:, None, None]
        self._payoffs = first, np.ascontiguousarray(-first.swapaxes(1, 2))
        self._features = features.astype(np.float32)
        padding = (0, setup.slots - len(setup.hands))
        self._types = np.pad(types[setup.hands], padding)
        one_hot = np.eye(len(features), dtype=np.float32)[types[setup.hands]]
        self._one_hot = np.pad(one_hot, (padding, (0, 0)))
        self._regrets, self._strategy_sums = np.zeros(
            (2, 2, leaves, choices, len(features)), dtype=np.float32
        )

    def values(self, reach: Floats, sweep: Sweep) -> Floats:
        source = self._regrets if sweep.mode == LEARN else self._strategy_sums
        mix = np.maximum(source, np.float32(1e-30))  # [player, leaf, choice, type]
        mix /= mix.sum(axis=2, keepdims=True)
        values = np.zeros_like(reach)
        for player in range(sweep.first_player, sweep.last_player + 1):
            other = 1 - player
            chosen = mix[other] * (reach[other] @ self._one_hot + np.float32(REACH_FLOOR))[:, None]
            faced = self._payoffs[player] @ (chosen @ self._features).reshape(len(chosen), -1, 1)
            by_choice = faced.reshape(*chosen.shape[:2], -1) @ self._features.T
            is_best = sweep.mode == BEST_RESPOND
            by_type = by_choice.max(1) if is_best else (mix[player] * by_choice).sum(1)
            if sweep.mode == LEARN:
                self._strategy_sums[other] += np.float32(sweep.weight) * chosen
                keep = np.float32(sweep.keep_positive), np.float32(sweep.keep_negative)
                self._regrets[player] *= np.where(self._regrets[player] > 0, *keep)
                self._regrets[player] += by_choice - by_type[:, None]
            values[player] = by_type.take(self._types, axis=1)
        return values
