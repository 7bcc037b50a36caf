"""Card removal: how much of the opponent's reach a hand does not block.

A total of the reach for each card tells how much of it a hand blocks. Several terminal nodes are
valued at once, one in each lane of a vector.
"""

from typing import NamedTuple

import numpy as np

from hunl.game.cards import HANDS, NUM_CARDS
from hunl.runtime.arrays import Bools, Floats, Ints
from hunl.runtime.kernels.simd import (
    LANES,
    Vector,
    aligned_zeros,
    get,
    get_total,
    inlined,
    put,
    put_total,
    splat,
)

_INTERLEAVED: Ints = np.lexsort((HANDS[:, 0], HANDS[:, 0] % 4, HANDS[:, 0] - HANDS[:, 1]))


class Scratch(NamedTuple):
    """Working arrays for valuing a vector of terminal nodes. Kernels cannot allocate their own."""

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


@inlined
def opposing_mass(
    cards: Ints, reach: Floats, values: Floats, by_card: Floats, factor: Vector
) -> None:
    """Set `values[slot, lane]` to `factor` times the reach that the slot's hand does not block."""
    for card in range(NUM_CARDS):
        put(by_card, card, splat(0))
    total = splat(0)
    for slot in range(len(cards)):
        total += add_to_card_totals(by_card, cards, slot, reach)
    for slot in range(len(cards)):
        # The hand's own reach was subtracted twice, once for each card, so add it back once.
        mass = unblocked(total, by_card, cards, slot) + get(reach, slot)
        put(values, slot, mass * factor)


@inlined
def add_to_card_totals(by_card: Floats, cards: Ints, slot: int, reach: Floats) -> Vector:
    """Add the slot's reach to the totals of its two cards, and return that reach."""
    weight = get(reach, slot)
    high, low = cards.flat[np.uint64(2 * slot)], cards.flat[np.uint64(2 * slot + 1)]
    with_high, with_low = get_total(by_card, high) + weight, get_total(by_card, low) + weight
    put_total(by_card, high, with_high)
    put_total(by_card, low, with_low)
    return weight


@inlined
def unblocked(total: Vector, by_card: Floats, cards: Ints, slot: int) -> Vector:
    """`total`, less the totals of the slot's two cards."""
    high, low = cards.flat[np.uint64(2 * slot)], cards.flat[np.uint64(2 * slot + 1)]
    return total - get_total(by_card, high) - get_total(by_card, low)
