"""The attacker's strategy for one street: a best response up to the street's end."""

from typing import NamedTuple

import numpy as np

from hunl.agents.zoo.deepstack.intuition import Networks
from hunl.evaluation.attack.attacker.equilibrium_leaves import EquilibriumLeaves
from hunl.evaluation.attack.attacker.fitted_leaves import FittedLeaves
from hunl.evaluation.attack.attacker.leaves import LeafValues
from hunl.evaluation.attack.attacker.settings import Settings
from hunl.evaluation.attack.attacker.tree import LockedTree
from hunl.game.cards import NUM_HANDS, live_hands
from hunl.runtime.arrays import Floats
from hunl.solver import FASTEST
from hunl.solver.street_ends import end_values

_TIE = 1e-9  # values this close, as a share of the stake, are tied: the cheapest action takes them
_AVERAGE_FLOOR = 1e-9  # gives a hand a strategy also where it has stopped going

_Strategy = dict[int, Floats]


class _Decision(NamedTuple):
    node: int
    children: list[int]
    is_attackers: bool


class Plan:
    """A depth-limited best response (Milec, Kubíček and Lisý, 2021) on `tree`.

    Without `networks`, a leaf's value does not depend on the attacker's range, so one pass finds
    the best response. With them it does, since the target is taken to adapt on the later streets,
    and the attacker's strategy comes from CFR.

    Attributes:
        strategy: For each node of the attacker's, probs[action, hand].
        own_reach: [node, hand]: the attacker's range at each node, under that strategy.
        values: [hand]: the attacker's counterfactual values at the root, as far as it can tell.
    """

    def __init__(
        self,
        tree: LockedTree,
        own_range: Floats,
        fitted: FittedLeaves,
        networks: Networks | None,
        settings: Settings,
    ) -> None:
        self.tree = tree
        self._own_range = own_range / own_range.sum()
        self._decisions = [
            _Decision(node, list(children.values()), tree.states[node].player == tree.attacker)
            for node, children in tree.children.items()
        ]
        self._leaves = LeafValues(tree, fitted) if tree.leaves else None
        values = self._values_at_ends(settings.caution)
        if tree.leaves and networks is not None:
            iterations = settings.iterations[tree.root.street]
            equilibrium = EquilibriumLeaves(tree, networks, iterations)
            self.strategy = self._solve(values, equilibrium, iterations)
            self.own_reach = self._reach(self.strategy)
            at_leaves = equilibrium.finish(self.own_reach[tree.leaves])
            self.leaves.add_equilibrium(equilibrium, at_leaves)
            values[tree.leaves] += at_leaves
            self._back_up(values, self.strategy)
        else:
            self.strategy = self._best_response(values)
            self.own_reach = self._reach(self.strategy)
        self.values = values[0] * live_hands(tree.root.board)

    @property
    def leaves(self) -> LeafValues:
        """Only a tree that has leaves has these."""
        assert self._leaves is not None
        return self._leaves

    def _values_at_ends(self, caution: float) -> Floats:
        """[node, hand]: all that does not depend on the attacker's strategy, and 0 at decisions."""
        tree = self.tree
        ends = [node for node, state in enumerate(tree.states) if state.player < 0]
        reach = np.array([tree.target_reach[node] for node in ends])
        values = np.zeros((len(tree.states), NUM_HANDS))
        values[ends] = end_values([tree.states[node] for node in ends], reach, tree.attacker)
        if tree.leaves:
            leaves, stakes = self.leaves, np.array([[tree.states[n].stake] for n in tree.leaves])
            values[tree.leaves] *= leaves.check_down_share
            values[tree.leaves] += (leaves.per_meeting - caution * stakes) * leaves.meetings
        return values

    def _best_response(self, values: Floats) -> _Strategy:
        """It also fills in the `values` of the decisions."""
        strategy = {}
        for node, children, is_attackers in reversed(self._decisions):
            options = values[children]
            if is_attackers:
                tie = _TIE * self.tree.states[node].stake * self.tree.target_reach[node].sum()
                best = (options >= options.max(axis=0) - tie).argmax(axis=0)
                strategy[node] = 1.0 * (best == np.arange(len(children))[:, None])
                options = options * strategy[node]
            values[node] = options.sum(axis=0)
        return strategy

    def _solve(self, fixed: Floats, leaves: EquilibriumLeaves, iterations: int) -> _Strategy:
        """CFR for the attacker alone, by the solver's rule `FASTEST`."""
        tree, rule = self.tree, FASTEST
        own = [decision for decision in self._decisions if decision.is_attackers]
        regrets = {node: np.zeros((len(children), NUM_HANDS)) for node, children, _ in own}
        sums = {node: np.zeros_like(regret) for node, regret in regrets.items()}
        spent = np.array([[min(state.spent[tree.attacker], state.stake)] for state in tree.states])
        regret_scale = 1 / np.maximum(spent, tree.root.game.big_blind / 2)
        for iteration in range(1, iterations + 1):
            weight = float(iteration**rule.power) if iteration > rule.omitted * iterations else 0.0
            strategy = {node: _regret_matching(regret) for node, regret in regrets.items()}
            reach, values = self._reach(strategy), fixed.copy()
            values[tree.leaves] += leaves.iterate(reach[tree.leaves], iteration, weight)
            self._back_up(values, strategy)
            keep_positive = rule.keep_positive(iteration - 1)
            for node, children, _ in own:
                regrets[node] *= np.where(regrets[node] > 0, keep_positive, rule.keep_negative)
                regrets[node] += (values[children] - values[node]) * regret_scale[children]
                sums[node] += weight * (reach[node] + _AVERAGE_FLOOR) * strategy[node]
        return {node: _regret_matching(total) for node, total in sums.items()}

    def _reach(self, strategy: _Strategy) -> Floats:
        reach = np.empty((len(self.tree.states), NUM_HANDS))
        reach[0] = self._own_range
        for node, children, is_attackers in self._decisions:
            reach[children] = reach[node] * strategy[node] if is_attackers else reach[node]
        return reach

    def _back_up(self, values: Floats, strategy: _Strategy) -> None:
        for node, children, is_attackers in reversed(self._decisions):
            options = values[children]
            values[node] = (options * strategy[node] if is_attackers else options).sum(axis=0)


def _regret_matching(weights: Floats) -> Floats:
    """weights[action, hand] as probabilities. Where none is positive, all actions are as likely."""
    positive = np.maximum(weights, 0) + 1e-100
    return np.asarray(positive / positive.sum(axis=0))
