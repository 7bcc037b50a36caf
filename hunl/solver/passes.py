"""CFR's two passes over a street: reach flows down, values and regrets flow up.

Shapes: `work[row, slot]`, `regrets[edge, slot]`, `sums[edge, slot]`, `record[node, slot]`.
A slot is a hand or a bucket. `hunl.solver.layout` explains the rows.
"""

from typing import NamedTuple

from hunl.game.arrays import Floats, Ints
from hunl.solver.layout import Tables
from hunl.solver.simd import LANES, if_above, inlined, load, splat, store, vector_kernel

LEARN, FOLLOW, EXPLOIT = range(3)

REACH_FLOOR = 1e-12
"""Added to each reach, of a range that sums to 1: no range is empty and no number denormal."""

# Added to the reach in the average only, so that lines that a hand has given up show its late
# strategy and not that of the first iterations.
_AVERAGE_FLOOR = 1e-9


class Sweep(NamedTuple):
    """What one pass down and up does, for the players `first` to `last`.

    `LEARN` plays by the regrets and updates them. The other modes change nothing: `FOLLOW` plays
    the average strategies, and `EXPLOIT` best-responds to them.
    """

    mode: int
    first: int
    last: int
    weight: float = 1.0  # in the averages and the records
    keep_positive: float = 1.0
    keep_negative: float = 1.0
    iteration: int = 0


@vector_kernel
def descend(
    tables: Tables, sweep: Sweep, player: int, regrets: Floats, sums: Floats, work: Floats
) -> None:
    """Spread `player`'s reach from the roots' rows to all rows, and average their strategy."""
    rows = tables.rows
    source = regrets if sweep.mode == LEARN else sums
    weight = sweep.weight if sweep.mode == LEARN else 0.0
    for at in range(len(tables.decisions)):
        first, count = int(tables.decisions[at, 1]), int(tables.decisions[at, 2])
        edge = first - tables.roots
        if tables.decisions[at, 0] != player:
            for child in range(first + 1, first + count):
                parent, row = rows[first], rows[child]
                for slot in range(0, work.shape[1], LANES):
                    store(work, row, slot, load(work, parent, slot))
        # A constant count lets the compiler unroll the loops over actions.
        elif count == 2:
            _split(2, rows[first:], edge, weight, source, sums, work)
        elif count == 3:
            _split(3, rows[first:], edge, weight, source, sums, work)
        elif count == 4:
            _split(4, rows[first:], edge, weight, source, sums, work)
        else:
            _split(count, rows[first:], edge, weight, source, sums, work)


@vector_kernel
def ascend(
    tables: Tables,
    sweep: Sweep,
    player: int,
    regrets: Floats,
    sums: Floats,
    work: Floats,
    record: Floats,
) -> None:
    """Fold `player`'s values from all rows up to the roots' rows, and update their regrets.

    The values of the first `len(record)` nodes are added to `record`, times the sweep's weight.
    """
    rows, pace = tables.rows, tables.pace
    source = regrets if sweep.mode == LEARN else sums
    for at in range(len(tables.decisions) - 1, -1, -1):
        first, count = int(tables.decisions[at, 1]), int(tables.decisions[at, 2])
        edge = first - tables.roots
        _record(rows, first, count, sweep.weight, work, record)
        acting = tables.decisions[at, 0] == player
        if not acting or sweep.mode == EXPLOIT:
            for child in range(first + 1, first + count):
                parent, row = rows[first], rows[child]
                for slot in range(0, work.shape[1], LANES):
                    old, new = load(work, parent, slot), load(work, row, slot)
                    store(work, parent, slot, if_above(new, old, new, old) if acting else old + new)
        elif count == 2:
            _merge(2, rows[first:], pace[first:], edge, sweep, source, work)
        elif count == 3:
            _merge(3, rows[first:], pace[first:], edge, sweep, source, work)
        elif count == 4:
            _merge(4, rows[first:], pace[first:], edge, sweep, source, work)
        else:
            _merge(count, rows[first:], pace[first:], edge, sweep, source, work)
    _record(rows, 0, tables.roots, sweep.weight, work, record)


@inlined
def _split(
    count: int, rows: Ints, edge: int, weight: float, regrets: Floats, sums: Floats, work: Floats
) -> None:
    """Regret matching: each child's row gets its share of the reach."""
    zero, one = splat(0), splat(1)
    for slot in range(0, work.shape[1], LANES):
        total = zero
        for action in range(count):
            regret = load(regrets, edge + action, slot)
            total += if_above(regret, zero, regret, zero)
        least = if_above(total, zero, zero, one)  # uniform where no regret is positive
        scale = one / if_above(total, zero, total, splat(count))
        reach = load(work, rows[0], slot)
        counted = (reach + splat(_AVERAGE_FLOOR)) * splat(weight)
        for action in range(count):
            regret = load(regrets, edge + action, slot)
            chance = if_above(regret, least, regret, least) * scale
            store(work, rows[action], slot, reach * chance + splat(REACH_FLOOR))
            if weight > 0:
                store(sums, edge + action, slot, load(sums, edge + action, slot) + counted * chance)


@inlined
def _merge(
    count: int, rows: Ints, pace: Floats, edge: int, sweep: Sweep, regrets: Floats, work: Floats
) -> None:
    """The children's values, mixed by regret matching. Each action's regret gains its lead."""
    zero = splat(0)
    keep_positive, keep_negative = splat(sweep.keep_positive), splat(sweep.keep_negative)
    for slot in range(0, work.shape[1], LANES):
        total, mixed, plain = zero, zero, zero
        for action in range(count):
            regret, value = load(regrets, edge + action, slot), load(work, rows[action], slot)
            positive = if_above(regret, zero, regret, zero)
            total += positive
            mixed += positive * value
            plain += value
        mean = if_above(total, zero, mixed, plain) / if_above(total, zero, total, splat(count))
        if sweep.mode == LEARN:
            for action in range(count):
                regret = load(regrets, edge + action, slot)
                regret *= if_above(regret, zero, keep_positive, keep_negative)
                regret += (load(work, rows[action], slot) - mean) * splat(pace[action])
                store(regrets, edge + action, slot, regret)
        store(work, rows[0], slot, mean)


@inlined
def _record(
    rows: Ints, first: int, count: int, weight: float, work: Floats, record: Floats
) -> None:
    """Add these nodes' rows to `record`, as far as it reaches."""
    if weight > 0:
        for node in range(first, min(first + count, len(record))):
            for slot in range(0, work.shape[1], LANES):
                added = load(work, rows[node], slot) * splat(weight)
                store(record, node, slot, load(record, node, slot) + added)
