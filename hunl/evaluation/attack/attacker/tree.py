"""The attacker's tree for one street, within its budget of queries."""

import heapq
from collections.abc import Iterable

import numpy as np

from hunl.evaluation.attack.attacker.settings import Settings
from hunl.game.bets import raises_so_far
from hunl.game.rules import CALL, FOLD
from hunl.game.state import State
from hunl.runtime.arrays import Floats, Ints
from hunl.solver.locked_tree import LockedTree
from hunl.solver.strategies import PolicyFunction

_MOST_RAISE_SIZES = 8  # of the target's at one state; the others count as the nearest of these
_NEGLIGIBLE = 1e-3  # a line's chance times its stake, as a share of the stake at the root
_RERAISE_IMPORTANCE = 0.3  # a raise matters this much less than a bet, and a re-raise less again


class AttackTree(LockedTree):
    """The attacker has fold, call and as many of the menu's raises as its queries allow.

    Each bet of the attacker costs a query of the target. So a street's first bets are added first,
    and then raises, the most important first, until `settings.queries` is spent. A raise that is
    left out only makes the attacker weaker. The target's rarest actions are left out too: if one is
    then played, the attacker builds a new tree from there.
    """

    def __init__(
        self,
        root: State,
        attacker: int,
        target_range: Floats,
        target: PolicyFunction,
        settings: Settings,
    ) -> None:
        self._settings, self._queries = settings, 0
        self._may_raise: list[tuple[float, int]] = []  # a heap of nodes, the most important first
        super().__init__(root, attacker, target_range, target, settings.rough_river_bets)
        while self._may_raise and self._queries < settings.queries[root.street]:
            node = heapq.heappop(self._may_raise)[1]
            raises = [bet for bet in settings.bets.actions(self.states[node]) if bet > CALL]
            self._add([(node, bet, self.target_reach[node]) for bet in raises])
        self.children = {
            node: dict(sorted(children.items())) for node, children in self.children.items()
        }

    def _attacker_actions(self, node: int) -> Iterable[int]:
        state, least = self.states[node], self._settings.least_importance
        raises, importance = raises_so_far(state), self._importance(state, self.target_reach[node])
        if node == 0 or (not raises and importance >= least):
            return self._settings.bets.actions(state)
        importance *= _RERAISE_IMPORTANCE ** ((raises + 1) // 2)
        if importance >= least:
            heapq.heappush(self._may_raise, (-importance, node))
        return (FOLD, CALL) if state.can_fold else (CALL,)

    def _target_actions(self, node: int) -> dict[int, Floats]:
        self._queries += 1
        state, kept = self.states[node], {}
        actions, probs = self._target(state)
        by_action = _with_few_raises(np.array(actions), probs.T * self.target_reach[node])
        for action, after in by_action.items():
            later = state.apply(action)
            ends_soon = later.is_terminal or later.stake == min(state.game.stacks)
            if self._importance(later, after) > (0 if ends_soon else _NEGLIGIBLE):
                kept[action] = after
        return kept

    def _importance(self, state: State, reach: Floats) -> float:
        """The chance that the target plays along to `state`, times how far the stake has grown."""
        return float(reach.sum() / self.target_reach[0].sum() * state.stake / self.root.stake)


def _with_few_raises(actions: Ints, reach: Floats) -> dict[int, Floats]:
    """reach[action, hand] by action, with the raises merged into at most `_MOST_RAISE_SIZES`."""
    raises = np.flatnonzero(actions > CALL)
    merged = {int(actions[index]): reach[index] for index in np.flatnonzero(actions <= CALL)}
    if len(raises) <= _MOST_RAISE_SIZES:
        return merged | {int(actions[index]): reach[index] for index in raises}
    raises = raises[actions[raises].argsort()]
    cumulative = reach[raises].sum(axis=1).cumsum()
    quantiles = (np.arange(_MOST_RAISE_SIZES) + 0.5) / _MOST_RAISE_SIZES
    sizes = np.unique(actions[raises[cumulative.searchsorted(quantiles * cumulative[-1])]])
    nearest = np.abs(np.log(actions[raises, None] / sizes)).argmin(axis=1)
    return merged | {
        int(size): reach[raises[nearest == index]].sum(0) for index, size in enumerate(sizes)
    }
