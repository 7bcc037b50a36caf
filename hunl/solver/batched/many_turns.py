"""Solving one turn spot for many pairs of ranges at once, to make training data quickly.

It approximates a `Solver` with `river_buckets`, whose module explains *kinds* of hands. Here all
hands of a kind play alike on the turn too, and each lane of a vector holds another pair of ranges:
a slot is `kind * PAIRS + pair` on the turn, and `bucket * PAIRS + pair` on the river.
"""

from typing import NamedTuple

import numpy as np

from hunl.game.cards import HANDS, NUM_HANDS, live_hands
from hunl.game.cards.equity import equity_on, opposing_mass
from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.kernels.simd import (
    WIDE_LANES,
    Vector,
    aligned_zeros,
    fetch,
    get_wide,
    inlined,
    put,
    splat_wide,
    vector_kernel,
)
from hunl.solver.layout import Layout, Tables
from hunl.solver.leaves.buckets import PER_RIVER, Rivers, ascend_rivers, bucket_map, descend_rivers
from hunl.solver.passes import LEARN, REACH_FLOOR, Sweep, ascend, descend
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
    starts: Ints  # [river, bucket]: the place of the bucket's first member; and then the end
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
    roots = members @ ranges.transpose(1, 2, 0).astype(np.float32) + np.float32(REACH_FLOOR)
    turn, river = (Layout(trees, FASTEST.by_stake) for trees in ([tree], tree.next_street))
    tables, rivers = turn.tables, Rivers.of(river, PAIRS)
    regrets, work, gains = (
        aligned_zeros(rows, len(members) * PAIRS)
        for rows in (turn.edges, len(turn.ends), len(tree.leaves))
    )
    river_regrets = aligned_zeros(len(kinds.per_card), river.edges, _BUCKETS * PAIRS)
    space = [aligned_zeros(len(rows), _BUCKETS * PAIRS) for rows in (tree.leaves, river.ends)]
    rows = work.reshape(len(work), -1, PAIRS)
    sums, total = np.zeros_like(roots), 0.0
    for done in range(iterations):
        weight = ((done + 1) / iterations) ** FASTEST.power * (done >= FASTEST.omitted * iterations)
        for player in range(2):
            # With a weight of 0 no strategy sums are kept, so the regrets can stand in for them.
            sweep = Sweep(LEARN, player, player, 0.0, *FASTEST.kept(done + 1))
            rows[tables.rows[0]] = roots[1 - player]
            descend(tables, sweep, 1 - player, regrets, regrets, work)
            showdowns = np.tensordot(edges, rows[: tables.showdown_rows], (1, 1))
            _play_rivers(rivers, kinds, sweep, river_regrets, work, gains, *space)
            _value_ends(tables, player, kinds, showdowns, gains, work)
            ascend(tables, sweep, player, regrets, regrets, work, work[:0], None)
            sums[player] += weight * rows[tables.rows[0]]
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
        np.ascontiguousarray(order, dtype=np.uint32),  # unsigned, which is quicker as an index
        (buckets[:, None] < np.arange(_BUCKETS + 1)[:, None]).sum(axis=2).astype(np.uint32, "C"),
        shares,
        cards_left * np.float32(PER_RIVER),
    )
    return kinds, members


@vector_kernel
def _play_rivers(
    rivers: Rivers,
    kinds: _Kinds,
    sweep: Sweep,
    regrets: Floats,
    reach: Floats,
    gains: Floats,
    roots: Floats,
    work: Floats,
) -> None:
    """Learn on every river, and set `gains[leaf]` to the values over checking down."""
    player, size = sweep.first_player, len(kinds.cards)
    # The regrets of all rivers outgrow the processor's cache, so the next ones are sent for.
    step = regrets.shape[1] // len(gains) + 1
    for index in range(len(gains) * size):
        put(gains, index, splat_wide(0))
    for card in range(len(regrets)):
        members, starts, own = kinds.members[card], kinds.starts[card], regrets[card]
        for leaf in range(len(gains)):
            for bucket in range(_BUCKETS):
                total = splat_wide(0)
                for place in range(starts[bucket], starts[bucket + 1]):
                    share = splat_wide(kinds.shares[card, place])
                    total += get_wide(reach[leaf:], members[place]) * share
                put(roots[leaf:], bucket, total)
        descend_rivers(rivers, sweep, 1 - player, own, own, roots, work)
        ascend_rivers(rivers, sweep, player, own, own, roots, work)
        for leaf in range(len(gains)):
            by_kind = gains[leaf:]
            for bucket in range(_BUCKETS):
                for line in range(step):
                    fetch(regrets[card + 1 :], (leaf * _BUCKETS + bucket) * step + line)
                gain = get_wide(roots[leaf:], bucket)
                for place in range(starts[bucket], starts[bucket + 1]):
                    kind, weight = members[place], splat_wide(kinds.weights[card, place])
                    put(by_kind, kind, get_wide(by_kind, kind) + gain * weight)


@vector_kernel
def _value_ends(
    tables: Tables, player: int, kinds: _Kinds, showdowns: Floats, gains: Floats, work: Floats
) -> None:
    """Replace the reach in `work` with values. `showdowns[kind, row, pair]` is for a stake of 1."""
    for row in range(len(work)):
        own, is_fold, is_leaf = work[row:], row >= tables.showdown_rows, row < len(gains)
        stake, fold = splat_wide(tables.stakes[0, row]), splat_wide(tables.folds[player, row])
        total = _sum_by_card(kinds, own) if is_fold or is_leaf else stake
        for kind in range(len(kinds.cards)):
            met = total + get_wide(own, kind) * splat_wide(kinds.per_hand[kind])
            met -= get_wide(kinds.by_card, kinds.cards[kind, 0])
            met -= get_wide(kinds.by_card, kinds.cards[kind, 1])
            value = met * fold if is_fold else get_wide(showdowns[kind], row) * stake
            if is_leaf:
                # The rivers ignored the share of the opponent's range that this kind blocks.
                value += get_wide(gains[row:], kind) * met / total
            put(own, kind, value)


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
