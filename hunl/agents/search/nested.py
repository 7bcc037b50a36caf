"""Nested solving, as a pure function of the public state.

Each street is solved once from its start. The agent plays from that solution for as long as the
betting stays in its tree, and solves again after an action that the tree lacks. Modicum and
`belief-search` both work like this, and differ in how they set up each solve.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Generic, Protocol, TypeVar

from hunl.agents.base import Policy
from hunl.agents.search.base import SolveCache
from hunl.game.cards.suits import canonical_board
from hunl.game.state import State
from hunl.runtime.arrays import Floats
from hunl.solver import Tree


class Solution(Protocol):
    """What is read from a finished `Solver`, which explains each member."""

    @property
    def tree(self) -> Tree: ...

    def strategy(self, state: State | None = None) -> tuple[tuple[int, ...], Floats]: ...

    def ranges(self, state: State | None = None) -> Floats: ...

    def values(self, state: State | None = None) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Subgame:
    """One street from some state on, solved. Every state given to it has canonical suits."""

    solution: Solution

    def has_action(self, state: State, action: int) -> bool:
        """Whether the tree has `action` at `state`."""
        tree = self.solution.tree
        return action in tree.children[tree.node(state)]

    def line(self, state: State) -> list[tuple[State, int]]:
        """The decisions from the root to `state`."""
        return list(state.decisions())[sum(map(len, self.solution.tree.root.history)) :]

    def policy(self, state: State) -> Policy:
        """The solution's strategy, made equal for hands that are suit-isomorphic on this board.

        Rounding would otherwise give such hands slightly different strategies.
        """
        actions, probs = self.solution.strategy(state)
        return Policy(actions, canonical_board(state.board).symmetrised(probs.T).T)


_Subgame = TypeVar("_Subgame", bound=Subgame)


class NestedSolving(ABC, Generic[_Subgame]):
    """Solves and caches subgames. States have canonical suits, and `me` is the agent's position.

    Args:
        cache_sizes: How many subgames to keep for each street.
    """

    def __init__(self, cache_sizes: Sequence[int]) -> None:
        self._solves: SolveCache[_Subgame] = SolveCache(cache_sizes)

    def subgame(self, state: State, me: int) -> _Subgame:
        """The solved subgame whose tree contains `state`."""
        decisions = list(state.decisions())
        if not decisions or (not state.history[-1] and not state.cards_due):
            return self._solves.get(state.street, (state, me), lambda: self._from_start(state, me))
        before, action = decisions[-1]
        if known := self._solves.find(before.street, (state, me)):
            return known
        earlier = self.subgame(before, me)
        if earlier.has_action(before, action):
            return earlier
        solve = partial(self._with_action, earlier, before, action, me)
        return self._solves.get(before.street, (state, me), solve)

    def range_and_values(self, state: State, me: int) -> tuple[Floats, Floats] | None:
        """The range of `me` and the opponent's values after an action, unless it left the tree."""
        before, action = list(state.decisions())[-1]
        subgame = self.subgame(before, me)
        if not subgame.has_action(before, action) or state.board != before.board:
            return None
        return subgame.solution.ranges(state)[me], subgame.solution.values(state)[1 - me]

    def _last_street(self, state: State, me: int) -> _Subgame:
        """At the start of a later street, the subgame in which the street before it ended."""
        before, action = list(state.decisions())[-1]
        return self.subgame(before.apply(action), me)

    @abstractmethod
    def _from_start(self, state: State, me: int) -> _Subgame:
        """Solve a street from its start."""

    @abstractmethod
    def _with_action(self, earlier: _Subgame, before: State, action: int, me: int) -> _Subgame:
        """Solve again after an `action` at `before` that the tree of `earlier` lacks."""
