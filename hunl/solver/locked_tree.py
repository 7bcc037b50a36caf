"""One street's betting, in which a target follows its policy and an attacker responds to it."""

from collections.abc import Callable, Iterable

import numpy as np

from hunl.game.cards import NUM_HANDS
from hunl.game.state import State
from hunl.runtime.arrays import Floats
from hunl.solver.strategies import PolicyFunction
from hunl.solver.street_ends import end_values
from hunl.solver.tree import Bets, Tree


class LockedTree(Tree):
    """The target's own actions where it acts. A subclass says what the attacker may do.

    Args:
        root: Any state, even one at which nobody acts.
        attacker: The attacker's position.
        target_range: [hand]: the target's range at the root.
        target: Its policy.
        later_bets: The sizes of `next_street`.

    Attributes:
        target_reach: [node][hand]: the target's range at each node, on the scale of the root's.
    """

    def __init__(
        self,
        root: State,
        attacker: int,
        target_range: Floats,
        target: PolicyFunction,
        later_bets: Bets = (),
    ) -> None:
        self._plant(root, later_bets)
        self.attacker, self.target_reach, self._target = attacker, [target_range], target
        self._add(self._branches(0))

    def ends(self) -> list[int]:
        """The leaves and the terminal nodes."""
        return [node for node in range(len(self.states)) if node not in self.children]

    def end_values(self) -> Floats:
        """[node, hand]: the attacker's values where the street ends, if no more is bet; else 0."""
        values = np.zeros((len(self.states), NUM_HANDS))
        if ends := self.ends():
            reach = np.array([self.target_reach[node] for node in ends])
            values[ends] = end_values([self.states[node] for node in ends], reach, self.attacker)
        return values

    def back_up(self, values: Floats, choose: Callable[[int, Floats], Floats]) -> None:
        """Fill in the decisions' `values[node, hand]` from those of the ends.

        `choose(node, values[action, hand])` gives the value of one of the attacker's decisions.
        """
        for node, children in reversed(self.children.items()):
            options = values[list(children.values())]
            is_attackers = self.states[node].player == self.attacker
            values[node] = choose(node, options) if is_attackers else options.sum(axis=0)

    def _attacker_actions(self, node: int) -> Iterable[int]:
        raise NotImplementedError

    def _target_actions(self, node: int) -> dict[int, Floats]:
        """The target's reach after each action that some of its hands take."""
        actions, probs = self._target(self.states[node])
        taken: dict[int, Floats] = {}
        for action, reach in zip(actions, probs.T * self.target_reach[node], strict=True):
            if reach.any():
                taken[action] = taken[action] + reach if action in taken else reach
        return taken

    def _branches(self, node: int) -> list[tuple[int, int, Floats]]:
        """Enter a new node, and list each action there with the node and the reach after it."""
        state, reach = self.states[node], self.target_reach[node]
        if state.player < 0:
            if not state.is_terminal:
                self.leaves.append(node)
            return []
        self.children[node] = {}
        if state.player == self.attacker:
            return [(node, action, reach) for action in self._attacker_actions(node)]
        return [(node, *branch) for branch in self._target_actions(node).items()]

    def _add(self, branches: list[tuple[int, int, Floats]]) -> None:
        """Add the `branches` and all that follows them, depth first."""
        pending = branches[::-1]
        while pending:
            parent, action, reach = pending.pop()
            node = self.children[parent][action] = len(self.states)
            self.states.append(self.states[parent].apply(action))
            self.target_reach.append(reach)
            pending += self._branches(node)[::-1]
