"""CFR's two passes over a street: reach probabilities go down, and values come back up.

The arrays are `work[row, slot]`, `regrets[edge, slot]`, `strategy_sums[edge, slot]` and
`value_sums[node, slot]`. `hunl.solver.layout` explains rows, edges and slots.
"""

from typing import NamedTuple

from hunl.runtime.arrays import Bools, Floats, Ints
from hunl.runtime.kernels.simd import LANES, if_above, inlined, load, splat, store, vector_kernel
from hunl.solver.layout import CHILDREN, FIRST_CHILD, PLAYER, Tables

LEARN, PLAY_AVERAGE, BEST_RESPOND = range(3)

REACH_FLOOR = 1e-12
"""Added to every hand's reach, on the scale of a range that sums to 1.

It keeps ranges from becoming empty, and floats from becoming denormal, which is slow.
"""

# Added to the reach that weights the average strategy. Without it, the average on a line that a
# hand has stopped taking would stay as it was in the first, poor iterations.
AVERAGE_FLOOR = 1e-9


class Sweep(NamedTuple):
    """The settings of one traversal of the tree: a pass down, then a pass up.

    Attributes:
        mode: `LEARN` plays by regret matching, and updates the regrets and averages. The other
            modes only compute values: `PLAY_AVERAGE` those of the average strategies, and
            `BEST_RESPOND` those of a best response to the opponent's average strategy.
        first_player: The first player whose values are computed.
        last_player: The last such player. The two differ only with simultaneous updates.
        weight: This iteration's weight in the average strategies and values.
        keep_positive: The factor on positive regrets, applied before the new regrets are added.
        keep_negative: The same for negative regrets.
        iteration: The iteration's number, from 1. It is 0 in the modes that do not learn.
    """

    mode: int
    first_player: int
    last_player: int
    weight: float = 1.0
    keep_positive: float = 1.0
    keep_negative: float = 1.0
    iteration: int = 0

    @property
    def players(self) -> range:
        """Those whose values are computed. Kernels cannot read a property."""
        return range(self.first_player, self.last_player + 1)


@vector_kernel
def descend(
    tables: Tables, sweep: Sweep, player: int, regrets: Floats, strategy_sums: Floats, work: Floats
) -> None:
    """Carry `player`'s reach from the roots' rows of `work` down to every other row.

    When learning, this also adds the player's current strategy to `strategy_sums`.
    """
    rows = tables.rows
    # Regret matching on the strategy sums just normalises them, which gives the average strategy.
    source = regrets if sweep.mode == LEARN else strategy_sums
    weight = sweep.weight if sweep.mode == LEARN else 0.0
    for decision in range(len(tables.decisions)):
        columns, edge = tables.decisions[decision], int(tables.edges[decision])
        first, count = int(columns[FIRST_CHILD]), int(columns[CHILDREN])
        if columns[PLAYER] != player:
            for child in range(first + 1, first + count):
                parent, row = rows[first], rows[child]
                for slot in range(0, work.shape[1], LANES):
                    store(work, row, slot, load(work, parent, slot))
        # A constant count lets the compiler unroll the loops over actions.
        elif count == 2:
            _split_reach(2, rows[first:], edge, weight, source, strategy_sums, work)
        elif count == 3:
            _split_reach(3, rows[first:], edge, weight, source, strategy_sums, work)
        elif count == 4:
            _split_reach(4, rows[first:], edge, weight, source, strategy_sums, work)
        else:
            _split_reach(count, rows[first:], edge, weight, source, strategy_sums, work)


