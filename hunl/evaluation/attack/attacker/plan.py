"""The attacker's strategy for one street: a best response up to the street's end."""

import numpy as np

from hunl.evaluation.attack.attacker.equilibrium_leaves import EquilibriumLeaves
from hunl.evaluation.attack.attacker.fitted_leaves import FittedLeaves
from hunl.evaluation.attack.attacker.leaves import LeafValues
from hunl.evaluation.attack.attacker.settings import Settings, shipped_networks
from hunl.game.cards import NUM_HANDS, live_hands
from hunl.runtime.arrays import Floats
from hunl.solver import FASTEST
from hunl.solver.locked_tree import LockedTree
from hunl.solver.strategies import add_regrets

_TIE = 1e-9  # values this close, as a share of the stake, are tied: the cheapest action takes them
_AVERAGE_FLOOR = 1e-9  # gives a hand a strategy also where it has stopped going

_Strategy = dict[int, Floats]


class Plan:
    """A depth-limited best response (Milec, Kubíček and Lisý, 2021) on `tree`.

    A check-down leaf's value does not depend on the attacker's range, so one pass finds the best
    response. An equilibrium leaf's does, since the target is taken to adapt on the later streets,
    and the attacker's strategy then comes from CFR.

    Attributes:
        strategy: For each node of the attacker's, probs[action, hand].
        own_reach: [node, hand]: the attacker's range at each node, under that strategy.
        values: [hand]: the attacker's counterfactual values at the root, as far as it can tell.
    """

    def __init__(
        self, tree: LockedTree, own_range: Floats, fitted: FittedLeaves, settings: Settings
    ) -> None:
        self.tree = tree
        self._own_range = own_range / own_range.sum()
        self._leaves = LeafValues(tree, fitted) if tree.leaves else None
        values = self._values_at_ends(settings.caution)
        if tree.leaves and settings.assumes_sound_play:
            iterations = settings.iterations[tree.root.street]
            equilibrium = EquilibriumLeaves(tree, shipped_networks(), iterations)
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
        values = tree.end_values()
        if tree.leaves:
            leaves, stakes = self.leaves, np.array([[tree.states[n].stake] for n in tree.leaves])
            values[tree.leaves] *= leaves.check_down_share
            values[tree.leaves] += (leaves.per_meeting - caution * stakes) * leaves.meetings
        return values

    def _best_response(self, values: Floats) -> _Strategy:
        """It also fills in the `values` of the decisions."""
        tree, strategy = self.tree, {}

        def choose(node: int, options: Floats) -> Floats:
            tie = _TIE * tree.states[node].stake * tree.target_reach[node].sum()
            best = (options >= options.max(axis=0) - tie).argmax(axis=0)
            strategy[node] = 1.0 * (best == np.arange(len(options))[:, None])
            return np.asarray((options * strategy[node]).sum(axis=0))

        tree.back_up(values, choose)
        return strategy

    def _solve(self, fixed: Floats, leaves: EquilibriumLeaves, iterations: int) -> _Strategy:
        """CFR for the attacker alone, by the solver's rule `FASTEST`."""
        tree, rule = self.tree, FASTEST
        own = {
            node: list(children.values())
            for node, children in tree.children.items()
            if tree.states[node].player == tree.attacker
        }
        regrets = {node: np.zeros((len(children), NUM_HANDS)) for node, children in own.items()}
        sums = {node: np.zeros_like(regret) for node, regret in regrets.items()}
        spent = np.array([[min(state.spent[tree.attacker], state.stake)] for state in tree.states])
        regret_scale = 1 / np.maximum(spent, tree.root.game.big_blind / 2)
        for iteration in range(1, iterations + 1):
            weight = float(iteration**rule.power) if iteration > rule.omitted * iterations else 0.0
            strategy = {node: _regret_matching(regret) for node, regret in regrets.items()}
            reach, values = self._reach(strategy), fixed.copy()
            values[tree.leaves] += leaves.iterate(reach[tree.leaves], iteration, weight)
            self._back_up(values, strategy)
            for node, children in own.items():
                gains = (values[children] - values[node]) * regret_scale[children]
                add_regrets(regrets[node], gains, *rule.kept(iteration))
                sums[node] += weight * (reach[node] + _AVERAGE_FLOOR) * strategy[node]
        return {node: _regret_matching(total) for node, total in sums.items()}

    def _reach(self, strategy: _Strategy) -> Floats:
        reach = np.empty((len(self.tree.states), NUM_HANDS))
        reach[0] = self._own_range
        for node, children in self.tree.children.items():
            reach[list(children.values())] = reach[node] * strategy.get(node, 1.0)
        return reach

    def _back_up(self, values: Floats, strategy: _Strategy) -> None:
        self.tree.back_up(values, lambda node, options: (options * strategy[node]).sum(axis=0))


def _regret_matching(weights: Floats) -> Floats:
    """weights[action, hand] as probabilities. Where none is positive, all actions are as likely."""
    positive = np.maximum(weights, 0) + 1e-100
    return np.asarray(positive / positive.sum(axis=0))
