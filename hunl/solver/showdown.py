"""Folds and showdowns on a complete board, with exact card removal.

Eight rows are settled at once, one in each lane, in one sweep over the hands from the weakest up.
A running sum for each card tells how much of the range behind a hand it blocks.
"""

from typing import NamedTuple

import numpy as np

from hunl.game.arrays import Bools, Floats, Ints
from hunl.game.cards import HANDS, NUM_CARDS, live_hands
from hunl.game.evaluator import ranks_on
from hunl.solver.layout import Tables
from hunl.solver.simd import (
    LANES,
    Vector,
    aligned_zeros,
    from_lanes,
    get,
    inlined,
    load,
    put,
    splat,
    to_lanes,
    vector_kernel,
)

_SPREAD: Ints = np.lexsort((HANDS[:, 0], HANDS[:, 0] % 4, HANDS[:, 0] - HANDS[:, 1]))


class Scratch(NamedTuple):
    reach: Floats  # [slot, lane]
    values: Floats  # [slot, lane]
    by_card: Floats  # [card, lane]

    @classmethod
    def of(cls, slots: int) -> "Scratch":
        return cls(*(aligned_zeros(rows, LANES) for rows in (slots, slots, NUM_CARDS)))


def spread_out(held: Bools) -> Ints:
    """The held hands, in an order in which neighbours share no card and so no sum must wait."""
    return _SPREAD[held[_SPREAD]]


def by_strength(board: tuple[int, ...], hands: Ints) -> tuple[Ints, Ints]:
    """Those of `hands` that the board leaves, weakest first, and where each run of ties ends."""
    hands = hands[live_hands(board)[hands]]
    ranks = ranks_on(board)[hands]
    order = np.argsort(-ranks, kind="stable")
    ends = np.flatnonzero(np.diff(ranks[order], append=0)) + 1
    return hands[order], ends.astype(np.uint16)


class Showdowns:
    """Settles the rows of a last street. `hands` is the hand in each slot."""

    def __init__(self, board: tuple[int, ...], hands: Ints, slots: int) -> None:
        self.hands, self.ties = by_strength(board, hands)
        self.cards = HANDS[self.hands].astype(np.uint8)
        self.scratch = Scratch.of(slots)

    def settle(self, tables: Tables, player: int, work: Floats) -> None:
        settle(tables, player, self.cards, self.ties, work, self.scratch)


@vector_kernel
def settle(
    tables: Tables, player: int, cards: Ints, ties: Ints, work: Floats, scratch: Scratch
) -> None:
    """Turn work[row, slot] from the opponent's reach into `player`'s values.

    cards[slot, 2] and ties[run] are in the order of `by_strength`.
    """
    reach, values, by_card = scratch
    for first in range(0, len(work), LANES):
        to_lanes(work, first, reach)
        stake, fold = load(tables.stakes, 0, first), load(tables.folds, player, first)
        if first < tables.showdowns:
            total = _sweep(cards, ties, reach, values, by_card)
            for slot in range(len(cards)):
                others = _unblocked(total, by_card, cards, slot)
                won = (get(values, slot) - others) * stake
                put(values, slot, won + (others + get(reach, slot)) * fold)
        else:
            opposing_mass(cards, reach, values, by_card, fold)
        for slot in range(len(cards), work.shape[1]):
            put(values, slot, splat(0))
        from_lanes(values, work, first)


@inlined
def opposing_mass(
    cards: Ints, reach: Floats, values: Floats, by_card: Floats, factor: Vector
) -> None:
    """values[slot, lane] = factor × the reach of the hands that share no card with the slot's."""
    for card in range(NUM_CARDS):
        put(by_card, card, splat(0))
    total = splat(0)
    for slot in range(len(cards)):
        total += _count(by_card, cards, slot, reach)
    for slot in range(len(cards)):
        # The hand itself was taken out twice, once for each card.
        mass = _unblocked(total, by_card, cards, slot) + get(reach, slot)
        put(values, slot, mass * factor)


@inlined
def _sweep(cards: Ints, ties: Ints, reach: Floats, values: Floats, by_card: Floats) -> Vector:
    """values = the unblocked reach that is weaker, plus that which is not stronger."""
    for card in range(NUM_CARDS):
        put(by_card, card, splat(0))
    total, start = splat(0), 0
    for run in range(len(ties)):
        end = int(ties[run])
        for slot in range(start, end):
            put(values, slot, _unblocked(total, by_card, cards, slot))
        for slot in range(start, end):
            total += _count(by_card, cards, slot, reach)
        for slot in range(start, end):
            put(values, slot, get(values, slot) + _unblocked(total, by_card, cards, slot))
        start = end
    return total


@inlined
def _count(by_card: Floats, cards: Ints, slot: int, reach: Floats) -> Vector:
    weight = get(reach, slot)
    high, low = cards.flat[np.uint64(2 * slot)], cards.flat[np.uint64(2 * slot + 1)]
    put(by_card, high, get(by_card, high) + weight)
    put(by_card, low, get(by_card, low) + weight)
    return weight


@inlined
def _unblocked(total: Vector, by_card: Floats, cards: Ints, slot: int) -> Vector:
    high, low = cards.flat[np.uint64(2 * slot)], cards.flat[np.uint64(2 * slot + 1)]
    return total - get(by_card, high) - get(by_card, low)
