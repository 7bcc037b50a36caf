"""CFR's two passes for many solves of one tree, with one solve in each lane of a wide vector.

They learn as those of `hunl.solver.passes` do, but keep no average strategy, and never copy a reach
that an action leaves unchanged. Every array is one wide vector wide. A node, or an edge, has `size`
rows in a row: one for each of a player's buckets of hands.
"""

from typing import NamedTuple

import numpy as np

from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.kernels.simd import (
    WIDE_LANES,
    aligned_zeros,
    get_wide,
    if_above,
    inlined,
    put,
    splat_wide,
)
from hunl.solver.layout import Layout, Tables
from hunl.solver.passes import REACH_FLOOR, Sweep


class Betting(NamedTuple):
    """The trees of one street, and the space for a traversal of them.

    Attributes:
        tables: As in `Layout`.
        size: The number of buckets.
        leaves: The number of leaves, which have the first rows.
        reach_nodes: [player, node]: the node under which that player's reach at this one is stored.
            It is the node after the player's last action, or the root.
        parents: [decision]: its node.
        ends: [row]: the leaf or terminal node that has that row of the tables.
        reach: [node × bucket]: the opponent's reach.
        values: [row × bucket]: the player's counterfactual values.
    """

    tables: Tables
    size: int
    leaves: int
    reach_nodes: Ints
    parents: Ints
    ends: Ints
    reach: Floats
    values: Floats

    @classmethod
    def of(cls, layout: Layout, size: int) -> "Betting":
        nodes, tables = layout.edges + len(layout.trees), layout.tables
        reach_nodes = np.tile(np.arange(nodes), (2, 1))
        ends = np.zeros(tables.rows.max() + 1, dtype=np.intp)
        parents = []
        for index, tree in enumerate(layout.trees):
            for parent, children in tree.children.items():
                parents.append(layout.node(index, parent))
                waiting = reach_nodes[1 - tree.states[parent].player]
                for child in children.values():
                    node = layout.node(index, child)
                    waiting[node] = waiting[parents[-1]]
                    if child not in tree.children:
                        ends[tables.rows[node]] = node
        space = (aligned_zeros(count * size, WIDE_LANES) for count in (nodes, len(ends)))
        leaves = sum(len(tree.leaves) for tree in layout.trees)
        return cls(tables, size, leaves, reach_nodes, np.array(parents), ends, *space)


@inlined
def descend(betting: Betting, player: int, regrets: Floats) -> None:
    """Carry `player`'s reach from the roots to the nodes after each of their actions."""
    decisions, reach_nodes = betting.tables.decisions, betting.reach_nodes[player]
    for decision in range(len(decisions)):
        if decisions[decision, 0] == player:
            first, count = int(decisions[decision, 1]), int(decisions[decision, 2])
            parent = reach_nodes[betting.parents[decision]]
            # A constant count lets the compiler unroll the loops over actions.
            if count == 2:
                _split_reach(2, parent, first, betting, regrets)
            elif count == 3:
                _split_reach(3, parent, first, betting, regrets)
            elif count == 4:
                _split_reach(4, parent, first, betting, regrets)
            else:
                _split_reach(count, parent, first, betting, regrets)


@inlined
def ascend(betting: Betting, sweep: Sweep, regrets: Floats) -> None:
    """Back the values of the sweep's first player up to the roots, and update their regrets."""
    decisions, rows, values = betting.tables.decisions, betting.tables.rows, betting.values
    for decision in range(len(decisions) - 1, -1, -1):
        first, count = int(decisions[decision, 1]), int(decisions[decision, 2])
        if decisions[decision, 0] != sweep.first_player:
            for child in range(first + 1, first + count):
                parent, row = rows[first] * betting.size, rows[child] * betting.size
                for bucket in range(betting.size):
                    total = get_wide(values, parent + bucket) + get_wide(values, row + bucket)
                    put(values, parent + bucket, total)
        elif count == 2:
            _merge_values(2, first, betting, sweep, regrets)
        elif count == 3:
            _merge_values(3, first, betting, sweep, regrets)
        elif count == 4:
            _merge_values(4, first, betting, sweep, regrets)
        else:
            _merge_values(count, first, betting, sweep, regrets)


@inlined
def _split_reach(count: int, parent: int, first: int, betting: Betting, regrets: Floats) -> None:
    size, reach, zero, one = betting.size, betting.reach, splat_wide(0), splat_wide(1)
    edge = first - betting.tables.root_count
    for bucket in range(size):
        total = zero
        for action in range(count):
            regret = get_wide(regrets, (edge + action) * size + bucket)
            total += if_above(regret, zero, regret, zero)
        floor = if_above(total, zero, zero, one)  # uniform where no regret is positive
        unit = get_wide(reach, parent * size + bucket)
        unit = unit / if_above(total, zero, total, splat_wide(count))
        for action in range(count):
            regret = get_wide(regrets, (edge + action) * size + bucket)
            share = if_above(regret, floor, regret, floor) * unit
            put(reach, (first + action) * size + bucket, share + splat_wide(REACH_FLOOR))


@inlined
def _merge_values(count: int, first: int, betting: Betting, sweep: Sweep, regrets: Floats) -> None:
    size, values, zero = betting.size, betting.values, splat_wide(0)
    rows, scales = betting.tables.rows[first:], betting.tables.regret_scale[first:]
    edge = first - betting.tables.root_count
    keep_positive, keep_negative = splat_wide(sweep.keep_positive), splat_wide(sweep.keep_negative)
    for bucket in range(size):
        total, weighted_sum, uniform_sum = zero, zero, zero
        for action in range(count):
            regret = get_wide(regrets, (edge + action) * size + bucket)
            value = get_wide(values, rows[action] * size + bucket)
            positive = if_above(regret, zero, regret, zero)
            total += positive
            weighted_sum += positive * value
            uniform_sum += value
        numerator = if_above(total, zero, weighted_sum, uniform_sum)
        mean = numerator / if_above(total, zero, total, splat_wide(count))
        for action in range(count):
            regret = get_wide(regrets, (edge + action) * size + bucket)
            regret *= if_above(regret, zero, keep_positive, keep_negative)
            gain = get_wide(values, rows[action] * size + bucket) - mean
            put(
                regrets, (edge + action) * size + bucket, regret + gain * splat_wide(scales[action])
            )
        put(values, rows[0] * size + bucket, mean)
