"""The values of folds and showdowns on the CPU, with exact card removal.

One pass over both players' hands, from weakest to strongest, keeps running totals of the opponent's
reach, in all and for each card. Each lane of a vector holds one terminal node.
"""

from typing import NamedTuple

import numpy as np

from hunl.game.cards import HANDS, NUM_CARDS
from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.kernels.jit import kernel
from hunl.runtime.kernels.simd import (
    LANES,
    WIDE_LANES,
    Vector,
    fetch,
    get,
    inlined,
    load,
    put,
    splat,
    to_lanes,
    transpose,
)
from hunl.solver.layout import Tables
from hunl.solver.showdown import Scratch, add_to_card_totals, unblocked
from hunl.solver.streets.boards import EMPTY
from hunl.solver.streets.engine import Pair
from hunl.solver.streets.street import Street

_CARDS = HANDS.astype(np.uint8)


class Matchups(NamedTuple):
    """How the players' hands meet on each board of a street. Each pair is by player."""

    counts: Pair  # [board]
    cards: Pair  # [board, slot, 2]
    twins: Pair  # [board, slot]: the opponent's slot for the same hand, or else their count
    groups: Ints  # [board]: the number of groups of equally strong hands
    ends: Ints  # [player, board, group]: the slot after the group's last


class Upcoming(NamedTuple):
    """Matrices that are fetched from memory while terminal nodes, which need none, are valued.

    For each vector of terminal nodes they have about one cache line for each hand.
    """

    own: Floats
    opposing_regrets: Floats
    opposing_sums: Floats


def matchups(street: Street) -> Matchups:
    first, second = street.holdings
    boards = np.arange(len(street.boards))[:, None]
    twins = [
        other.slots()[boards, own.hands].astype(np.uint16, order="C")
        for own, other in ((first, second), (second, first))
    ]
    return Matchups(
        (first.counts, second.counts),
        (_CARDS.take(first.hands, axis=0), _CARDS.take(second.hands, axis=0)),
        (twins[0], twins[1]),
        *_tie_groups(first.strengths, second.strengths),
    )


@kernel()
def _tie_groups(first: Ints, second: Ints) -> tuple[Ints, Ints]:
    """The `groups` and `ends` of `Matchups`, from each player's `strengths[board, slot]`."""
    groups = np.zeros(len(first), dtype=np.int64)
    ends = np.zeros((2, len(first), first.shape[1] + second.shape[1]), dtype=np.uint16)
    for board in range(len(first)):
        one, other, i, j = first[board], second[board], 0, 0
        while True:
            strength = min(one[i] if i < len(one) else EMPTY, other[j] if j < len(other) else EMPTY)
            if strength == EMPTY:
                break
            while i < len(one) and one[i] == strength:
                i += 1
            while j < len(other) and other[j] == strength:
                j += 1
            ends[0, board, groups[board]], ends[1, board, groups[board]] = i, j
            groups[board] += 1
    return groups, ends[:, :, : groups.max()].copy()


@inlined
def evaluate_terminals(
    tables: Tables,
    player: int,
    hands: Matchups,
    board: int,
    showdowns: bool,
    reach: Floats,
    values: Floats,
    scratch: Scratch,
    upcoming: Upcoming,
) -> None:
    """Set `player`'s counterfactual `values[row, slot]` from the opponent's `reach[row, slot]`.

    Without `showdowns`, only the rows of folds are meant. Slots without a hand get values that mean
    nothing. `scratch` needs a vector's worth of rows more than either player has slots.
    """
    other, (opposing, weaker, by_card) = 1 - player, scratch
    cards, twins, groups = (
        hands.cards[player][board],
        hands.twins[player][board],
        hands.groups[board],
    )
    opposing_cards = hands.cards[other][board, : hands.counts[other][board]]
    # Values pass through this square on their way to the rows, so they stay in the fastest cache.
    square = weaker[len(weaker) - LANES :]
    start = 0 if showdowns else tables.showdown_rows // LANES * LANES
    for first in range(start, len(values), LANES):
        to_lanes(reach, first, opposing)
        put(opposing, len(opposing_cards), splat(0))
        for card in range(NUM_CARDS):
            put(by_card, card, splat(0))
        line, opposing_line = first * len(cards) // WIDE_LANES, first * reach.shape[1] // WIDE_LANES
        has_showdowns = showdowns and first < tables.showdown_rows
        has_folds = first + LANES > tables.showdown_rows
        if has_showdowns:
            ends = hands.ends[player, board, :groups], hands.ends[other, board, :groups]
            total = _sum_weaker_reach(cards, opposing_cards, ends, scratch, upcoming, opposing_line)
        else:
            total = splat(0)
            for slot in range(len(opposing_cards)):
                total += _add(by_card, opposing_cards, slot, opposing, upcoming, opposing_line)
        stake, fold = load(tables.stakes, 0, first), load(tables.folds, player, first)
        for block in range(0, len(cards), LANES):
            for slot in range(block, block + LANES):
                fetch(upcoming.own, line + slot)
                others, value = unblocked(total, by_card, cards, slot), splat(0)
                if has_showdowns:
                    value = (get(weaker, slot) - others) * stake
                if has_folds:
                    # The very same hand was subtracted once for each card, so add it back once.
                    value += (others + get(opposing, twins[np.uint64(slot)])) * fold
                put(square, slot - block, value)
            transpose(square, 0, 0, values, first, block)


@inlined
def _add(
    by_card: Floats, cards: Ints, slot: int, reach: Floats, upcoming: Upcoming, line: int
) -> Vector:
    fetch(upcoming.opposing_regrets, line + slot)
    fetch(upcoming.opposing_sums, line + slot)
    return add_to_card_totals(by_card, cards, slot, reach)


@inlined
def _sum_weaker_reach(
    cards: Ints,
    opposing_cards: Ints,
    ends: tuple[Ints, Ints],
    scratch: Scratch,
    upcoming: Upcoming,
    line: int,
) -> Vector:
    """Set `values` to the unblocked reach of weaker hands, plus that of weaker or tied hands.

    Subtracting all unblocked reach from this leaves wins minus losses. Returns the total reach, and
    leaves each card's total in `by_card`.
    """
    reach, values, by_card = scratch
    total, start, opposing_start = splat(0), 0, 0
    for group in range(len(ends[0])):
        end, opposing_end = int(ends[0][group]), int(ends[1][group])
        for slot in range(start, end):
            put(values, slot, unblocked(total, by_card, cards, slot))
        for slot in range(opposing_start, opposing_end):
            total += _add(by_card, opposing_cards, slot, reach, upcoming, line)
        for slot in range(start, end):
            put(values, slot, get(values, slot) + unblocked(total, by_card, cards, slot))
        start, opposing_start = end, opposing_end
    return total
