"""Labels from `belief-search`'s solves, at the ranges that the student itself brings to a street.

How often a player must call or bluff depends on the range that it really holds. A student's ranges
drift from its teacher's, so the teacher's own play gives it the wrong frequencies. Here the student
plays both seats up to a street, and the teacher solves that street from the student's ranges.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from hunl.agents.base import Agent, Policy, draw_index
from hunl.agents.search.nested import Solution
from hunl.agents.zoo.belief_search.subgames import BeliefSubgames
from hunl.game.bets import raises_so_far
from hunl.game.cards import NUM_HANDS, live_hands
from hunl.game.deal import deal_next
from hunl.game.rules import CALL
from hunl.game.state import State
from hunl.runtime.arrays import Floats
from hunl.solver import Tree
from hunl.train.distilled.labelling import Label, draw_game, label_of

_NEXT_STREETS = (1, 3, 2)  # how many lines go on after the pre-flop, each flop and each turn
_EFFORTS = (1.0, 0.5, 0.3, 0.3)  # by street. The student's errors dwarf those of a short solve
_STRAYING = 0.6  # the chance that the stray player of a deal ignores its strategy at a decision
_STRAY_SIZES, _ADDED_SIZES = (0.15, 3), (0.12, 10)  # in pots
_TOWARDS_LARGE_POTS = 0.7  # an action is drawn by its chance times its stake to this power
# For the other player and for the stray one: the least chance that Bayes' rule gives an action,
# and the share of any two cards in the range at a solve.
_DOUBTS, _ANY_CARDS = (0.002, 0.02), (0.03, 0.1)
_STRAYS_WEIGHT = 0.4  # of its labels, since the student seldom plays such lines itself
_WITH_ADDED_SIZES = 0.5  # the share of solves in which the stray player has further sizes
_ALL_IN_WEIGHT = 0.2  # beside 1 for all the other raises together
_STAKE_POWER = 0.5  # a decision counts with its chance times its stake to this power
_RAREST_LINE, _LIGHTEST_LABEL = 0.001, 0.06


class OwnRanges:
    """The labels of one deal. One player *strays* at times, as a learner or an attacker would."""

    def __init__(self, teacher: BeliefSubgames, student: Agent, rng: np.random.Generator) -> None:
        self._teacher, self._policy, self._rng = teacher, cache(student.policy), rng
        self._stray = int(rng.integers(2))

    def play(self) -> Iterator[Label]:
        return self._later_streets(State(draw_game(self._rng)), np.ones((2, NUM_HANDS)))

    def _later_streets(self, start: State, start_ranges: Floats) -> Iterator[Label]:
        for _ in range(_NEXT_STREETS[start.street]):
            state, ranges = start, start_ranges.copy()
            while state.player >= 0:
                action, likelihood = self._act(state, ranges[state.player])
                ranges[state.player] *= likelihood
                state = state.apply(action)
            if not state.is_terminal:
                state = deal_next(state, self._rng)
                ranges *= live_hands(state.board)
                yield from self._solve(state, ranges)
                if state.street < len(_NEXT_STREETS):
                    yield from self._later_streets(state, ranges)

    def _act(self, state: State, own_range: Floats) -> tuple[int, Floats]:
        """A call or a raise short of all-in, and how likely each hand is taken to make it."""
        actions, probs = self._policy(state)
        totals, high, is_stray = np.array(actions), max(state.spent), state.player == self._stray
        is_raise = (totals > CALL) & (totals < min(state.game.stacks))
        if is_stray and self._rng.random() < _STRAYING:
            raises = is_raise.any() and self._rng.random() < 0.5 / (1 + raises_so_far(state))
            action = self._random_raise(state, _STRAY_SIZES) if raises else CALL
        else:
            chances = (own_range @ probs + 1e-9) * np.maximum(totals, high) ** _TOWARDS_LARGE_POTS
            action = actions[draw_index(chances * (is_raise | (totals == CALL)), self._rng)]
        alike = 1.0 * (totals == action)
        if is_stray and action > CALL:  # the student's sizes count by how near they are
            ratios = (totals[is_raise] - high) / (action - high)
            alike[is_raise] = np.minimum(ratios, 1 / ratios) ** 2
        return action, probs @ alike + _DOUBTS[is_stray]

    def _random_raise(self, state: State, sizes: tuple[float, float]) -> int:
        return state.raise_to(np.exp(self._rng.uniform(*np.log(sizes))))

    def _solve(self, root: State, ranges: Floats) -> Iterator[Label]:
        live = live_hands(root.board)
        shares = np.array([[_ANY_CARDS[seat == self._stray]] for seat in range(2)])
        ranges = (1 - shares) * ranges / ranges.sum(axis=1, keepdims=True)
        ranges += shares * live / live.sum()
        tree, weights = self._teacher.tree(root), {1 - self._stray: 1.0}
        if self._rng.random() < _WITH_ADDED_SIZES:
            # The stray player's strategy is then spread over sizes that the student does not have.
            tree = self._teacher.tree(root, *self._added_bets(tree))
        else:
            weights[self._stray] = _STRAYS_WEIGHT
        solution = self._teacher.solve(tree, ranges, effort=_EFFORTS[root.street]).solution
        for seat, weight in weights.items():
            yield from self._walk(solution, 0, seat, weight, ranges[seat])

    def _added_bets(self, tree: Tree) -> Iterator[State]:
        """Random sizes for the stray player: two for its bet, and one for some of its raises."""
        for state in (tree.states[node] for node in tree.children):
            if state.player == self._stray and state.raise_range:
                raises = raises_so_far(state)
                for _ in range(2 if raises == 0 else raises == 1 and self._rng.random() < 0.5):
                    yield state.apply(self._random_raise(state, _ADDED_SIZES))

    def _walk(
        self, solution: Solution, node: int, seat: int, chance: float, own_range: Floats
    ) -> Iterator[Label]:
        """Some of the labels of `seat` from `node` on. The other's bets all count, used or not."""
        tree = solution.tree
        state = tree.states[node]
        weight = chance * (state.stake / tree.root.stake) ** _STAKE_POWER
        if node not in tree.children or weight < _RAREST_LINE:
            return
        children = tree.children[node]
        if state.player != seat:
            for action, share in _opponents_shares(state, list(children)).items():
                yield from self._walk(solution, children[action], seat, chance * share, own_range)
            return
        policy = Policy(*solution.strategy(state))
        # Light labels are kept only now and then, and count for those that are left out.
        if self._rng.random() < weight / _LIGHTEST_LABEL:
            yield label_of(state, max(weight, _LIGHTEST_LABEL), own_range, policy, self._rng)
        for action, chances in zip(policy.actions, policy.probs.T, strict=True):
            share, later = own_range @ chances / own_range.sum(), own_range * chances
            yield from self._walk(solution, children[action], seat, chance * share, later)


def _opponents_shares(state: State, actions: list[int]) -> dict[int, float]:
    """How much the call and each raise count. The last of the ascending `actions` is all-in."""
    raises = [action for action in actions if action > CALL]
    raising = 0.35 / (1 + raises_so_far(state))
    usual = {action: raising / (len(raises) - 1) for action in raises[:-1]}
    return {CALL: 0.5} | usual | dict.fromkeys(raises[-1:], raising * _ALL_IN_WEIGHT)
