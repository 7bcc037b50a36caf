"""Hand ranks on treys's scale: 1 is a royal flush and 7462 the worst five cards.

Ranking five to seven cards takes one table look-up per card. Each node of the table stands for a
multiset of card ranks, and each card leads from one node to the next. Flushes have a table of their
own, indexed by the 13-bit set of the ranks held in one suit.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from treys import Card
from treys.lookup import LookupTable

from hunl.game.cards import NUM_CARDS, NUM_HANDS
from hunl.runtime.arrays import Ints, frozen
from hunl.runtime.kernels.jit import kernel

NO_RANK = 7463
"""Worse than every hand: the rank of too few cards, or of a hand that the board blocks."""


class RankTables(NamedTuple):
    child: Ints  # [node, card rank]: the node after adding that card; node 0 holds no cards
    plain: Ints  # [node]: the rank of its best five cards, ignoring flushes
    flush: Ints  # [13-bit set of card ranks]: the rank of its best flush, or NO_RANK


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


def ranks_on_each(boards: Ints) -> Ints:
    """[n, hand]: the ranks on each of `boards[n, 3..5]`, and `NO_RANK` for blocked hands.

    For speed, the cards are not checked.
    """
    return _rank_hands(np.ascontiguousarray(boards, dtype=np.int64), *rank_tables())


@kernel()
def _rank_hands(boards: Ints, child: Ints, plain: Ints, flush: Ints) -> Ints:
    ranks = np.full((len(boards), NUM_HANDS), NO_RANK, dtype=np.int16)
    for row in range(len(boards)):
        node, dead = 0, 0
        for card in boards[row]:
            node = child[node, card >> 2]
            dead |= 1 << int(card)
        # A flush needs three of the board's cards, so only its longest suit can make one.
        suit = np.bincount(boards[row] & 3).argmax()
        bits = np.zeros(NUM_CARDS, dtype=np.int64)
        bits[suit::4] = 1 << np.arange(13)
        suited = bits[boards[row]].sum()
        for high in range(NUM_CARDS):
            if not dead >> high & 1:
                with_high, first = child[child[node, high >> 2]], high * (high - 1) // 2
                for low in range(high):
                    if not dead >> low & 1:
                        best = flush[suited | bits[high] | bits[low]]
                        ranks[row, first + low] = min(best, plain[with_high[low >> 2]])
    return ranks
