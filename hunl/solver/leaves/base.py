"""Values at the depth limit: the leaves, where a street ends and more betting would follow."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hunl.game.cards import NUM_HANDS
from hunl.game.state import State
from hunl.runtime.arrays import Floats, Ints
from hunl.solver.passes import LEARN, Sweep
from hunl.solver.strategies import PolicyFunction
from hunl.solver.tree import Tree
from hunl.solver.update_rules import UpdateRule


class LeafSetup(NamedTuple):
    """What a solver passes to its `Leaves` when it creates them."""

    tree: Tree
    hands: Ints  # [slot]: the hand in each slot
    slots: int  # the number of hands, rounded up to whole vectors
    rule: UpdateRule
    track_values: bool

    @property
    def states(self) -> list[State]:
        """The state at each leaf."""
        return [self.tree.states[leaf] for leaf in self.tree.leaves]

    def by_slot(self, by_hand: NDArray[Any]) -> NDArray[Any]:
        """[slot, ...] from [hand, ...], with zeros in the slots that have no hand."""
        by_slot = np.zeros((self.slots, *by_hand.shape[1:]), by_hand.dtype)
        by_slot[: len(self.hands)] = by_hand[self.hands]
        return by_slot


class Leaves(ABC):
    """A way to value all the leaves of a tree. Each solver creates its own from a `LeafSetup`."""

    adds_to_check_down = False
    """If true, `values` gives only the value over checking down, and the solver adds the rest."""

    needs_own_reach = False
    """Whether a player's values depend on their own reach as well as on the opponent's."""

    @abstractmethod
    def values(self, reach: Floats, sweep: Sweep) -> Floats | None:
        """[player, leaf, slot]: counterfactual values in chips, given `reach` of the same shape.

        The solver reads only the values of the sweep's players. `None` stands for all zeros.
        """

    def strategy(self, leaf: int, state: State) -> Floats:
        """[hand, action]: the average strategy at a state on the street after `leaf`."""
        raise ValueError(f"the solver has no strategy after the street's end, at {state}")

    def values_after(self, leaf: int, state: State, reach: Floats, sweep: Sweep) -> Floats:
        """[player, hand]: the counterfactual values at a state on the street after `leaf`.

        `reach[player, slot]` is the reach at the leaf. The mode `LEARN` updates nothing here: it
        asks for the sums over the iterations, times `sweep.weight`. Where no sums were kept, the
        values of the average strategies are returned instead.
        """
        raise ValueError(f"the solver has no values after the street's end, at {state}")

    def load(self, policy: PolicyFunction) -> None:  # noqa: B027
        """Make `policy` the next street's average strategy, if these leaves solve that street."""


MakeLeaves: TypeAlias = Callable[[LeafSetup], Leaves]


class ExactStreets:
    """The result of `exact_last_street`. A solver that gets it has more streets, and no leaves."""

    def __init__(self, threads: int = 1) -> None:
        self.threads = threads

    def __call__(self, setup: LeafSetup) -> Leaves:
        raise ValueError("exact streets are solved by the solver itself, and cannot be wrapped")


def exact_last_street(threads: int = 1) -> MakeLeaves:
    """Value the leaves by solving every street up to the last, for every deal and every hand.

    This is a `Solver`'s default. The solver raises ValueError if over two streets are to come.

    Args:
        threads: How many threads share the deals. The result is the same for any number.

    Returns:
        The `leaves` argument for a `Solver`.

    Raises:
        ValueError: If `threads` is below 1.

    >>> from hunl import CALL
    >>> from hunl.solver import Solver, Tree, spot
    >>> turn = spot("Ks7d2c9h", pot=1000, stack=1000)
    >>> solver = Solver(Tree(turn), np.ones((2, 1326)), leaves=exact_last_street(threads=2)).run(5)
    >>> actions, probs = solver.strategy(turn.apply(CALL).apply(CALL).deal("As"))
    >>> actions, probs.shape
    ((1, 1500), (1326, 2))
    """
    if threads < 1:
        raise ValueError(f"threads must be 1 or more, not {threads}")
    return ExactStreets(threads)


class LeafBatch(NamedTuple):
    """The argument of a leaf function: all the leaves of a tree, in one iteration.

    Attributes:
        board: The board of the street that is ending. The next cards have not been dealt.
        states: The state at each leaf.
        pots: `pots[leaf]`: the chips that both players together have put in.
        ranges: `ranges[player, leaf, hand]`: the current ranges, each normalised to sum to 1. The
            next call overwrites this array, so copy what you want to keep.
        players: The players whose values the solver will read.
        iteration: The CFR iteration, from 1. It is 0 when the solver is only measuring its average
            strategies.

    >>> from hunl.solver import Solver, Tree, spot
    >>> def show(batch):
    ...     print(batch.iteration, list(batch.players), batch.pots.tolist(), batch.ranges.shape)
    ...     return np.zeros_like(batch.ranges)
    >>> tree = Tree(spot("Ks7d2c", pot=600, stack=3000), bets=[])
    >>> solver = Solver(tree, np.ones((2, 1326)), leaves=leaf_function(show)).run(1)
    1 [0] [600.0] (2, 1, 1326)
    1 [1] [600.0] (2, 1, 1326)
    """

    board: tuple[int, ...]
    states: list[State]
    pots: Floats
    ranges: Floats
    players: range
    iteration: int


