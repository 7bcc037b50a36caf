"""The values of folds and showdowns on a complete board, with exact card removal.

One pass over the hands, from weakest to strongest, keeps a running total of the opponent's reach.
It also keeps a total for each card, which tells how much of that reach a hand blocks. Eight
terminal nodes are valued at once, one in each lane of a vector.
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

_INTERLEAVED: Ints = np.lexsort((HANDS[:, 0], HANDS[:, 0] % 4, HANDS[:, 0] - HANDS[:, 1]))


class Scratch(NamedTuple):
    """Working arrays for valuing eight terminal nodes. Kernels cannot allocate their own."""

    reach: Floats  # [slot, lane]
    values: Floats  # [slot, lane]
    by_card: Floats  # [card, lane]

    @classmethod
    def of(cls, slots: int) -> "Scratch":
        return cls(*(aligned_zeros(rows, LANES) for rows in (slots, slots, NUM_CARDS)))


def interleaved_hands(held: Bools) -> Ints:
    """The hands for which `held` is true, in an order in which neighbours seldom share a card.

    The kernels add each hand to the totals of its two cards. In this order, the CPU need not wait
    for one addition to finish before it starts the next.
    """
    return _INTERLEAVED[held[_INTERLEAVED]]


def by_strength(board: tuple[int, ...], hands: Ints) -> tuple[Ints, Ints]:
    """The `hands` that the board does not block, weakest first, and where the ties among them end.

    The second array has an entry for each group of equally strong hands: the index after its last.
    """
    hands = hands[live_hands(board)[hands]]
    ranks = ranks_on(board)[hands]
    order = np.argsort(-ranks, kind="stable")
    ends = np.flatnonzero(np.diff(ranks[order], append=0)) + 1
    return hands[order], ends.astype(np.uint16)


class Showdowns:
    """Values terminal nodes on the last street. `self.hands` is `hands`, sorted into slots."""

    def __init__(self, board: tuple[int, ...], hands: Ints, slots: int) -> None:
        self.hands, self.ties = by_strength(board, hands)
        self.cards = HANDS[self.hands].astype(np.uint8)
        self.scratch = Scratch.of(slots)

    def evaluate_terminals(self, tables: Tables, player: int, work: Floats) -> None:
        evaluate_terminals(tables, player, self.cards, self.ties, work, self.scratch)


@vector_kernel
def evaluate_terminals(
    tables: Tables, player: int, cards: Ints, ties: Ints, work: Floats, scratch: Scratch
) -> None:
    """Replace the opponent's reach in `work[row, slot]` with `player`'s counterfactual values.

    `cards[slot, 2]` are the hands in the order of `by_strength`, and `ties` is its second result.
    """
    reach, values, by_card = scratch
    for first in range(0, len(work), LANES):
        to_lanes(work, first, reach)
        stake, fold = load(tables.stakes, 0, first), load(tables.folds, player, first)
        if first < tables.showdown_rows:
            total = _sum_weaker_reach(cards, ties, reach, values, by_card)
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
    """Set `values[slot, lane]` to `factor` times the reach that the slot's hand does not block."""
    for card in range(NUM_CARDS):
        put(by_card, card, splat(0))
    total = splat(0)
    for slot in range(len(cards)):
        total += _add_to_card_totals(by_card, cards, slot, reach)
    for slot in range(len(cards)):
        # The hand's own reach was subtracted twice, once for each card, so add it back once.
        mass = _unblocked(total, by_card, cards, slot) + get(reach, slot)
        put(values, slot, mass * factor)


@inlined
def _sum_weaker_reach(
    cards: Ints, ties: Ints, reach: Floats, values: Floats, by_card: Floats
) -> Vector:
    """Set `values` to the unblocked reach of weaker hands, plus that of weaker or tied hands.

    Subtracting all unblocked reach from this leaves wins minus losses. Returns the total reach, and
    leaves each card's total in `by_card`.
    """
    for card in range(NUM_CARDS):
        put(by_card, card, splat(0))
    total, start = splat(0), 0
    for run in range(len(ties)):
        end = int(ties[run])
        for slot in range(start, end):
            put(values, slot, _unblocked(total, by_card, cards, slot))
        for slot in range(start, end):
            total += _add_to_card_totals(by_card, cards, slot, reach)
        for slot in range(start, end):
            put(values, slot, get(values, slot) + _unblocked(total, by_card, cards, slot))
        start = end
    return total


@inlined
def _add_to_card_totals(by_card: Floats, cards: Ints, slot: int, reach: Floats) -> Vector:
    """Add the slot's reach to the totals of its two cards, and return that reach."""
    weight = get(reach, slot)
    high, low = cards.flat[np.uint64(2 * slot)], cards.flat[np.uint64(2 * slot + 1)]
    put(by_card, high, get(by_card, high) + weight)
    put(by_card, low, get(by_card, low) + weight)
    return weight


@inlined
def _unblocked(total: Vector, by_card: Floats, cards: Ints, slot: int) -> Vector:
    """`total`, less the totals of the slot's two cards."""
    high, low = cards.flat[np.uint64(2 * slot)], cards.flat[np.uint64(2 * slot + 1)]
    return total - get(by_card, high) - get(by_card, low)
