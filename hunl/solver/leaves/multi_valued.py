"""Multi-valued leaves (Brown, Sandholm and Amos, 2018).

At each leaf one player, the chooser, picks one of several continuation strategies for the rest of
the game. The other player's solution must therefore do well against all of them.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from hunl.game.state import State
from hunl.runtime.arrays import Floats, Ints
from hunl.solver.leaves.base import LeafSetup, Leaves, MakeLeaves
from hunl.solver.passes import BEST_RESPOND, LEARN, REACH_FLOOR, Sweep


class Continuations(NamedTuple):
    """The chooser's value over checking down with each continuation strategy, in factored form.

    When the chooser's hand i meets hand j, that value is
    `features[j] @ gains[leaf, :, choice, types[i]]`, in units of the leaf's stake. The solver sums
    it over all j, even those that share a card with i. To make up for that, `gains` must be
    averages in which such impossible pairs count as 0.
    """

    chooser: int  # the position that chooses
    types: Ints  # [hand]: each hand's type; all hands of a type make the same choice
    features: Floats  # [hand, feature]: describes the other player's hands
    gains: Floats  # [leaf, feature, choice, type]


def multi_valued(continuations: Callable[[list[State]], Continuations]) -> MakeLeaves:
    """The `leaves` argument for a `Solver` in which one player chooses a continuation at each leaf.

    `continuations` is called once, with the states at the tree's leaves.
    """
    return partial(_MultiValued, continuations=continuations)


class _MultiValued(Leaves):
    adds_to_check_down = True

    def __init__(
        self, setup: LeafSetup, continuations: Callable[[list[State]], Continuations]
    ) -> None:
        states = [setup.tree.states[leaf] for leaf in setup.tree.leaves]
        self._chooser, types, features, over_check_down = continuations(states)
        leaves, feature_count, choices, type_count = over_check_down.shape
        stakes = np.array([state.stake for state in states], dtype=np.float32)
        self._over_check_down = (
            over_check_down.reshape(leaves, feature_count, -1).astype(np.float32)
            * stakes[:, None, None]
        )
        padding = ((0, setup.slots - len(setup.hands)), (0, 0))
        self._features = np.pad(features[setup.hands].astype(np.float32), padding)
        self._types = np.pad(types[setup.hands], padding[0])
        self._one_hot = np.pad(np.eye(type_count, dtype=np.float32)[types[setup.hands]], padding)
        self._regrets, self._strategy_sums = np.zeros(
            (2, leaves, choices, type_count), dtype=np.float32
        )

    def values(self, reach: Floats, sweep: Sweep) -> Floats:
        chooser, values = self._chooser, np.zeros_like(reach)
        source = self._regrets if sweep.mode == LEARN else self._strategy_sums
        mix = np.maximum(source, np.float32(1e-30))  # [leaf, choice, type]
        mix /= mix.sum(axis=1, keepdims=True)
        if sweep.first_player <= 1 - chooser <= sweep.last_player:
            chosen = mix * (reach[chooser] @ self._one_hot + np.float32(REACH_FLOOR))[:, None]
            if sweep.mode == LEARN:
                self._strategy_sums += np.float32(sweep.weight) * chosen
            by_feature = self._over_check_down @ chosen.reshape(len(mix), -1, 1)
            values[1 - chooser] = -by_feature[..., 0] @ self._features.T
        if sweep.first_player <= chooser <= sweep.last_player:
            opposing_features = reach[1 - chooser] @ self._features
            by_choice = (opposing_features[:, None] @ self._over_check_down).reshape(mix.shape)
            by_type = by_choice.max(1) if sweep.mode == BEST_RESPOND else (mix * by_choice).sum(1)
            if sweep.mode == LEARN:
                keep = np.float32(sweep.keep_positive), np.float32(sweep.keep_negative)
                self._regrets *= np.where(self._regrets > 0, *keep)
                self._regrets += by_choice - by_type[:, None]
            values[chooser] = by_type.take(self._types, axis=1)
        return values
