"""What each action is worth to each hand, by solves with `belief-search`'s trees and networks.

Each street is solved once for both players, with the bets that were really made added to its tree.
Both ranges follow from those solves by Bayes' rule, whoever played the hand.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from hunl.agents.search.base import SolveCache, one_thread
from hunl.agents.search.nested import Solution
from hunl.agents.zoo.belief_search.agent import BeliefSearch
from hunl.agents.zoo.belief_search.subgames import BETS, ROUGH_RIVER_BETS
from hunl.game.bets import raises_so_far
from hunl.game.cards import live_hands
from hunl.game.cards.equity import opposing_mass
from hunl.game.rules import FOLD, MAX_CHIPS, Game, is_full_no_limit
from hunl.game.state import State
from hunl.runtime.arrays import Floats
from hunl.solver import Gadget, Menu, Tree

_KEPT = 64, 8, 8, 8  # solves, by street
_RIVER = 3
_ALIKE = 1.5  # the largest ratio of two bets that count as alike
_SURPRISE = 0.002  # the share of a range that is taken to play any line, by mistake
_LEAST_UNBLOCKED = 1e-4  # of the opposing range. Less is lost in the rounding of card removal

_Bets: TypeAlias = list[tuple[State, int]]
_Start: TypeAlias = tuple[Floats, Gadget | None]


class Advice(NamedTuple):
    """Sound play at one decision."""

    actions: tuple[int, ...]
    probs: Floats  # [hand, action]
    chips: Floats  # [hand, action]: net, for the whole hand. NaN if it cannot meet the other range


def can_grade(game: Game) -> bool:
    """Whether it is no-limit hold'em with four streets, and a stack is known."""
    return is_full_no_limit(game) and min(game.stacks) < MAX_CHIPS


class Grader:
    """`effort` multiplies the iterations of each solve."""

    def __init__(self, effort: float = 1.0) -> None:
        self._agent = BeliefSearch(effort)
        self._subgames = self._agent.subgames
        self._solves: SolveCache[Solution] = SolveCache(_KEPT)

    def advice(self, end: State, also: Sequence[int] = ()) -> list[Advice]:
        """For each decision on the way to `end`, and for `end` too if a player is to act there.

        The actions in `also` are added to the tree at `end`.
        """
        self._agent.require_game(end.game)
        with one_thread():
            return [_advice(solution, state) for state, solution in self.solves(end, also)]

    def solves(self, end: State, also: Sequence[int] = ()) -> Iterator[tuple[State, Solution]]:
        """Each of those decisions, with the solve that holds it."""
        line = list(end.decisions())
        states = [*(state for state, _ in line), *([end] if end.player >= 0 else [])]
        added = [(state, action) for state, action in line if action not in BETS.actions(state)]
        start: _Start | None = np.array([_any_hand(states[0])] * 2), None
        key: tuple[object, ...] = ()  # it names the earlier solves too, which gave the ranges
        for number, state in enumerate(states):
            if start is not None:
                ahead = [each for each in states[number:] if each.street == state.street]
                made = [step for step in added if step[0] in ahead]
                asked = [(end, action) for action in also if end in ahead]
                key = key, state, tuple(made), tuple(asked)
                solve = partial(self._solve, state, made, asked, *start)
                solution = self._solves.get(state.street, key, solve)
            yield state, solution
            if number + 1 < len(states):
                start = _new_start(solution, *line[number], states[number + 1])

    def _solve(
        self, root: State, made: _Bets, asked: _Bets, ranges: Floats, gadget: Gadget | None
    ) -> Solution:
        """A bet that was made replaces a like size. Beside it, few hands would choose the bet."""
        levels = [*BETS.levels_on(root.street)]
        for state, action in made:
            level, size = raises_so_far(state), (action - state.stake) / (2 * state.stake)
            levels += levels[-1:] * (level + 2 - len(levels))
            ratios = {each: max(float(each) / size, size / float(each)) for each in levels[level]}
            if ratios[like := min(ratios, key=ratios.__getitem__)] <= _ALIKE:
                levels[level] = (size, *(each for each in ratios if each != like))
        bets = {_RIVER: ROUGH_RIVER_BETS, root.street: Menu.by_raises(*levels)}
        tree = Tree(root, bets, [state.apply(action) for state, action in made + asked])
        return self._subgames.solve(tree, ranges, gadget).solution


def _new_start(solution: Solution, before: State, action: int, state: State) -> _Start | None:
    """The ranges and gadget of a new solve from `state`, or None if `solution` still serves."""
    reach = solution.ranges(before.apply(action)) / solution.ranges().sum(axis=1, keepdims=True)
    if state.street > before.street:
        ranges = reach * live_hands(state.board) + _SURPRISE * _any_hand(state)
        return ranges / ranges.sum(axis=1, keepdims=True), None
    actor = before.player
    if reach[actor].sum() >= _SURPRISE:
        return None
    # The solve next to never gets here, so its range is noise. Instead a few hands must take the
    # action by mistake, and any other may join them where that gains.
    ranges = solution.ranges(before)
    totals = ranges.sum(axis=1, keepdims=True)
    values = solution.values(before)[actor] / totals[1 - actor]
    return ranges / totals, Gadget(actor, values, "aggressive", _SURPRISE)


def _any_hand(state: State) -> Floats:
    live = live_hands(state.board)
    return np.asarray(live / live.sum())


def _advice(solution: Solution, state: State) -> Advice:
    """From the values over the iterations. `Solver.action_values` would ask the networks again."""
    (actions, probs), me = solution.strategy(state), state.player
    values = np.column_stack([solution.values(state.apply(action))[me] for action in actions])
    opposing = solution.ranges(state)[1 - me]
    mass = opposing_mass(opposing)
    if state.can_fold and state.spent[me]:  # the very mass that those iterations met
        mass = values[:, actions.index(FOLD)] / -state.spent[me]
    meets = live_hands(state.board) & (mass > _LEAST_UNBLOCKED * opposing.sum())
    return Advice(actions, probs, values / np.where(meets, mass, np.nan)[:, None])