LeafFunction: TypeAlias = Callable[[LeafBatch], Floats]


def check_down() -> MakeLeaves:
    """Value each leaf as if both players then checked to the showdown. It works on any street.

    Returns:
        The `leaves` argument for a `Solver`.

    >>> from hunl import parse_range
    >>> from hunl.solver import Solver, Tree, spot
    >>> tree = Tree(spot("AsKsQs", pot=600, stack=3000), bets=[])
    >>> royal_flush, pair = parse_range("JsTs"), parse_range("22")
    >>> round(Solver(tree, [royal_flush, pair], leaves=check_down()).value())
    300
    """
    return _CheckDown


def leaf_function(function: LeafFunction, *, adds_to_check_down: bool = False) -> MakeLeaves:
    """Value the leaves with your own function, such as a value network or rollouts.

    The function is called once per iteration, or twice if the update rule alternates. The solver
    raises ValueError if its result has the wrong shape or is not finite.

    Args:
        function: Takes a `LeafBatch` and returns `values[player, leaf, hand]`: counterfactual
            values against the opponent's normalised range, in units of half the leaf's pot.
        adds_to_check_down: If true, the function returns only how much each value exceeds that of
            checking down. The solver computes the check-down values exactly, and adds them.

    Returns:
        The `leaves` argument for a `Solver`.

    >>> from hunl.solver import Solver, Tree, spot
    >>> def position_pays(batch):
    ...     return np.array([-0.1, 0.1])[:, None, None] * np.ones_like(batch.ranges)
    >>> leaves = leaf_function(position_pays, adds_to_check_down=True)
    >>> tree = Tree(spot("Ks7d2c", pot=600, stack=3000), bets=[])
    >>> Solver(tree, np.ones((2, 1326)), leaves=leaves).value() < 0
    True
    """
    return partial(_Function, function=function, adds_to_check_down=adds_to_check_down)


def once_per_iteration(leaves: MakeLeaves) -> MakeLeaves:
    """The leaves of a `leaf_function`, asked only once in an iteration of alternating updates.

    A network gives both players' values in one call. Position 1 uses those from before position 0's
    update, scaled to the new reach, so only the folds and showdowns see that update in full.
    """
    return lambda setup: _OncePerIteration(leaves(setup))


class _OncePerIteration(Leaves):
    def __init__(self, leaves: Leaves) -> None:
        self.adds_to_check_down = leaves.adds_to_check_down
        self.needs_own_reach = leaves.needs_own_reach
        self._leaves = leaves
        self._per_mass: Floats | None = None

    def values(self, reach: Floats, sweep: Sweep) -> Floats | None:
        if sweep.mode != LEARN:
            return self._leaves.values(reach, sweep)
        mass = reach[0].sum(axis=1, keepdims=True)
        if sweep.first_player == 1:
            return None if self._per_mass is None else self._per_mass * mass
        values = self._leaves.values(reach, sweep._replace(last_player=1))
        self._per_mass = None if values is None else values / mass
        return values


class _CheckDown(Leaves):
    adds_to_check_down = True

    def __init__(self, setup: LeafSetup) -> None:
        del setup

    def values(self, reach: Floats, sweep: Sweep) -> None:
        return None


class _Function(Leaves):
    needs_own_reach = True

    def __init__(self, setup: LeafSetup, function: LeafFunction, adds_to_check_down: bool) -> None:
        self.adds_to_check_down = adds_to_check_down
        self._function = function
        self._board = setup.tree.root.board
        self._states = setup.states
        self._pots = np.array([state.pot for state in self._states], dtype=np.float32)
        self._hands = setup.hands
        self._slot_of = np.zeros(NUM_HANDS, dtype=np.intp)
        self._slot_of[setup.hands] = np.arange(len(setup.hands))
        self._absent = np.setdiff1d(np.arange(NUM_HANDS), self._hands)
        self._hand_of = np.resize(self._hands, setup.slots)
        self._ranges = np.zeros((2, len(self._states), NUM_HANDS), dtype=np.float32)

    def values(self, reach: Floats, sweep: Sweep) -> Floats:
        ranges = reach.take(self._slot_of, axis=2, out=self._ranges, mode="clip")
        ranges[..., self._absent] = 0
        mass = ranges.sum(axis=2, keepdims=True)
        ranges *= 1 / mass
        players = sweep.players
        batch = LeafBatch(self._board, self._states, self._pots, ranges, players, sweep.iteration)
        values = np.asarray(self._function(batch), dtype=np.float32)
        if values.shape != ranges.shape:
            raise ValueError(f"the leaf function must return {ranges.shape}, not {values.shape}")
        values = values.take(self._hand_of, axis=2, mode="clip")
        if not np.isfinite(values[sweep.first_player : sweep.last_player + 1]).all():
            raise ValueError(f"the leaf function's values are not finite after {self._states[0]}")
        # Back to chips, and from the opponent's normalised range to their actual reach.
        values *= mass[::-1] * (self._pots[:, None] / 2)
        return values
