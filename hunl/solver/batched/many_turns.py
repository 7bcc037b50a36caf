"""Solving one turn spot for many pairs of ranges at once, to make training data quickly.

It approximates a `Solver` with `river_buckets`, whose module explains *kinds* of hands. Here all
hands of a kind play alike on the turn too, and each lane of a vector holds another pair of ranges.
"""

from typing import NamedTuple

import numpy as np

from hunl.game.cards import HANDS, NUM_HANDS, live_hands
from hunl.game.cards.equity import equity_on, opposing_mass
from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.kernels.prefetch import prefetch
from hunl.runtime.kernels.simd import (
    WIDE_LANES,
    Vector,
    aligned_zeros,
    get_wide,
    inlined,
    put,
    splat_wide,
    vector_kernel,
)
from hunl.solver.batched.wide_passes import Betting, ascend, descend
from hunl.solver.layout import Layout
from hunl.solver.leaves.buckets import PER_RIVER, bucket_map
from hunl.solver.passes import LEARN, REACH_FLOOR, Sweep
from hunl.solver.tree import Tree
from hunl.solver.update_rules import FASTEST

PAIRS = WIDE_LANES
"""The number of pairs of ranges that are solved together."""

_BUCKETS = 24


class _Kinds(NamedTuple):
    """The kinds of hands on one board. A *river* is a class of cards that are alike."""

    cards: Ints  # [kind, 2]: the rivers that its two cards belong to
    per_card: Floats  # [river]: 1 over its number of cards
    per_hand: Floats  # [kind]: 1 over its number of hands
    by_card: Floats  # [river]: scratch for the reach that holds one card of that river
    members: Ints  # [river, place]: the kinds, sorted by their bucket on that river
    stops: Ints  # [river, bucket]: the place at which the bucket's members end
    shares: Floats  # [river, place]: the share of the kind's reach that is left on that river
    weights: Floats  # [river, place]: that river's weight in the kind's value


def values_over_check_down(tree: Tree, ranges: Floats, iterations: int) -> Floats:
    """[pair, position, hand]: counterfactual values at the root, less those of checking down.

    They are in chips, against the opponent's range, and averaged over the iterations.

    Args:
        tree: The betting, from a turn on.
        ranges: [`PAIRS`, position, hand], each of which sums to 1.
        iterations: Of CFR, with the rule `FASTEST`.
    """
    kinds, members = _kinds_on(tree.root.board)
    spread = members / members.sum(axis=1, keepdims=True)
    edges = spread @ equity_on(tree.root.board).edge(spread).T.astype(np.float32)
    size, rivers = len(members), len(kinds.per_card)
    roots = members @ ranges.transpose(1, 2, 0).astype(np.float32) + np.float32(REACH_FLOOR)

    layouts = Layout([tree], FASTEST.by_stake), Layout(tree.next_street, FASTEST.by_stake)
    turn, river = Betting.of(layouts[0], size), Betting.of(layouts[1], _BUCKETS)
    turn_regrets = aligned_zeros(layouts[0].edges * size, PAIRS)
    river_regrets = aligned_zeros(rivers, layouts[1].edges * _BUCKETS, PAIRS)
    reach, showdowns = aligned_zeros(2, size, turn.tables.showdown_rows * PAIRS)
    check_down = aligned_zeros(len(tree.leaves) * _BUCKETS, PAIRS)
    sums, total = np.zeros_like(roots), 0.0
    for done in range(iterations):
        keep = float(FASTEST.keep_positive(done)), FASTEST.keep_negative
        weight = ((done + 1) / iterations) ** FASTEST.power * (done >= FASTEST.omitted * iterations)
        for player in range(2):
            turn.reach[:size] = roots[1 - player]
            _to_showdowns(turn, 1 - player, turn_regrets, reach.reshape(-1, PAIRS))
            np.matmul(edges, reach, out=showdowns)
            sweep = Sweep(LEARN, player, player, weight, *keep)
            _play_rivers(turn, river, kinds, sweep, river_regrets, check_down)
            _from_showdowns(turn, kinds, sweep, turn_regrets, showdowns.reshape(-1, PAIRS))
            sums[player] += weight * turn.values[turn.tables.rows[0] * size :][:size]
        total += weight

    by_kind = sums / total - tree.root.stake * (edges @ roots[::-1])
    # Hands of one kind block different parts of the opponent's range, which scales their values.
    unblocked = opposing_mass(ranges[:, ::-1]).astype(np.float32)
    by_kind = by_kind.transpose(2, 0, 1) / np.maximum(unblocked @ spread.T, 1e-6)
    return np.asarray(by_kind @ members * unblocked)


