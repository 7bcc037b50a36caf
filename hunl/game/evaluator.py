"""The rank of any five to seven cards, on the scale of `cards.ranks`."""

import numpy as np

from hunl.game.cards import Cards, parse_cards
from hunl.game.cards.ranks import rank_tables
from hunl.runtime.arrays import Ints
from hunl.runtime.kernels.jit import kernel

_BLOCK = 256


@kernel()
def _rank_rows(cards: Ints, child: Ints, plain: Ints, flush: Ints, ranks: Ints) -> int:
    """Fill ranks[n] from cards[n, 5..7]. Returns the index of an invalid row, or -1 if none is."""
    # The look-ups of one row each wait for the one before. Going through a block of rows column by
    # column lets the processor run those of different rows at the same time.
    nodes, seen = np.empty(_BLOCK, np.uint32), np.empty(_BLOCK, np.int64)
    for start in range(0, len(cards), _BLOCK):
        block = cards[start : start + _BLOCK]
        nodes[: len(block)] = seen[: len(block)] = 0
        for column in range(block.shape[1]):
            for row in range(len(block)):
                card = int(block[row, column])
                bit = 1 << (16 * (card & 3) + ((card >> 2) & 15))
                if card < 0 or card > 51 or seen[row] & bit:
                    return start + row
                seen[row] |= bit
                nodes[row] = child[nodes[row], card >> 2]
        for row in range(len(block)):
            best = plain[nodes[row]]
            for suit in range(4):
                best = min(best, flush[(seen[row] >> 16 * suit) & 0x1FFF])
            ranks[start + row] = best
    return -1


def hand_ranks(cards: Ints) -> Ints:
    """The rank of the best five cards in each row of `cards[n, 5..7]`. Lower is better."""
    cards = np.asarray(cards)
    if cards.ndim != 2 or not 5 <= cards.shape[1] <= 7 or cards.dtype.kind not in "iu":
        raise ValueError(f"expected rows of 5 to 7 card numbers, not {cards.dtype}{cards.shape}")
    ranks = np.empty(len(cards), dtype=np.int16)
    invalid = _rank_rows(np.ascontiguousarray(cards, dtype=np.int64), *rank_tables(), ranks)
    if invalid >= 0:
        raise ValueError(f"row {invalid} is not distinct cards from 0 to 51: {cards[invalid]}")
    return ranks


def hand_rank(cards: Cards) -> int:
    """The rank of the best five among five to seven cards.

    >>> hand_rank("AsKsQsJsTs2c2d"), hand_rank("7s5d4c3h2s")
    (1, 7462)
    """
    return int(hand_ranks(np.array([parse_cards(cards)], dtype=np.int64))[0])
