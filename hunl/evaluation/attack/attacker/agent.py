"""The attacker as an agent: a pure function of the public state, like any other."""

import numpy as np

from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.base import Agent, Policy
from hunl.agents.beliefs import likelihood, rescaled, update_range
from hunl.agents.search.base import SolveCache
from hunl.evaluation.attack.attacker.fitted_leaves import FittedLeaves
from hunl.evaluation.attack.attacker.plan import Plan
from hunl.evaluation.attack.attacker.settings import Settings
from hunl.evaluation.attack.attacker.tree import AttackTree
from hunl.game.cards import NUM_HANDS, live_hands
from hunl.game.state import State
from hunl.runtime.arrays import Floats

_CACHE_SIZES = (16, 8, 8, 8)
# A bot's policy is only sampled, so a hand that was never seen to take an action still might.
_BOT_DOUBT = 0.02


class Attacker(Agent):
    """Plays each street by a `Plan`, and makes a new one after an action that the plan left out.

    Args:
        target: The agent that it responds to.
        settings: Its menu, its first street and its effort.
        fitted: What the leaves are worth beyond their base values.
    """

    def __init__(self, target: CheckedAgent, settings: Settings, fitted: FittedLeaves) -> None:
        self.target, self.settings, self._fitted = target, settings, fitted
        self._plans: SolveCache[Plan] = SolveCache(_CACHE_SIZES)

    def policy(self, state: State) -> Policy:
        if state.street < self.settings.first_street:
            return self.target.policy(state)
        plan = self.plan(state, state.player)
        node = plan.tree.node(state)
        return Policy(tuple(plan.tree.children[node]), plan.strategy[node].T)

    def plan(self, state: State, position: int) -> Plan:
        """The plan whose tree holds `state`, for the attacker in that position."""
        if state.history[-1]:
            before, action = list(state.decisions())[-1]
            earlier = self.plan(before, position)
            if action in earlier.tree.children[earlier.tree.node(before)]:
                return earlier
        return self._plans.get(state.street, (state, position), lambda: self._make(state, position))

    def _make(self, root: State, position: int) -> Plan:
        ranges = self.ranges(root, position)
        tree = AttackTree(root, position, ranges[1 - position], self.target.policy, self.settings)
        return Plan(tree, ranges[position], self._fitted, self.settings)

    def ranges(self, state: State, position: int) -> Floats:
        """[position, hand]: both ranges, by Bayes' rule from both policies."""
        ranges = np.ones((2, NUM_HANDS)) * live_hands(state.board)
        for before, action in state.decisions():
            mover = self if before.player == position else self.target
            doubt = _BOT_DOUBT * self.target.is_black_box
            chances = likelihood(mover.policy(before), action)
            updated = update_range(ranges[before.player], chances, relative_floor=doubt)
            if updated.any():  # an action that no hand takes tells nothing
                ranges[before.player] = rescaled(updated)
        return ranges
