"""Turn leaves that solve the river's betting on buckets of hand strength.

A hand's value is its exact check-down value, plus its bucket's value over checking down.

Two merges save work. A suit that cannot make a flush is ignored, so river cards of one rank in
such suits are solved as one *river*. Hands that differ only in such suits are of one *kind*.

All rivers are solved together: a slot is `bucket * width + river`, so that the lanes of a vector
hold the same bucket on different rivers.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from hunl.game.cards import HANDS, NUM_CARDS, NUM_HANDS, live_hands
from hunl.game.cards.equity import equity_on
from hunl.game.evaluator import hand_ranks
from hunl.game.state import State
from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.kernels.simd import (
    LANES,
    aligned_zeros,
    from_lanes,
    get,
    inlined,
    load,
    padded,
    put,
    splat,
    store,
    to_lanes,
    vector_kernel,
)
from hunl.solver.layout import Layout, Tables
from hunl.solver.leaves.base import LeafSetup, Leaves, MakeLeaves
from hunl.solver.memory import require_floats
from hunl.solver.passes import LEARN, PLAY_AVERAGE, Sweep, ascend, descend
from hunl.solver.showdown import Scratch, opposing_mass
from hunl.solver.strategies import PolicyFunction, average_strategy

PER_RIVER = 48 / 46**2
"""A hand averages over its 46 rivers, and each leaves about 46/48 of the opponent's range."""


def river_buckets(count: int = 24) -> MakeLeaves:
    """Value the turn's leaves by solving the river on buckets of hand strength.

    This is much quicker than `exact_last_street`, but approximate: hands in a bucket play alike,
    and the river's betting ignores card removal. The solver raises ValueError if the tree has
    leaves and does not start on the turn.

    Args:
        count: The number of buckets for each river card. They are finer among strong hands.

    Returns:
        The `leaves` argument for a `Solver`.

    Raises:
        ValueError: If `count` is not from 1 to 1,000.

    >>> from hunl.solver import Solver, Tree, spot
    >>> tree, ranges = Tree(spot("Ks7d2c9h", pot=1000, stack=1000)), np.ones((2, 1326))
    >>> bucketed = Solver(tree, ranges, leaves=river_buckets(count=24)).run(50)
    >>> abs(bucketed.value() - Solver(tree, ranges).run(50).value()) < 10  # 1% of the pot
    True
    """
    if not 1 <= count <= 1000:
        raise ValueError(f"the river takes 1 to 1000 buckets, not {count}")
    return partial(_RiverBuckets, count=count)


class BucketMap(NamedTuple):
    """The bucket of each hand on each river."""

    cards: Ints  # [hand, 2]
    kinds: Ints  # [hand]: the hand's kind
    slots: Ints  # [kind, river]: the slot of the kind's bucket on that river
    cards_left: Floats  # [kind, river]: how many cards of that river the hand does not hold
    shares: Floats  # [kind, river]: `cards_left`, as a share of all the cards of that river
    width: int  # the number of rivers, rounded up to whole vectors
    ranks: Ints  # [kind, river]: the kind's rank on that river, if any of its cards is left


class Rivers(NamedTuple):
    """The river's betting after each leaf, on buckets. A slot is `bucket * width + lane`."""

    tables: Tables
    stakes: Floats  # [leaf]
    width: int

    @classmethod
    def of(cls, layout: Layout, width: int) -> "Rivers":
        stakes = np.array([tree.root.stake for tree in layout.trees], dtype=np.float32)
        return cls(layout.tables, stakes, width)


class _Workspace(NamedTuple):
    hands: Scratch
    by_kind: Floats  # [kind, lane]
    by_slot: Floats  # [slot, lane]
    roots: Floats  # [player, leaf, slot]: first the reach, then the value over checking down
    work: Floats  # [player, row, slot]


