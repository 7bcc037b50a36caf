"""Assigning what the attacker gains on a street to the target's decisions.

Take what the attacker's hands are worth with sound play before its move into a spot, and again
after the target's reply. The rise is the spot's cost. The attacker's call or fold that ends the
street counts towards the decision that it answers.
"""

import numpy as np

from hunl.evaluation.attack.leaks.ledger import Ledger
from hunl.evaluation.attack.leaks.reference import Reference
from hunl.evaluation.attack.leaks.street import Node, Street
from hunl.runtime.arrays import Floats

# A decision of the attacker's is solved only if its bets there, each as its chance times the stake
# after it, reach this share of the street's first stake. Otherwise what follows them is charged to
# the target's decision before.
_LEAST_IMPORTANCE = 0.1


def reference_values(reference: Reference, street: Street, node: Node) -> Floats:
    """[hand]: the attacker's counterfactual values at a node, if both played soundly from there."""
    plan, attacker = street.plan, street.plan.tree.attacker
    believed = np.array([plan.own_reach[node.number], plan.tree.target_reach[node.number]])
    ranges = np.array([node.own, node.target])
    by_position = slice(None, None, -1 if attacker else 1)
    return np.asarray(
        reference.values(node.state, believed[by_position], ranges[by_position])[attacker]
    )


def charge_spots(
    ledger: Ledger, reference: Reference, street: Street, at_root: Floats, weight: float
) -> None:
    """`at_root` are the root's `reference_values`, and the street's ends hold theirs."""
    root, attacker = street.nodes[0], street.plan.tree.attacker

    def charge(decision: Node, before: Floats) -> None:
        cost = worth(decision) - float(decision.own @ before)
        ledger.charge(decision.state, weight * cost, weight * decision.mass, decision.shares)

    def split(node: Node, values: Floats) -> float:
        """The worth of an attacker's decision, after charging the target's that follow it."""
        total = 0.0
        for child in node.children:
            if child.state.player < 0:
                total += child.value
            else:
                charge(child, values)
                total += float(child.own @ values)
        return total

    def worth(node: Node) -> float:
        if node.state.player < 0:
            return node.value
        if node.state.player == attacker:
            replies = [child for child in node.children if child.state.player >= 0]
            at_stake = sum(child.mass * child.state.stake for child in replies)
            if at_stake >= _LEAST_IMPORTANCE * root.mass * root.state.stake:
                return split(node, reference_values(reference, street, node))
        return sum(map(worth, node.children)) + (node.unplanned.value if node.unplanned else 0)

    if root.state.player == attacker:
        split(root, at_root)
    else:
        charge(root, at_root)
