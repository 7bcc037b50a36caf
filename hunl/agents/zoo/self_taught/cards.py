"""What the networks read of the cards. Nothing here depends on which suit is which.

A board is an array `held[board, card]` of ones and zeros, so one batch can mix the streets.
"""

from functools import cache

import numpy as np

from hunl.agents.zoo.self_taught.arrays import columns, constant, floats, joined, library, steps
from hunl.game.cards import HANDS
from hunl.runtime.layers import Array

HAND_INPUTS, BOARD_INPUTS = 80, 34

RANK_INPUTS = slice(0, 13)
"""The hand inputs that count its cards of each rank."""

KIND_INPUTS = slice(0, 44)
"""Those whose mean describes a range: ranks, pairs, draws and equities."""

_STRENGTH_STEPS = 13


def hand_inputs(held: Array, hands: Array, equities: Array) -> Array:
    """[board, hand, HAND_INPUTS], for hands[board, hand] and their equities[board, hand, 5].

    The equities are those of `equity_against_best`.
    """
    xp, cards = library(held), constant(_hand_cards, held)[hands]
    rows = xp.arange(len(held), device=held.device)[:, None]
    by_rank, by_suit = _card_inputs(held)
    high, low = cards[..., 0], cards[..., 1]
    ranks = by_rank[rows, high >> 2], by_rank[rows, low >> 2]
    # In a pair either card may be the higher one, so suits enter only through maxima and sums.
    suits = by_suit[rows, high], by_suit[rows, low]
    best_suit, alone = xp.maximum(*suits), constant(_hands_alone, held)[hands]
    flush = best_suit[..., 0] + alone[..., 13]
    matches = ranks[0][..., 0] + ranks[1][..., 0]

    board_ranks, own_ranks = _rank_set(held)[:, None], 1 << (high >> 2) | 1 << (low >> 2)
    runs, completing = constant(_longest_runs, held), constant(_completing_ranks, held)
    count, run = constant(_bit_counts, held), runs[board_ranks | own_ranks]
    outs = count[completing[board_ranks | own_ranks] & ~completing[board_ranks]] * (run < 5)
    fit = columns(
        *(floats(flush >= length) for length in (2, 3, 4)),
        (flush == 3) * best_suit[..., 5],
        suits[0][..., 1] + suits[1][..., 1],
        floats(run == 5),
        outs.clip(0, 1),
        floats(outs > 1),
        (run - runs[board_ranks]) * (board_ranks > 0),
        count[completing[board_ranks] & own_ranks],
        (matches + alone[..., 14]).clip(0, 1),
        floats(matches > 1),
    )
    return joined(
        alone[..., :15],
        fit,
        best_suit[..., 1:5],
        *ranks,
        3 * equities - 1.5,
        # Play changes the most near the nuts, where the logarithms and the steps are finest.
        xp.log(1.002 - equities) / 2 + 1,
        xp.log(0.01 + equities) / 2 + 1,
        steps(xp.sqrt(1 - equities[..., 0]) * _STRENGTH_STEPS, _STRENGTH_STEPS) - 0.5,
        alone[..., 15:],
    )


def board_inputs(held: Array) -> Array:
    """[board, BOARD_INPUTS]: its ranks, and how it is paired, suited and connected."""
    board, ranks = held.reshape(-1, 13, 4), _rank_set(held)
    copies, suited = board.sum(2), board.sum(1)
    run = constant(_longest_runs, held)[ranks]
    texture = columns(
        *(floats(suited == length).sum(1) for length in (2, 3)),
        floats(suited > 3).sum(1),
        *(floats(copies >= count).sum(1) for count in (2, 3)),
        floats(run >= 3),
        floats(run >= 4),
        constant(_bit_counts, held)[constant(_completing_ranks, held)[ranks]] / 2,
    )
    return joined(copies, (copies @ constant(_higher, held)).clip(0, 3) / 2, texture)


def _card_inputs(held: Array) -> tuple[Array, Array]:
    """How one card meets the board: [board, rank, input] and [board, card, input]."""
    board, higher = held.reshape(-1, 13, 4), constant(_higher, held)
    copies = board.sum(2)
    above = copies.clip(0, 1) @ higher
    on_top = floats(above == 0) * held.sum(1)[:, None].clip(0, 1)
    by_rank = columns(copies, above / 2, on_top, on_top * copies.clip(0, 1))
    shared = board.sum(1)[:, None] + 0 * board
    nearly_nuts = 1 / (1 + higher.T @ (1 - board))
    two, more = floats(shared == 2), floats(shared > 2)
    by_suit = columns(shared, more, two, two * nearly_nuts, more * nearly_nuts, nearly_nuts)
    # Among cards with as many of their suit on the board, the maximum picks the better draw.
    by_suit[..., 5] *= shared >= 2
    return by_rank, by_suit.reshape(len(held), 52, -1)


def _rank_set(held: Array) -> Array:
    """[board]: a bit for each rank on it."""
    bits = 1 << library(held).arange(13, device=held.device)
    return ((held.reshape(-1, 13, 4).sum(2) > 0) * bits).sum(1)


def _hand_cards() -> Array:
    return HANDS


def _hands_alone() -> Array:
    """[hand, input]: its cards of each rank, if it is suited or a pair, and its ranks' heights."""
    (high, low), (one, other) = HANDS.T >> 2, HANDS.T & 3
    gap = np.where(high == low, 0, np.minimum(high - low, low + 13 * (high < 12) + 1))
    return np.column_stack(
        [
            np.eye(13)[high] + np.eye(13)[low],
            one == other,
            high == low,
            steps(high / 3, 4) - 0.5,
            steps(low / 3, 4) - 0.5,
            np.eye(14)[gap, 1:5],
            np.ones(len(HANDS)) * (high == 12),
        ]
    )


def _higher() -> Array:
    """[rank, other]: 1 if the rank is above the other."""
    return np.tri(13, k=-1)


def _bit_counts() -> Array:
    return np.bitwise_count(np.arange(1 << 13)).astype(float)


@cache
def _missing_ranks() -> Array:
    """[set of ranks, straight]: the set of that straight's ranks that it lacks."""
    straights = np.array([0b1_0000_0000_1111, *(31 << low for low in range(9))])
    return straights & ~np.arange(1 << 13)[:, None]


def _longest_runs() -> Array:
    """[set of ranks]: the most of them that one straight has."""
    return 5.0 - np.bitwise_count(_missing_ranks()).min(axis=1)


def _completing_ranks() -> Array:
    """[set of ranks]: the set of those that would each make a straight."""
    missing = _missing_ranks()
    return np.bitwise_or.reduce(missing * (np.bitwise_count(missing) == 1), axis=1)
