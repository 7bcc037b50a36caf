"""Suit isomorphism: the 24 permutations of the suits, and a canonical form for each board."""

from functools import cache, lru_cache
from itertools import permutations
from typing import NamedTuple

import numpy as np

from hunl.game.cards import HANDS, NUM_CARDS, hand_indexes
from hunl.runtime.arrays import Floats, Ints, frozen


@cache
def suit_permutations() -> tuple[Ints, Ints]:
    """Where each permutation of the suits sends each card, [24, 52], and each hand, [24, 1326].

    The first permutation is the identity.
    """
    deck = np.arange(NUM_CARDS)
    cards = deck // 4 * 4 + np.array(list(permutations(range(4))))[:, deck % 4]
    return frozen(cards), frozen(hand_indexes(cards[:, HANDS]))


class CanonicalBoard(NamedTuple):
    """A board in canonical form, and how hands map onto it.

    Attributes:
        board: The canonical board.
        hands: For each hand on the original board, the same hand on the canonical board.
        orbits: For each hand on the canonical board, the lowest hand that is isomorphic to it.
    """

    board: tuple[int, ...]
    hands: Ints
    orbits: Ints

    def symmetrised(self, rows: Floats) -> Floats:
        """`rows[n, hand]` with each entry replaced by the mean over the isomorphic hands."""
        sizes = np.bincount(self.orbits)[self.orbits]
        means = [np.bincount(self.orbits, row)[self.orbits] / sizes for row in rows]
        return np.array(means).reshape(np.shape(rows))


@lru_cache(maxsize=64)
def canonical_board(board: tuple[int, ...]) -> CanonicalBoard:
    """The canonical form of a board, which all boards that differ only in suits share.

    The first three or four cards of a canonical board are a canonical board too.
    """
    cards, hands = suit_permutations()
    boards = [(*sorted(row[:3], reverse=True), *row[3:]) for row in cards[:, list(board)].tolist()]
    canonical = min(boards)
    to_canonical = hands[[index for index, each in enumerate(boards) if each == canonical]]
    orbits = np.empty(len(HANDS), dtype=np.intp)
    orbits[to_canonical[0]] = to_canonical.min(axis=0)
    return CanonicalBoard(canonical, to_canonical[0], orbits)
