"""One street's betting, with the target's own strategy locked in."""

import heapq
from collections.abc import Iterator

import numpy as np

from hunl.evaluation.attack.attacker.settings import Settings
from hunl.game.bets import raises_so_far
from hunl.game.rules import CALL, FOLD
from hunl.game.state import State
from hunl.runtime.arrays import Floats, Ints
from hunl.solver import Tree
from hunl.solver.strategies import PolicyFunction

_MOST_RAISE_SIZES = 8  # of the target's at one state; the others count as the nearest of these
_NEGLIGIBLE = 1e-3  # a line's chance times its stake, as a share of the stake at the root
_RERAISE_IMPORTANCE = 0.3  # a raise matters this much less than a bet, and a re-raise less again


class LockedTree(Tree):
    """The target's actions where it acts, and fold, call and the menu where the attacker does.

    Each bet of the attacker costs a query of the target. So a street's first bets are added first,
    and then raises, the most important first, until `settings.queries` is spent. A raise that is
    left out only makes the attacker weaker. The target's rarest actions are left out too: if one is
    then played, the attacker builds a new tree from there.

    Attributes:
        attacker: The attacker's position.
        target_reach: [node][hand]: the target's range at each node, on the scale of the root's.
    """

    def __init__(
        self,
        root: State,
        attacker: int,
        target_range: Floats,
        target: PolicyFunction,
        settings: Settings,
    ) -> None:
        self.attacker = attacker
        self.target_reach = [target_range]
        self._target = target
        self._settings = settings
        self._queries = 0
        self._may_raise: list[tuple[float, int]] = []  # a heap of nodes, the most important first
        super().__init__(root, settings.rough_river_bets)

    def _grow(self, *_: object) -> None:
        self._expand(0)
        while self._may_raise and self._queries < self._settings.queries[self.root.street]:
            node = heapq.heappop(self._may_raise)[1]
            self._add_raises(node)
        self.children = {
            node: dict(sorted(children.items())) for node, children in self.children.items()
        }

    def _add(self, parent: int, action: int, reach: Floats) -> None:
        node = self.children[parent][action] = len(self.states)
        state = self.states[parent].apply(action)
        self.states.append(state)
        self.target_reach.append(reach)
        if state.player >= 0:
            self._expand(node)
        elif not state.is_terminal:
            self.leaves.append(node)

    def _expand(self, node: int) -> None:
        state, reach = self.states[node], self.target_reach[node]
        self.children[node] = {}
        if state.player != self.attacker:
            self._queries += 1
            for action, after in self._target_actions(state, reach):
                self._add(node, action, after)
            return
        for action in (FOLD, CALL) if state.can_fold else (CALL,):
            self._add(node, action, reach)
        raises, importance = raises_so_far(state), self._importance(state, reach)
        if node == 0 or (not raises and importance >= self._settings.least_importance):
            self._add_raises(node)
        elif raises:
            importance *= _RERAISE_IMPORTANCE ** ((raises + 1) // 2)
            if importance >= self._settings.least_importance:
                heapq.heappush(self._may_raise, (-importance, node))

    def _add_raises(self, node: int) -> None:
        for action in self._settings.bets.actions(self.states[node]):
            if action > CALL:
                self._add(node, action, self.target_reach[node])

    def _target_actions(self, state: State, reach: Floats) -> Iterator[tuple[int, Floats]]:
        actions, probs = self._target(state)
        by_action = _with_few_raises(np.array(actions), probs.T * reach)
        for action, after in by_action.items():
            later = state.apply(action)
            ends_soon = later.is_terminal or later.stake == min(state.game.stacks)
            if self._importance(later, after) > (0 if ends_soon else _NEGLIGIBLE):
                yield action, after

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