@vector_kernel
def ascend(
    tables: Tables,
    sweep: Sweep,
    player: int,
    regrets: Floats,
    strategy_sums: Floats,
    work: Floats,
    value_sums: Floats,
    locked: Bools | None,
) -> None:
    """Back `player`'s values up from the terminal nodes and leaves to the roots' rows of `work`.

    When learning, this also updates the player's regrets. The values of the first
    `len(value_sums)` nodes are added to `value_sums`, times the sweep's weight. A decision that
    is `locked` keeps its regrets, and even a best response plays by its strategy.
    """
    rows, scales = tables.rows, tables.regret_scale
    source = regrets if sweep.mode == LEARN else strategy_sums
    for decision in range(len(tables.decisions) - 1, -1, -1):
        columns, edge = tables.decisions[decision], int(tables.edges[decision])
        first, count = int(columns[FIRST_CHILD]), int(columns[CHILDREN])
        _add_to_value_sums(rows, first, count, sweep.weight, work, value_sums)
        acting = columns[PLAYER] == player
        free = True
        if locked is not None:
            free = not locked[decision]
        learns = free and sweep.mode == LEARN
        if not acting or (free and sweep.mode == BEST_RESPOND):
            for child in range(first + 1, first + count):
                parent, row = rows[first], rows[child]
                for slot in range(0, work.shape[1], LANES):
                    old, new = load(work, parent, slot), load(work, row, slot)
                    store(work, parent, slot, if_above(new, old, new, old) if acting else old + new)
        elif count == 2:
            _merge_values(2, rows[first:], scales[first:], edge, sweep, learns, source, work)
        elif count == 3:
            _merge_values(3, rows[first:], scales[first:], edge, sweep, learns, source, work)
        elif count == 4:
            _merge_values(4, rows[first:], scales[first:], edge, sweep, learns, source, work)
        else:
            _merge_values(count, rows[first:], scales[first:], edge, sweep, learns, source, work)
    _add_to_value_sums(rows, 0, tables.root_count, sweep.weight, work, value_sums)


@inlined
def _split_reach(
    count: int,
    rows: Ints,
    edge: int,
    weight: float,
    regrets: Floats,
    strategy_sums: Floats,
    work: Floats,
) -> None:
    """Divide a decision's reach among its `count` children, by regret matching."""
    zero, one = splat(0), splat(1)
    for slot in range(0, work.shape[1], LANES):
        total = zero
        for action in range(count):
            regret = load(regrets, edge + action, slot)
            total += if_above(regret, zero, regret, zero)
        floor = if_above(total, zero, zero, one)  # uniform where no regret is positive
        scale = one / if_above(total, zero, total, splat(count))
        reach = load(work, rows[0], slot)
        weight_in_average = (reach + splat(AVERAGE_FLOOR)) * splat(weight)
        for action in range(count):
            regret = load(regrets, edge + action, slot)
            chance = if_above(regret, floor, regret, floor) * scale
            store(work, rows[action], slot, reach * chance + splat(REACH_FLOOR))
            if weight > 0:
                so_far = load(strategy_sums, edge + action, slot)
                store(strategy_sums, edge + action, slot, so_far + weight_in_average * chance)


@inlined
def _merge_values(
    count: int,
    rows: Ints,
    regret_scale: Floats,
    edge: int,
    sweep: Sweep,
    learns: bool,
    regrets: Floats,
    work: Floats,
) -> None:
    """Set a decision's value to its children's mean under regret matching.

    When learning, each action's regret grows by how far its value exceeds that mean.
    """
    zero = splat(0)
    keep_positive, keep_negative = splat(sweep.keep_positive), splat(sweep.keep_negative)
    for slot in range(0, work.shape[1], LANES):
        total, weighted_sum, uniform_sum = zero, zero, zero
        for action in range(count):
            regret, value = load(regrets, edge + action, slot), load(work, rows[action], slot)
            positive = if_above(regret, zero, regret, zero)
            total += positive
            weighted_sum += positive * value
            uniform_sum += value
        numerator = if_above(total, zero, weighted_sum, uniform_sum)
        mean = numerator / if_above(total, zero, total, splat(count))
        if learns:
            for action in range(count):
                regret = load(regrets, edge + action, slot)
                regret *= if_above(regret, zero, keep_positive, keep_negative)
                regret += (load(work, rows[action], slot) - mean) * splat(regret_scale[action])
                store(regrets, edge + action, slot, regret)
        store(work, rows[0], slot, mean)


@inlined
def _add_to_value_sums(
    rows: Ints, first: int, count: int, weight: float, work: Floats, value_sums: Floats
) -> None:
    """Add the weighted values of `count` nodes from `first` on, if `value_sums` has their rows."""
    if weight > 0:
        for node in range(first, min(first + count, len(value_sums))):
            for slot in range(0, work.shape[1], LANES):
                added = load(work, rows[node], slot) * splat(weight)
                store(value_sums, node, slot, load(value_sums, node, slot) + added)