class _RiverBuckets(Leaves):
    adds_to_check_down = True

    def __init__(self, setup: LeafSetup, count: int) -> None:
        tree = setup.tree
        if tree.root.street != 2:
            raise ValueError(f"river buckets follow the turn, not {tree.root}")
        self._hands = setup.hands
        self._map, self._river_of = bucket_map(tree.root.board, setup.hands, count)
        slots, leaves = count * self._map.width, padded(len(tree.leaves))
        require_floats(4 * slots * sum(len(each.states) for each in tree.next_street))
        self._layout = layout = Layout(tree.next_street, setup.rule.by_stake)
        self._rivers = Rivers.of(layout, self._map.width)
        self._regrets, self._strategy_sums = aligned_zeros(2, layout.edges, slots)
        self._record = aligned_zeros(2, len(tree.leaves) * setup.track_values, slots)
        self._reach, self._values = aligned_zeros(2, 2, leaves, setup.slots)
        self._space = _Workspace(
            Scratch.of(setup.slots),
            aligned_zeros(len(self._map.slots), LANES),
            aligned_zeros(slots, LANES),
            aligned_zeros(2, leaves, slots),
            aligned_zeros(2 - setup.rule.alternating, len(layout.ends), slots),
        )

    def values(self, reach: Floats, sweep: Sweep) -> Floats:
        leaves, sums = reach.shape[1], (self._regrets, self._strategy_sums, self._record)
        for player in sweep.players:
            self._reach[1 - player, :leaves] = reach[1 - player]
        _solve(self._rivers, self._map, sweep, *sums, self._reach, self._values, self._space)
        return np.asarray(self._values[:, :leaves])

    def strategy(self, leaf: int, state: State) -> Floats:
        actions = self._layout.actions(leaf, self._layout.trees[leaf].node(state))
        return average_strategy(self._strategy_sums[actions][:, self._slots(state)], self._hands)

    def values_after(self, leaf: int, state: State, reach: Floats, sweep: Sweep) -> Floats:
        if state.history[-1]:
            raise ValueError(f"river buckets give values at the river's start, not at {state}")
        if sweep.mode == LEARN and self._record.size:
            by_slot = self._record[:, leaf] * sweep.weight
        else:
            leaf_reach = np.repeat(reach[:, None], len(self._layout.trees), axis=1)
            for player in range(2):
                self.values(leaf_reach, Sweep(max(sweep.mode, PLAY_AVERAGE), player, player))
            by_slot = self._space.roots[:, leaf]
        opposing, over_check_down = np.zeros((2, 2, NUM_HANDS))
        opposing[:, self._hands] = reach[::-1, : len(self._hands)]
        over_check_down[:, self._hands] = by_slot[:, self._slots(state)]
        in_buckets = self._map.shares[self._map.kinds, self._river_of[state.board[4]]]
        over_check_down /= np.maximum(
            opposing[:, self._hands] @ in_buckets, np.finfo(np.float32).tiny
        )[:, None]
        equity = equity_on(state.board)
        values = state.stake * equity.edge(opposing) + over_check_down * equity.mass(opposing)
        return np.asarray(values * live_hands(state.board))

    def load(self, policy: PolicyFunction) -> None:
        raise ValueError("a policy for hands cannot be played on river buckets")

    def _slots(self, state: State) -> Ints:
        return np.asarray(self._map.slots[self._map.kinds, self._river_of[state.board[4]]])


