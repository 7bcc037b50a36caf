"""What the end of a street is worth, when the betting would go on."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from hunl.game.arrays import Floats, Ints
from hunl.game.cards import NUM_HANDS
from hunl.game.state import State
from hunl.solver.passes import Sweep
from hunl.solver.strategies import PolicyFunction
from hunl.solver.tree import Tree
from hunl.solver.update_rules import UpdateRule


class Frontier(NamedTuple):
    """What a solver tells its leaves once."""

    tree: Tree
    hands: Ints  # the hand in each slot; a few slots after them are padding
    slots: int
    rule: UpdateRule
    track_values: bool
    symmetric_in: Floats | None  # [any, 1326]: suits that these do not tell apart are alike

    def slot_of(self) -> Ints:
        """[hand]: its slot, or 0 if it has none."""
        slots = np.zeros(NUM_HANDS, dtype=np.intp)
        slots[self.hands] = np.arange(len(self.hands))
        return slots


class Leaves(ABC):
    """The values of all of a tree's leaves. A solver makes its own from a `Frontier`."""

    adds_to_check_down = False
    """Whether `values` gives only the difference from checking down."""

    needs_own_reach = False
    """Whether a player's values depend on their own reach as well as on the opponent's."""

    orbits: Ints | None = None
    """For each slot, the first slot that must play like it, if the leaves rely on that."""

    @abstractmethod
    def values(self, reach: Floats, sweep: Sweep) -> Floats | None:
        """reach[player, leaf, slot] -> counterfactual values in chips, of the same shape.

        Only the rows of the players `sweep.first` to `sweep.last` are read. `None` is all zeros.
        """

    def strategy(self, leaf: int, state: State) -> Floats:
        """[hand, action]: the average strategy at a state after that leaf."""
        raise ValueError(f"the solver has no strategy after the street's end, at {state}")

    def values_after(self, leaf: int, state: State, reach: Floats, sweep: Sweep) -> Floats:
        """[player, hand]: the values at a state after that leaf, given reach[player, slot] at it.

        In the mode `LEARN` they are the recorded ones, times `sweep.weight`, where there are any.
        """
        raise ValueError(f"the solver has no values after the street's end, at {state}")

    def load(self, policy: PolicyFunction) -> None:  # noqa: B027
        """Make `policy` the average strategy after the leaves, if they hold one."""


MakeLeaves: TypeAlias = Callable[[Frontier], Leaves]


class LeafBatch(NamedTuple):
    """All leaves of a tree, as a leaf function sees them."""

    board: tuple[int, ...]
    states: list[State]
    pots: Floats  # [leaf]: both players' chips
    ranges: Floats  # [player, leaf, 1326]: each sums to 1. The array is reused.
    players: range  # whose values are wanted
    iteration: int  # from 1; 0 when average strategies are being measured


LeafFunction: TypeAlias = Callable[[LeafBatch], Floats]


def check_down() -> MakeLeaves:
    """Leaves at which both players check to the showdown."""
    return _CheckDown


def leaf_function(function: LeafFunction, *, adds_to_check_down: bool = False) -> MakeLeaves:
    """Leaves that one call of `function` values all at once: a network, or rollouts.

    It returns `values[player, leaf, 1326]`: counterfactual values against the opponent's
    normalised range, in units of one player's share of the pot. If `adds_to_check_down`, it
    returns only their difference from the exact check-down values, which the solver computes.
    """
    return partial(_Function, function=function, adds_to_check_down=adds_to_check_down)


class _CheckDown(Leaves):
    adds_to_check_down = True

    def __init__(self, frontier: Frontier) -> None:
        del frontier

    def values(self, reach: Floats, sweep: Sweep) -> None:
        return None


class _Function(Leaves):
    needs_own_reach = True

    def __init__(
        self, frontier: Frontier, function: LeafFunction, adds_to_check_down: bool
    ) -> None:
        self.adds_to_check_down = adds_to_check_down
        self._function = function
        self._board = frontier.tree.root.board
        self._states = [frontier.tree.states[leaf] for leaf in frontier.tree.leaves]
        self._pots = np.array([state.pot for state in self._states], dtype=np.float32)
        self._hands = frontier.hands
        self._slot_of = frontier.slot_of()
        self._absent = np.setdiff1d(np.arange(NUM_HANDS), self._hands)
        self._hand_of = np.resize(self._hands, frontier.slots)
        self._ranges = np.zeros((2, len(self._states), NUM_HANDS), dtype=np.float32)

    def values(self, reach: Floats, sweep: Sweep) -> Floats:
        ranges = reach.take(self._slot_of, axis=2, out=self._ranges, mode="clip")
        ranges[..., self._absent] = 0
        mass = ranges.sum(axis=2, keepdims=True)
        ranges *= 1 / mass
        players = range(sweep.first, sweep.last + 1)
        batch = LeafBatch(self._board, self._states, self._pots, ranges, players, sweep.iteration)
        values = np.asarray(self._function(batch), dtype=np.float32)
        if values.shape != ranges.shape:
            raise ValueError(f"the leaf function must return {ranges.shape}, not {values.shape}")
        values = values.take(self._hand_of, axis=2, mode="clip")
        if not np.isfinite(values[sweep.first : sweep.last + 1]).all():
            raise ValueError(f"the leaf function's values are not finite after {self._states[0]}")
        values *= mass[::-1] * (self._pots[:, None] / 2)
        return values
