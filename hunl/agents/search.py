"""What the agents that solve as they play have in common."""

from abc import abstractmethod
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from contextlib import AbstractContextManager
from functools import cache
from typing import Generic, TypeVar

from threadpoolctl import ThreadpoolController

from hunl.agents.base import Agent, Policy
from hunl.agents.baselines import uniform
from hunl.game.arrays import Floats
from hunl.game.equity import opposing_mass
from hunl.game.rules import CALL, Game
from hunl.game.state import State
from hunl.game.suits import canonical_board

_Solved = TypeVar("_Solved")


class SearchAgent(Agent):
    """It solves in standard suits, so that renaming the suits only renames the answer."""

    suit_symmetric = True

    def policy(self, state: State) -> Policy:
        self.require_game(state.game)
        if not state.can_fold and state.raise_range is None:
            return uniform(CALL)
        with _one_thread():
            actions, probs = self._solved_policy(_in_standard_suits(state))
        return Policy(actions, probs[canonical_board(state.board).hands])

    def value(self, state: State, ranges: Floats, position: int) -> float | None:
        """From the opponent's counterfactual values, which hold for any range of theirs."""
        if state.history == ((),) or (not state.history[-1] and not state.cards_due):
            return None
        with _one_thread():
            found = self._range_and_values(_in_standard_suits(state), position)
        if found is None:
            return None
        own_range, values = (it[canonical_board(state.board).hands] for it in found)
        theirs = ranges[1 - position]
        meetings = theirs @ opposing_mass(own_range)
        return float(-(theirs @ values) / meetings) if meetings else None

    @abstractmethod
    def _solved_policy(self, state: State) -> Policy: ...

    @abstractmethod
    def _range_and_values(self, state: State, me: int) -> tuple[Floats, Floats] | None:
        """Its own range and the opponent's values against it, just after an action.

        None where they would take a solve that play is unlikely to need.
        """

    def require_game(self, game: Game) -> None:
        """Raises ValueError for one that it cannot play."""
        if not is_full_no_limit(game):
            raise ValueError("it plays only no-limit hold'em with four streets")


class Solves(Generic[_Solved]):
    """The latest solves of each street. Pre-flop lines come back in every hand."""

    def __init__(self, sizes: Sequence[int]) -> None:
        self._sizes = sizes
        self._kept: list[OrderedDict[Hashable, _Solved]] = [OrderedDict() for _ in sizes]

    def find(self, street: int, key: Hashable) -> _Solved | None:
        if key in self._kept[street]:
            self._kept[street].move_to_end(key)
        return self._kept[street].get(key)

    def get(self, street: int, key: Hashable, solve: Callable[[], _Solved]) -> _Solved:
        solved, kept = self.find(street, key), self._kept[street]
        if solved is None:
            solved = kept[key] = solve()
            if len(kept) > self._sizes[street]:
                kept.popitem(last=False)
        return solved


def is_full_no_limit(game: Game) -> bool:
    return not game.is_limit and game.streets == 4 and game.max_raises is None


def by_street(iterations: int | Sequence[int]) -> tuple[int, ...]:
    counts = tuple(iterations) if isinstance(iterations, Sequence) else (iterations,) * 4
    if len(counts) != 4 or not all(isinstance(it, int) and it > 0 for it in counts):
        raise ValueError(f"iterations is one whole number above 0, or four: {iterations!r}")
    return counts


def _one_thread() -> AbstractContextManager[object]:
    """CFR amplifies the last bits of a sum, and those depend on how many threads share it."""
    return _thread_pools().limit(limits=1)  # type: ignore[no-any-return]


_thread_pools = cache(ThreadpoolController)


def _in_standard_suits(state: State) -> State:
    return State.from_acpc(state.betting, canonical_board(state.board).board, state.game)
