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
from hunl.solver.strategies import add_regrets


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


class ContinuationPairs(NamedTuple):
    """Position 0's value over checking down with each pair of continuations, in factored form.

    When position 0 has a hand of type i and chooses a, and position 1 has type j and chooses b, it
    is `features[i] @ gains[leaf, a, :, b, :] @ features[j]`, in units of the leaf's stake. As in
    `Continuations`, pairs of hands that share a card must count as 0 in these averages.
    """

    types: Ints  # [hand]: each hand's type; all hands of a type make the same choice
    features: Floats  # [type, feature]
    gains: Floats  # [leaf, position 0's choice, its feature, position 1's choice, its feature]


def multi_valued(continuations: Callable[[list[State]], Continuations]) -> MakeLeaves:
    """The `leaves` argument for a `Solver` in which one player chooses a continuation at each leaf.

    `continuations` is called once, with the states at the tree's leaves.
    """
    return partial(_MultiValued, continuations=continuations)


def both_choose(continuations: Callable[[list[State]], ContinuationPairs]) -> MakeLeaves:
    """As `multi_valued`, but each player chooses, without seeing the other's choice.

    The paper suggests this, so that neither has an advantage at the depth limit. One solve then
    serves both seats.
    """
    return partial(_BothChoose, continuations=continuations)


class _Choices:
    """One player's choice of a continuation at each leaf, for each type of hand, learnt by CFR.

    Args:
        setup: The solver's.
        types: [hand]: each hand's type.
        shape: The numbers of leaves, of choices and of types.
    """

    def __init__(self, setup: LeafSetup, types: Ints, shape: tuple[int, int, int]) -> None:
        self._types = setup.by_slot(types)
        self._one_hot = setup.by_slot(np.eye(shape[2], dtype=np.float32)[types])
        self._regrets, self._strategy_sums = np.zeros((2, *shape), dtype=np.float32)

    def descend(self, reach: Floats, sweep: Sweep) -> Floats:
        """[leaf, choice, type]: the player's reach after choosing, from `reach[leaf, slot]`."""
        chosen = self._mix(sweep) * (reach @ self._one_hot + np.float32(REACH_FLOOR))[:, None]
        if sweep.mode == LEARN:
            self._strategy_sums += np.float32(sweep.weight) * chosen
        return np.asarray(chosen)

    def ascend(self, values: Floats, sweep: Sweep) -> Floats:
        """[leaf, slot]: the player's values before choosing, from `values[leaf, choice × type]`."""
        values = values.reshape(self._regrets.shape)
        is_best = sweep.mode == BEST_RESPOND
        by_type = values.max(1) if is_best else (self._mix(sweep) * values).sum(1)
        if sweep.mode == LEARN:
            gains = values - by_type[:, None]
            add_regrets(self._regrets, gains, sweep.keep_positive, sweep.keep_negative)
        return np.asarray(by_type.take(self._types, axis=1))

    def _mix(self, sweep: Sweep) -> Floats:
        source = self._regrets if sweep.mode == LEARN else self._strategy_sums
        mix = np.maximum(source, np.float32(1e-30))
        return np.asarray(mix / mix.sum(axis=1, keepdims=True))


class _MultiValued(Leaves):
    adds_to_check_down = True

    def __init__(
        self, setup: LeafSetup, continuations: Callable[[list[State]], Continuations]
    ) -> None:
        self._chooser, types, features, gains = continuations(setup.states)
        self._gains = _in_chips(gains.reshape(*gains.shape[:2], -1), setup)
        self._features = setup.by_slot(features.astype(np.float32))
        self._choices = _Choices(setup, types, (len(gains), gains.shape[2], gains.shape[3]))

    def values(self, reach: Floats, sweep: Sweep) -> Floats:
        chooser, values = self._chooser, np.zeros_like(reach)
        if 1 - chooser in sweep.players:
            chosen = self._choices.descend(reach[chooser], sweep)
            by_feature = self._gains @ chosen.reshape(len(chosen), -1, 1)
            values[1 - chooser] = -by_feature[..., 0] @ self._features.T
        if chooser in sweep.players:
            opposing_features = reach[1 - chooser] @ self._features
            values[chooser] = self._choices.ascend(opposing_features[:, None] @ self._gains, sweep)
        return values


class _BothChoose(Leaves):
    adds_to_check_down = True

    def __init__(
        self, setup: LeafSetup, continuations: Callable[[list[State]], ContinuationPairs]
    ) -> None:
        types, features, gains = continuations(setup.states)
        leaves, choices, size = len(gains), gains.shape[1], gains.shape[1] * gains.shape[2]
        first = _in_chips(gains.reshape(leaves, size, size), setup)
        self._payoffs = first, np.ascontiguousarray(-first.swapaxes(1, 2))
        self._features = features.astype(np.float32)
        self._choices = [_Choices(setup, types, (leaves, choices, len(features))) for _ in range(2)]

    def values(self, reach: Floats, sweep: Sweep) -> Floats:
        values = np.zeros_like(reach)
        opposing = [self._choices[1 - own].descend(reach[1 - own], sweep) for own in sweep.players]
        for player, chosen in zip(sweep.players, opposing, strict=True):
            faced = self._payoffs[player] @ (chosen @ self._features).reshape(len(chosen), -1, 1)
            by_choice = faced.reshape(*chosen.shape[:2], -1) @ self._features.T
            values[player] = self._choices[player].ascend(by_choice, sweep)
        return values


def _in_chips(gains: Floats, setup: LeafSetup) -> Floats:
    """`gains[leaf, :, :]`, from units of each leaf's stake."""
    stakes = np.array([state.stake for state in setup.states], dtype=np.float32)
    return gains.astype(np.float32) * stakes[:, None, None]
