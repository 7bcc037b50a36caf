"""Hand ranks on treys's scale: 1 is a royal flush and 7462 the worst five cards.

Five to seven cards take one table step each. A node of the table is a multiset of ranks, and
flushes are looked up apart, by the 13-bit set of ranks in the suit.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from treys import Card
from treys.lookup import LookupTable

from hunl.game.arrays import Ints, frozen
from hunl.game.cards import HANDS, NUM_HANDS, Cards, live_hands, parse_cards
from hunl.game.jit import kernel

NO_RANK = 7463
"""Worse than every hand: the rank of too few cards, or of a hand that the board blocks."""


class RankTables(NamedTuple):
    child: Ints  # [node, rank]: the node with one more card; node 0 has none
    plain: Ints  # [node]: the best five cards, flushes aside
    flush: Ints  # [set of ranks]: the best flush


@cache
def rank_tables() -> RankTables:
    lookup = LookupTable()
    primes = np.array(Card.PRIMES, dtype=np.int64)
    # treys names a multiset of ranks by the product of a prime for each.
    products = np.ones(1, dtype=np.int64)
    children, plain, nodes = [], [np.full(1, NO_RANK)], 1
    for size in range(1, 8):
        products, child = np.unique(np.outer(products, primes), return_inverse=True)
        child = child.reshape(-1, 13)
        best = np.full(len(products), NO_RANK)
        if size == 5:
            best[:] = [lookup.unsuited_lookup.get(key, NO_RANK) for key in products.tolist()]
        np.minimum.at(best, child.ravel(), plain[-1].repeat(13))
        children.append(child + nodes)
        plain.append(best)
        nodes += len(products)

    rank_sets = np.arange(1 << 13)
    flush = np.full(1 << 13, NO_RANK)
    for ranks in rank_sets[np.bitwise_count(rank_sets) == 5].tolist():
        flush[ranks] = lookup.flush_lookup[Card.prime_product_from_rankbits(ranks)]
    for rank in range(13):
        flush = np.minimum(flush, flush[rank_sets & ~(1 << rank)])
    return RankTables(
        frozen(np.concatenate(children).astype(np.int32)),
        frozen(np.concatenate(plain).astype(np.int16)),
        frozen(flush.astype(np.int16)),
    )


@kernel()
def _rank_rows(cards: Ints, child: Ints, plain: Ints, flush: Ints, ranks: Ints) -> int:
    """Fill ranks[n] from cards[n, 5..7]. Returns the first invalid row, or -1."""
    for row in range(cards.shape[0]):
        node, seen = 0, 0
        for column in range(cards.shape[1]):
            card = int(cards[row, column])
            bit = 1 << (16 * (card & 3) + ((card >> 2) & 15))
            if card < 0 or card > 51 or seen & bit:
                return row
            seen |= bit
            node = child[node, card >> 2]
        best = plain[node]
        for suit in range(4):
            best = min(best, flush[(seen >> 16 * suit) & 0x1FFF])
        ranks[row] = best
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


def ranks_on(board: tuple[int, ...]) -> Ints:
    """The rank of all 1,326 hands with 3 to 5 board cards; `NO_RANK` where they are blocked."""
    live = live_hands(board)
    holes = HANDS[live]
    ranks = np.full(NUM_HANDS, NO_RANK, dtype=np.int16)
    ranks[live] = hand_ranks(np.hstack([np.broadcast_to(board, (len(holes), len(board))), holes]))
    return ranks