def bucket_map(board: tuple[int, ...], hands: Ints, count: int) -> tuple[BucketMap, Ints]:
    """The buckets of `hands` on a turn board, and for each card the river that it belongs to."""
    deck = np.arange(NUM_CARDS)
    flush_suits = np.bincount(np.array(board) % 4, minlength=4) >= 2
    card_kinds = np.where(flush_suits[deck % 4], deck, NUM_CARDS + deck // 4)
    unseen = np.setdiff1d(deck, board)
    river_of = np.zeros(NUM_CARDS, dtype=np.intp)
    _, river_of[unseen], sizes = np.unique(
        card_kinds[unseen], return_inverse=True, return_counts=True
    )
    pairs = np.sort(river_of[HANDS[hands]], axis=1) @ (1, NUM_CARDS)
    _, firsts, kinds = np.unique(pairs, return_index=True, return_inverse=True)
    holes = HANDS[hands[firsts]]

    # dealt[kind, river] is a card of that river that the kind's example hand does not hold.
    dealt = np.zeros((len(holes), len(sizes)), dtype=np.intp)
    cards_left = np.zeros(dealt.shape, dtype=np.float32)
    kind, card = np.nonzero((holes[:, :1] != unseen) & (holes[:, 1:] != unseen))
    dealt[kind, river_of[unseen[card]]] = unseen[card]
    np.add.at(cards_left, (kind, river_of[unseen[card]]), np.float32(1))
    kind, river = np.nonzero(cards_left)
    cards = np.column_stack([np.tile(board, (len(kind), 1)), holes[kind], dealt[kind, river]])
    ranks = np.ones(dealt.shape, dtype=np.int16)
    ranks[kind, river] = hand_ranks(cards)

    width = padded(len(sizes))
    weights = cards_left * np.bincount(kinds)[:, None]
    slots = _by_percentile(ranks, weights, count) * width + np.arange(len(sizes))
    return BucketMap(
        HANDS[hands].astype(np.uint8),
        kinds.astype(np.uint16),
        np.ascontiguousarray(slots, dtype=np.uint16),
        cards_left,
        (cards_left / sizes).astype(np.float32),
        width,
        ranks,
    ), river_of


def _by_percentile(ranks: Ints, weights: Floats, count: int) -> Ints:
    """[kind, river]: the buckets, strongest first, from `ranks` and `weights` of that shape.

    Buckets are equally wide in the square root of the share of stronger hands, which makes them
    finer among strong hands. Hands of equal rank share a bucket.
    """
    present, levels = np.unique(ranks, return_inverse=True)
    rivers = np.arange(ranks.shape[1])
    mass = np.zeros((len(present), len(rivers)))
    np.add.at(mass, (levels, rivers), weights)
    above = mass.cumsum(axis=0) / np.maximum(mass.sum(axis=0), 1)
    widths = np.diff(np.sqrt(above), axis=0, prepend=0)
    # A rank cannot be split, so one that is wider than a bucket would leave buckets empty. Such
    # ranks get one bucket each, and `unit` is the width at which the others fill the rest.
    widest = np.sort(widths, axis=0)[::-1][:count]
    rest = 1 - widest.cumsum(axis=0) + widest
    unit = (rest / (count - np.arange(len(widest)))[:, None]).min(axis=0)
    widths = np.minimum(widths / np.maximum(unit, 1e-9), 1)
    buckets = np.minimum(widths.cumsum(axis=0) - widths / 2, count - 1).astype(int)
    return np.asarray(buckets[levels, rivers])


@vector_kernel
def _solve(
    rivers: Rivers,
    buckets: BucketMap,
    sweep: Sweep,
    regrets: Floats,
    strategy_sums: Floats,
    value_sums: Floats,
    reach: Floats,
    values: Floats,
    space: _Workspace,
) -> None:
    """Run one sweep on all rivers, from the turn's `reach[player, leaf, hand]`.

    `values`, of the same shape, receives each hand's value over checking down.
    """
    for player in range(sweep.first_player, sweep.last_player + 1):
        work, roots = space.work[player - sweep.first_player], space.roots[player]
        for first in range(0, len(roots), LANES):
            _into_buckets(buckets, reach[1 - player], first, roots, values[player], space)
        descend_rivers(rivers, sweep, 1 - player, regrets, strategy_sums, roots, work)
    for player in range(sweep.first_player, sweep.last_player + 1):
        work, roots = space.work[player - sweep.first_player], space.roots[player]
        ascend_rivers(rivers, sweep, player, regrets, strategy_sums, roots, work)
        sums, weight = value_sums[player], splat(sweep.weight)
        for leaf in range(len(sums) if sweep.mode == LEARN else 0):
            for slot in range(0, sums.shape[1], LANES):
                store(sums, leaf, slot, load(sums, leaf, slot) + load(roots, leaf, slot) * weight)
        for first in range(0, len(roots), LANES):
            _out_of_buckets(buckets, roots, first, values[player], space)


@vector_kernel
def descend_rivers(
    rivers: Rivers,
    sweep: Sweep,
    player: int,
    regrets: Floats,
    strategy_sums: Floats,
    roots: Floats,
    work: Floats,
) -> None:
    """Carry `player`'s reach down from `roots[leaf, slot]`, which become the check-down values."""
    for leaf in range(len(rivers.stakes)):
        for slot in range(0, work.shape[1], LANES):
            store(work, rivers.tables.rows[leaf], slot, load(roots, leaf, slot))
        _evaluate_terminal(roots, leaf, rivers.width, rivers.stakes[leaf], 0)
    descend(rivers.tables, sweep, player, regrets, strategy_sums, work)


@vector_kernel
def ascend_rivers(
    rivers: Rivers,
    sweep: Sweep,
    player: int,
    regrets: Floats,
    strategy_sums: Floats,
    roots: Floats,
    work: Floats,
) -> None:
    """After the opponent's `descend_rivers`, set `roots` to the values over checking down."""
    tables = rivers.tables
    for row in range(len(work)):
        stake, fold = tables.stakes[0, row], tables.folds[player, row]
        _evaluate_terminal(work, row, rivers.width, stake, fold)
    ascend(tables, sweep, player, regrets, strategy_sums, work, work[:0], None)
    for leaf in range(len(rivers.stakes)):
        for slot in range(0, work.shape[1], LANES):
            store(roots, leaf, slot, load(work, tables.rows[leaf], slot) - load(roots, leaf, slot))


@inlined
def _evaluate_terminal(work: Floats, row: int, width: int, stake: float, fold: float) -> None:
    """Replace the opponent's reach in one row with values, ignoring card removal."""
    for lane in range(0, width, LANES):
        total = splat(0)
        for slot in range(lane, work.shape[1], width):
            total += load(work, row, slot)
        value = total * splat(stake + fold)
        for slot in range(lane, work.shape[1], width):
            tied = load(work, row, slot) * splat(stake)
            store(work, row, slot, value - tied)
            value -= tied + tied


@inlined
def _into_buckets(
    buckets: BucketMap,
    reach: Floats,
    first: int,
    roots: Floats,
    factors: Floats,
    space: _Workspace,
) -> None:
    """Sum the reach at a vector of leaves, from `first` on, into the buckets of `roots`.

    Also set `factors[leaf, hand]`, which turn a sum of bucket values over the rivers into the
    hand's value. They correct for the share of the opponent's range that the hand blocks.
    """
    hands, by_kind, by_slot = space.hands, space.by_kind, space.by_slot
    to_lanes(reach, first, hands.reach)
    for kind in range(len(by_kind)):
        put(by_kind, kind, splat(0))
    for slot in range(len(by_slot)):
        put(by_slot, slot, splat(0))
    total = splat(1e-30)
    for hand in range(len(buckets.kinds)):
        kind, weight = buckets.kinds[hand], get(hands.reach, hand)
        put(by_kind, kind, get(by_kind, kind) + weight)
        total += weight
    for kind in range(len(by_kind)):
        weight = get(by_kind, kind)
        for river in range(buckets.slots.shape[1]):
            slot, share = buckets.slots[kind, river], splat(buckets.shares[kind, river])
            put(by_slot, slot, get(by_slot, slot) + weight * share)
    from_lanes(by_slot, roots, first)
    per_river = splat(PER_RIVER) / total
    opposing_mass(buckets.cards, hands.reach, hands.values, hands.by_card, per_river)
    from_lanes(hands.values, factors, first)


@inlined
def _out_of_buckets(
    buckets: BucketMap, roots: Floats, first: int, values: Floats, space: _Workspace
) -> None:
    """Turn the bucket values in `roots` into hand values, for a vector of leaves from `first` on.

    `values` holds the factors from `_into_buckets`. Each is multiplied by the sum of the hand's
    bucket values over the rivers.
    """
    by_hand, by_kind, by_slot = space.hands.values, space.by_kind, space.by_slot
    to_lanes(roots, first, by_slot)
    for kind in range(len(by_kind)):
        over_check_down = splat(0)
        for river in range(buckets.slots.shape[1]):
            slot, cards = buckets.slots[kind, river], splat(buckets.cards_left[kind, river])
            over_check_down += get(by_slot, slot) * cards
        put(by_kind, kind, over_check_down)
    to_lanes(values, first, by_hand)
    for hand in range(len(buckets.kinds)):
        put(by_hand, hand, get(by_hand, hand) * get(by_kind, buckets.kinds[hand]))
    from_lanes(by_hand, values, first)