def _kinds_on(board: tuple[int, ...]) -> tuple[_Kinds, Floats]:
    """The kinds, and [kind, hand]: 1 where the hand is of that kind."""
    hands = np.flatnonzero(live_hands(board))
    mapping, river_of = bucket_map(board, hands, _BUCKETS)
    members = np.zeros((len(mapping.slots), NUM_HANDS), dtype=np.float32)
    members[mapping.kinds, hands] = 1
    buckets = (mapping.slots // mapping.width).T
    order = np.argsort(buckets, axis=1, kind="stable")
    shares, cards_left = (
        np.ascontiguousarray(np.take_along_axis(array.T, order, axis=1))
        for array in (mapping.shares, mapping.cards_left)
    )
    kinds = _Kinds(
        river_of[HANDS[members.argmax(axis=1)]],
        1 / np.bincount(np.delete(river_of, board)).astype(np.float32),
        1 / members.sum(axis=1),
        aligned_zeros(len(buckets), PAIRS),
        np.ascontiguousarray(order),
        (buckets[:, None] <= np.arange(_BUCKETS)[:, None]).sum(axis=2).copy(),
        shares,
        cards_left * np.float32(PER_RIVER),
    )
    return kinds, members


@vector_kernel
def _to_showdowns(turn: Betting, opponent: int, regrets: Floats, reach: Floats) -> None:
    """The pass down. `reach[kind × row]` receives the reach at the leaves and the all-ins."""
    descend(turn, opponent, regrets)
    rows = turn.tables.showdown_rows
    for row in range(rows):
        first = turn.reach_nodes[opponent, turn.ends[row]] * turn.size
        for kind in range(turn.size):
            put(reach, kind * rows + row, get_wide(turn.reach, first + kind))


@vector_kernel
def _play_rivers(
    turn: Betting, river: Betting, kinds: _Kinds, sweep: Sweep, regrets: Floats, check_down: Floats
) -> None:
    """Learn on every river, and give the turn's leaves their values over checking down."""
    player, tables, leaves = sweep.first_player, river.tables, river.tables.root_count
    for index in range(leaves * turn.size):
        put(turn.values, index, splat_wide(0))
    for card in range(len(regrets)):
        for leaf in range(leaves):
            first = turn.reach_nodes[1 - player, turn.ends[leaf]] * turn.size
            _into_buckets(kinds, card, turn.reach[first:], river.reach[leaf * _BUCKETS :])
            stake = turn.tables.stakes[0, leaf]
            _show_down(river.reach[leaf * _BUCKETS :], stake, 0, check_down[leaf * _BUCKETS :])
        descend(river, 1 - player, regrets[card])
        # The regrets of all rivers outgrow the processor's cache, so the next ones are sent for.
        following, step = (
            regrets[(card + 1) % len(regrets)],
            regrets.shape[1] // len(river.ends) + 1,
        )
        for row in range(len(river.ends)):
            for line in range(row * step, (row + 1) * step):
                prefetch(following, line)
            reach = river.reach[river.reach_nodes[1 - player, river.ends[row]] * _BUCKETS :]
            stake, fold = tables.stakes[0, row], tables.folds[player, row]
            _show_down(reach, stake, fold, river.values[row * _BUCKETS :])
        ascend(river, sweep, regrets[card])
        for leaf in range(leaves):
            played, base = (
                river.values[tables.rows[leaf] * _BUCKETS :],
                check_down[leaf * _BUCKETS :],
            )
            _out_of_buckets(kinds, card, played, base, turn.values[leaf * turn.size :])


@vector_kernel
def _from_showdowns(
    turn: Betting, kinds: _Kinds, sweep: Sweep, regrets: Floats, showdowns: Floats
) -> None:
    """Value the turn's ends, given `showdowns[kind × row]` for a stake of 1, and pass up."""
    player, tables, rows = sweep.first_player, turn.tables, turn.tables.showdown_rows
    for row in range(len(turn.ends)):
        reach = turn.reach[turn.reach_nodes[1 - player, turn.ends[row]] * turn.size :]
        values, stake = turn.values[row * turn.size :], splat_wide(tables.stakes[0, row])
        is_leaf = row < turn.leaves
        if row < rows and not is_leaf:
            for kind in range(turn.size):
                put(values, kind, get_wide(showdowns, kind * rows + row) * stake)
            continue
        total = _sum_by_card(kinds, reach)
        for kind in range(turn.size):
            met = total + get_wide(reach, kind) * splat_wide(kinds.per_hand[kind])
            met -= get_wide(kinds.by_card, kinds.cards[kind, 0])
            met -= get_wide(kinds.by_card, kinds.cards[kind, 1])
            if is_leaf:
                checked = get_wide(showdowns, kind * rows + row) * stake
                # The rivers ignored the share of the opponent's range that this kind blocks.
                put(values, kind, checked + get_wide(values, kind) * met / total)
            else:
                put(values, kind, met * splat_wide(tables.folds[player, row]))
    ascend(turn, sweep, regrets)


@inlined
def _sum_by_card(kinds: _Kinds, reach: Floats) -> Vector:
    """The total of `reach`. `kinds.by_card` receives how much of it holds any one card."""
    by_card, total = kinds.by_card, splat_wide(0)
    for river in range(len(by_card)):
        put(by_card, river, total)
    for kind in range(len(kinds.cards)):
        weight = get_wide(reach, kind)
        total += weight
        for river in (kinds.cards[kind, 0], kinds.cards[kind, 1]):
            put(by_card, river, get_wide(by_card, river) + weight)
    for river in range(len(by_card)):
        put(by_card, river, get_wide(by_card, river) * splat_wide(kinds.per_card[river]))
    return total


@inlined
def _into_buckets(kinds: _Kinds, card: int, by_kind: Floats, by_bucket: Floats) -> None:
    members, shares, start = kinds.members[card], kinds.shares[card], 0
    for bucket in range(_BUCKETS):
        total, stop = splat_wide(0), kinds.stops[card, bucket]
        for place in range(start, stop):
            total += get_wide(by_kind, members[place]) * splat_wide(shares[place])
        put(by_bucket, bucket, total)
        start = stop


@inlined
def _out_of_buckets(
    kinds: _Kinds, card: int, played: Floats, check_down: Floats, by_kind: Floats
) -> None:
    members, weights, start = kinds.members[card], kinds.weights[card], 0
    for bucket in range(_BUCKETS):
        gain = get_wide(played, bucket) - get_wide(check_down, bucket)
        stop = kinds.stops[card, bucket]
        for place in range(start, stop):
            kind = members[place]
            put(by_kind, kind, get_wide(by_kind, kind) + gain * splat_wide(weights[place]))
        start = stop


@inlined
def _show_down(reach: Floats, stake: float, fold: float, values: Floats) -> None:
    """The buckets' values at a showdown for `stake`, or at a fold, ignoring card removal."""
    even, odd = splat_wide(0), splat_wide(0)  # two sums, so that neither waits for the other
    for bucket in range(0, _BUCKETS, 2):
        even += get_wide(reach, bucket)
        odd += get_wide(reach, bucket + 1)
    value = (even + odd) * splat_wide(stake + fold)
    for bucket in range(_BUCKETS):
        tied = get_wide(reach, bucket) * splat_wide(stake)
        put(values, bucket, value - tied)
        value -= tied + tied
