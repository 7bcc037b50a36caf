"""Assigning what the attacker gains on a street to the target's decisions.

A spot costs what the attacker's hands are worth after the target's answer, less what they were
worth before the attacker's move into the spot, both with sound play from there. The attacker's call
or fold that ends the street counts towards the decision that it answers.
"""

import numpy as np

from hunl.evaluation.leaks.ledger import Ledger
from hunl.evaluation.leaks.reference import Reference
from hunl.evaluation.leaks.street import Node, Street
from hunl.game.arrays import Floats

# A decision is solved only if the attacker's hands that go on from it have this share of the
# street's chance times stake. What happens after the others counts towards the decision before.
_LEAST_IMPORTANCE = 0.1


def reference_values(reference: Reference, street: Street, node: Node) -> Floats:
    """[hand]: the attacker's counterfactual values at a node, if both played soundly from there."""
    plan, attacker = street.plan, street.plan.tree.attacker
    believed = np.array([plan.own_reach[node.number], plan.tree.target_reach[node.number]])
    ranges, by_position = (
        np.array([node.own, node.target]),
        slice(None, None, -1 if attacker else 1),
    )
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
            going_on = sum(child.mass for child in node.children if child.state.player >= 0)
            if going_on * node.state.stake >= _LEAST_IMPORTANCE * root.mass * root.state.stake:
                return split(node, reference_values(reference, street, node))
        return sum(map(worth, node.children)) + (node.unplanned.value if node.unplanned else 0)

    if root.state.player == attacker:
        split(root, at_root)
    else:
        charge(root, at_root)
