"""One street of the attack, played range against range with the target's real strategy."""

from dataclasses import dataclass, field

import numpy as np

from hunl.evaluation.attack.attacker.plan import Plan
from hunl.game.cards.equity import equity_on, opposing_mass
from hunl.game.rules import CALL
from hunl.game.state import State
from hunl.runtime.arrays import Floats, Ints
from hunl.solver.strategies import PolicyFunction
from hunl.solver.street_ends import end_values


@dataclass(eq=False)
class Node:
    """A state of the plan that both players can reach.

    Attributes:
        number: In the plan's tree, or -1 for a fold or a showdown that the tree lacks.
        own, target: Each hand's chance to have played to here.
        shares: Where the target acts, how often it folds, calls and raises.
        value: At an end, the attacker's chips, summed over all pairs of hands.
    """

    number: int
    state: State
    own: Floats
    target: Floats
    children: list["Node"] = field(default_factory=list)
    unplanned: "Unplanned | None" = None
    shares: Floats = field(default_factory=lambda: np.zeros(3))
    value: float = 0.0
    mass: float = 0.0


@dataclass(eq=False)
class Unplanned:
    """The target's actions at one state that the plan's tree leaves out."""

    state: State
    own: Floats
    actions: Ints
    targets: Floats  # [action, hand]
    masses: Floats  # [action]

    def __post_init__(self) -> None:
        state = self.state
        self.stakes = np.clip(self.actions, state.stake, min(state.game.stacks))
        self.mass = float(self.masses.sum())
        # A rough guess is enough, since the line may be drawn and the guess corrected.
        equity = equity_on(state.board, state.game.board_size)
        called = equity.edge(self.stakes @ self.targets)
        folded = -state.stake * equity.mass(self.targets.sum(axis=0))
        self.value = float(self.own @ np.maximum(called, folded))


class Street:
    """`nodes` has parents first. At a leaf, `value` is the leaf model's."""

    def __init__(self, plan: Plan, policy: PolicyFunction, own: Floats, target: Floats) -> None:
        self.plan, tree = plan, plan.tree
        self.nodes = [Node(0, tree.root, own, target, mass=float(own @ opposing_mass(target)))]
        for node in self.nodes:
            if node.state.player == tree.attacker:
                self._add_attackers_actions(node)
            elif node.state.player >= 0:
                self._add_targets_actions(node, policy)
        self.ends = [node for node in self.nodes if node.state.player < 0]
        self.leaves = [node for node in self.ends if not node.state.is_terminal]
        self.unplanned = [node.unplanned for node in self.nodes if node.unplanned]
        if self.ends:
            targets = np.array([end.target for end in self.ends])
            values = end_values([end.state for end in self.ends], targets, tree.attacker)
            for end, by_hand in zip(self.ends, values, strict=True):
                end.value = float(end.own @ by_hand)
        for leaf in self.leaves:
            leaf.value = plan.leaves.expected(
                self.leaf_number(leaf), leaf.own, leaf.target, leaf.value
            )

    def leaf_number(self, leaf: Node) -> int:
        return self.plan.tree.leaves.index(leaf.number)

    def _add_attackers_actions(self, node: Node) -> None:
        reach = node.own * self.plan.strategy[node.number]
        masses = reach @ opposing_mass(node.target)
        for index, action in enumerate(self.plan.tree.children[node.number]):
            if masses[index] > 0:
                self._add(node, action, reach[index], node.target, masses[index])

    def _add_targets_actions(self, node: Node, policy: PolicyFunction) -> None:
        listed, probs = policy(node.state)
        actions, reach = np.array(listed), node.target * probs.T
        masses = reach @ opposing_mass(node.own)
        node.shares = np.bincount(np.minimum(actions, CALL + 1), masses, 3) / node.mass
        children = self.plan.tree.children[node.number]
        left = []
        for index in np.flatnonzero(masses > 0).tolist():
            action = listed[index]
            if action in children or node.state.apply(action).is_terminal:
                self._add(node, action, node.own, reach[index], masses[index])
            else:
                left.append(index)
        if left:
            node.unplanned = Unplanned(
                node.state, node.own, actions[left], reach[left], masses[left]
            )

    def _add(self, parent: Node, action: int, own: Floats, target: Floats, mass: float) -> None:
        number = self.plan.tree.children[parent.number].get(action, -1)
        child = Node(number, parent.state.apply(action), own, target, mass=float(mass))
        parent.children.append(child)
        self.nodes.append(child)
