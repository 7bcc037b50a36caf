"""What the agents that solve as they play have in common."""

from abc import abstractmethod
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from contextlib import AbstractContextManager
from functools import cache
from typing import Generic, TypeVar

from threadpoolctl import ThreadpoolController

from hunl.agents.base import Agent, Policy, uniform
from hunl.game.cards.equity import opposing_mass
from hunl.game.cards.suits import canonical_board
from hunl.game.rules import CALL, Game, is_full_no_limit
from hunl.game.state import State
from hunl.runtime.arrays import Floats

MOST_RAISES = 200
"""In one hand. Each may need a solve that builds on the one before, and so a deeper recursion."""

_Solved = TypeVar("_Solved")


class SearchAgent(Agent):
    """An agent that solves a subgame to find each policy.

    It first renames the suits to those of `canonical_board`. So boards that differ only in suits
    share one solve, and get exactly the same play.
    """

    suit_symmetric = True

    def policy(self, state: State) -> Policy:
        self.require_game(state.game)
        self._require_line(state)
        if not state.can_fold and state.raise_range is None:
            return uniform(CALL)
        with one_thread():
            actions, probs = self._solved_policy(_in_canonical_suits(state))
        return Policy(actions, probs[canonical_board(state.board).hands])

    def value(self, state: State, ranges: Floats, position: int) -> float | None:
        """From the opponent's counterfactual values, which do not depend on their own range."""
        if state.history == ((),) or (not state.history[-1] and not state.cards_due):
            return None
        self._require_line(state)
        with one_thread():
            found = self._range_and_values(_in_canonical_suits(state), position)
        if found is None:
            return None
        own_range, values = (by_hand[canonical_board(state.board).hands] for by_hand in found)
        theirs = ranges[1 - position]
        joint_mass = theirs @ opposing_mass(own_range)
        return float(-(theirs @ values) / joint_mass) if joint_mass else None

    def _require_line(self, state: State) -> None:
        """Raises ValueError if the betting so far is longer than the agent can solve."""
        raises = sum(action > CALL for actions in state.history for action in actions)
        if raises > MOST_RAISES:
            raise ValueError(f"the hand has {raises} raises, over its limit of {MOST_RAISES}")

    @abstractmethod
    def _solved_policy(self, state: State) -> Policy:
        """The policy at a state with canonical suits, where the player has a choice."""

    @abstractmethod
    def _range_and_values(self, state: State, me: int) -> tuple[Floats, Floats] | None:
        """The range of position `me`, and the opponent's counterfactual values against it.

        `state` comes just after an action. The result is None where it would need a solve that
        play itself is unlikely to need.
        """

    def require_game(self, game: Game) -> None:
        """Raises ValueError if the agent cannot play `game`."""
        if not is_full_no_limit(game):
            raise ValueError("it plays only no-limit hold'em with four streets")


class SolveCache(Generic[_Solved]):
    """A least-recently-used cache of solves, with a separate part for each street.

    Pre-flop lines recur from hand to hand, so the solves of later streets must not evict them.

    Args:
        sizes: How many solves to keep for each street.
    """

    def __init__(self, sizes: Sequence[int]) -> None:
        self._sizes = sizes
        self._kept: list[OrderedDict[Hashable, _Solved]] = [OrderedDict() for _ in sizes]

    def find(self, street: int, key: Hashable) -> _Solved | None:
        """The cached solve, or None."""
        if key in self._kept[street]:
            self._kept[street].move_to_end(key)
        return self._kept[street].get(key)

    def get(self, street: int, key: Hashable, solve: Callable[[], _Solved]) -> _Solved:
        """The cached solve, or else the result of `solve`, which is then cached."""
        solved, kept = self.find(street, key), self._kept[street]
        if solved is None:
            solved = kept[key] = solve()
            if len(kept) > self._sizes[street]:
                kept.popitem(last=False)
        return solved


def by_street(iterations: int | Sequence[int]) -> tuple[int, ...]:
    """An `iterations` option as one count for each street. Raises ValueError for a bad one."""
    counts = tuple(iterations) if isinstance(iterations, Sequence) else (iterations,) * 4
    if len(counts) != 4 or not all(isinstance(count, int) and count > 0 for count in counts):
        raise ValueError(f"iterations is one whole number above 0, or four: {iterations!r}")
    return counts


def one_thread() -> AbstractContextManager[object]:
    """Limits BLAS to one thread: a sum's rounding depends on the threads, and CFR amplifies it."""
    return _thread_pools().limit(limits=1)  # type: ignore[no-any-return]


_thread_pools = cache(ThreadpoolController)


def _in_canonical_suits(state: State) -> State:
    return State.from_acpc(state.betting, canonical_board(state.board).board, state.game)
