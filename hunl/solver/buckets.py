"""Turn leaves at which the river is bet on buckets of hand strength.

A hand's value is its exact check-down value, plus what the betting adds for its bucket. Rivers of
one rank that complete no flush are solved as one, and hands that differ only in suits that make
no flush are of one kind. A slot is `bucket * width + river`, so the lanes are rivers.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from hunl.game.arrays import Floats, Ints
from hunl.game.cards import HANDS, NUM_CARDS, NUM_HANDS, live_hands
from hunl.game.equity import equity_on
from hunl.game.evaluator import hand_ranks
from hunl.game.state import State
from hunl.solver.layout import Layout, Tables
from hunl.solver.leaves import Frontier, Leaves, MakeLeaves
from hunl.solver.memory import require_floats
from hunl.solver.passes import FOLLOW, LEARN, Sweep, ascend, descend
from hunl.solver.showdown import Scratch, opposing_mass
from hunl.solver.simd import (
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
from hunl.solver.strategies import PolicyFunction, average_strategy

_RIVERS = 48
_RIVERS_PER_HAND = 46


def river_buckets(count: int = 24) -> MakeLeaves:
    """Leaves at the end of the turn that solve the river on `count` buckets for each card."""
    if not 1 <= count <= 1000:
        raise ValueError(f"the river takes 1 to 1000 buckets, not {count}")
    return partial(_RiverBuckets, count=count)


class _Map(NamedTuple):
    """From hands to buckets."""

    cards: Ints  # [hand, 2]
    kinds: Ints  # [hand]
    slots: Ints  # [kind, river]
    cards_left: Floats  # [kind, river]: how many of the river's cards the hand leaves
    shares: Floats  # [kind, river]: the same, as a share of them all
    width: int


class _Space(NamedTuple):
    hands: Scratch
    by_kind: Floats  # [kind, lane]
    by_slot: Floats  # [slot, lane]
    roots: Floats  # [player, leaf, slot]: the reach on the way in, the gain on the way out
    work: Floats  # [player, row, slot]


class _RiverBuckets(Leaves):
    adds_to_check_down = True

    def __init__(self, frontier: Frontier, count: int) -> None:
        tree = frontier.tree
        if tree.root.street != 2:
            raise ValueError(f"river buckets follow the turn, not {tree.root}")
        self._hands = frontier.hands
        self._map, self._river_of = _bucket(tree.root.board, frontier.hands, count)
        slots, leaves = count * self._map.width, padded(len(tree.leaves))
        require_floats(4 * slots * sum(len(each.states) for each in tree.next_street))
        self._layout = layout = Layout(tree.next_street, frontier.rule.by_stake)
        self._stakes = np.array([each.root.stake for each in tree.next_street], dtype=np.float32)
        self._regrets, self._sums = aligned_zeros(2, layout.edges, slots)
        self._record = aligned_zeros(2, len(tree.leaves) * frontier.track_values, slots)
        self._reach, self._values = aligned_zeros(2, 2, leaves, frontier.slots)
        self._space = _Space(
            Scratch.of(frontier.slots),
            aligned_zeros(len(self._map.slots), LANES),
            aligned_zeros(slots, LANES),
            aligned_zeros(2, leaves, slots),
            aligned_zeros(2 - frontier.rule.alternating, layout.height, slots),
        )

    def values(self, reach: Floats, sweep: Sweep) -> Floats:
        leaves = len(self._stakes)
        for player in range(sweep.first, sweep.last + 1):
            self._reach[1 - player, :leaves] = reach[1 - player]
        _solve(
            self._layout.tables,
            self._map,
            self._stakes,
            sweep,
            self._regrets,
            self._sums,
            self._record,
            self._reach,
            self._values,
            self._space,
        )
        return np.asarray(self._values[:, :leaves])

    def strategy(self, leaf: int, state: State) -> Floats:
        actions = self._layout.actions(leaf, self._layout.trees[leaf].node(state))
        return average_strategy(self._sums[actions][:, self._slots(state)], self._hands)

    def values_after(self, leaf: int, state: State, reach: Floats, sweep: Sweep) -> Floats:
        if state.history[-1]:
            raise ValueError(f"river buckets give values at the river's start, not at {state}")
        if sweep.mode == LEARN and self._record.size:
            by_slot = self._record[:, leaf] * sweep.weight
        else:
            everywhere = np.repeat(reach[:, None], len(self._stakes), axis=1)
            for player in range(2):
                self.values(everywhere, Sweep(max(sweep.mode, FOLLOW), player, player))
            by_slot = self._space.roots[:, leaf]
        opposing, gains = np.zeros((2, 2, NUM_HANDS))
        opposing[:, self._hands] = reach[::-1, : len(self._hands)]
        gains[:, self._hands] = by_slot[:, self._slots(state)]
        in_buckets = self._map.shares[self._map.kinds, self._river_of[state.board[4]]]
        gains /= np.maximum(opposing[:, self._hands] @ in_buckets, np.finfo(np.float32).tiny)[
            :, None
        ]
        equity = equity_on(state.board)
        values = state.stake * equity.edge(opposing) + gains * equity.mass(opposing)
        return np.asarray(values * live_hands(state.board))

    def load(self, policy: PolicyFunction) -> None:
        raise ValueError("a policy for hands cannot be played on river buckets")

    def _slots(self, state: State) -> Ints:
        return np.asarray(self._map.slots[self._map.kinds, self._river_of[state.board[4]]])


def _bucket(board: tuple[int, ...], hands: Ints, count: int) -> tuple[_Map, Ints]:
    """The map, and the river that each card is solved as."""
    deck = np.arange(NUM_CARDS)
    draws = np.bincount(np.array(board) % 4, minlength=4) >= 2
    card_kinds = np.where(draws[deck % 4], deck, NUM_CARDS + deck // 4)
    unseen = np.setdiff1d(deck, board)
    river_of = np.zeros(NUM_CARDS, dtype=np.intp)
    _, river_of[unseen], sizes = np.unique(
        card_kinds[unseen], return_inverse=True, return_counts=True
    )
    pairs = np.sort(river_of[HANDS[hands]], axis=1) @ (1, NUM_CARDS)
    _, firsts, kinds = np.unique(pairs, return_index=True, return_inverse=True)
    holes = HANDS[hands[firsts]]

    # dealt[kind, river] is one of the river's cards that the hand leaves.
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
    return _Map(
        HANDS[hands].astype(np.uint8),
        kinds.astype(np.uint16),
        np.ascontiguousarray(slots, dtype=np.uint16),
        cards_left,
        (cards_left / sizes).astype(np.float32),
        width,
    ), river_of


def _by_percentile(ranks: Ints, weights: Floats, count: int) -> Ints:
    """[kind, river] -> buckets from the strongest down, finer at the top. Ties share one."""
    present, levels = np.unique(ranks, return_inverse=True)
    rivers = np.arange(ranks.shape[1])
    mass = np.zeros((len(present), len(rivers)))
    np.add.at(mass, (levels, rivers), weights)
    above = mass.cumsum(axis=0) / np.maximum(mass.sum(axis=0), 1)
    widths = np.diff(np.sqrt(above), axis=0, prepend=0)
    # No rank takes more than one bucket: the widest get one each, and the rest share the others.
    widest = np.sort(widths, axis=0)[::-1][:count]
    rest = 1 - widest.cumsum(axis=0) + widest
    unit = (rest / (count - np.arange(len(widest)))[:, None]).min(axis=0)
    widths = np.minimum(widths / np.maximum(unit, 1e-9), 1)
    buckets = np.minimum(widths.cumsum(axis=0) - widths / 2, count - 1).astype(int)
    return np.asarray(buckets[levels, rivers])


@vector_kernel
def _solve(
    tables: Tables,
    buckets: _Map,
    stakes: Floats,
    sweep: Sweep,
    regrets: Floats,
    sums: Floats,
    record: Floats,
    reach: Floats,
    values: Floats,
    space: _Space,
) -> None:
    """One sweep: reach[player, leaf, hand] -> what the betting adds to each hand's value."""
    for player in range(sweep.first, sweep.last + 1):
        work, roots = space.work[player - sweep.first], space.roots[player]
        for first in range(0, len(roots), LANES):
            _into_buckets(buckets, reach[1 - player], first, roots, values[player], space)
        for leaf in range(len(stakes)):
            for slot in range(0, work.shape[1], LANES):
                store(work, tables.rows[leaf], slot, load(roots, leaf, slot))
            _settle(roots, leaf, buckets.width, stakes[leaf], 0)
        descend(tables, sweep, 1 - player, regrets, sums, work)
    for player in range(sweep.first, sweep.last + 1):
        work, roots = space.work[player - sweep.first], space.roots[player]
        for row in range(len(work)):
            _settle(work, row, buckets.width, tables.stakes[0, row], tables.folds[player, row])
        ascend(tables, sweep, player, regrets, sums, work, work[:0])
        kept = record[player]
        for leaf in range(len(stakes)):
            for slot in range(0, work.shape[1], LANES):
                gain = load(work, tables.rows[leaf], slot) - load(roots, leaf, slot)
                store(roots, leaf, slot, gain)
                if sweep.mode == LEARN and leaf < len(kept):
                    store(kept, leaf, slot, load(kept, leaf, slot) + gain * splat(sweep.weight))
        for first in range(0, len(roots), LANES):
            _out_of_buckets(buckets, roots, first, values[player], space)


@inlined
def _settle(work: Floats, row: int, width: int, stake: float, fold: float) -> None:
    """Turn one row from the opponent's reach into values, without card removal."""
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
    buckets: _Map, reach: Floats, first: int, roots: Floats, factors: Floats, space: _Space
) -> None:
    """Eight leaves' reach by bucket, and the factors that put card removal back in their gains."""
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
    per_river = splat(_RIVERS / _RIVERS_PER_HAND**2) / total
    opposing_mass(buckets.cards, hands.reach, hands.values, hands.by_card, per_river)
    from_lanes(hands.values, factors, first)


@inlined
def _out_of_buckets(
    buckets: _Map, roots: Floats, first: int, values: Floats, space: _Space
) -> None:
    """Multiply eight leaves' factors in `values` by each hand's gain, summed over the rivers."""
    by_hand, by_kind, by_slot = space.hands.values, space.by_kind, space.by_slot
    to_lanes(roots, first, by_slot)
    for kind in range(len(by_kind)):
        gain = splat(0)
        for river in range(buckets.slots.shape[1]):
            slot, cards = buckets.slots[kind, river], splat(buckets.cards_left[kind, river])
            gain += get(by_slot, slot) * cards
        put(by_kind, kind, gain)
    to_lanes(values, first, by_hand)
    for hand in range(len(buckets.kinds)):
        put(by_hand, hand, get(by_hand, hand) * get(by_kind, buckets.kinds[hand]))
    from_lanes(by_hand, values, first)
