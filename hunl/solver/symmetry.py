"""Suit isomorphism: deals that differ only in interchangeable suits need solving only once."""

from functools import cache
from itertools import combinations

import numpy as np

from hunl.game.cards import NUM_CARDS
from hunl.game.cards.suits import suit_permutations
from hunl.runtime.arrays import Floats, Ints


def symmetries(board: tuple[int, ...], weights: Floats) -> Ints:
    """The renamings of the suits that change neither the board nor `weights[any, hand]`.

    They are given as indices into `suit_permutations`, and the first is the identity.
    """
    cards, hands = suit_permutations()
    same_board = (np.sort(cards[:, list(board)], axis=1) == sorted(board)).all(axis=1)
    renamings = np.flatnonzero(same_board)
    return renamings[[np.array_equal(weights[:, hands[each]], weights) for each in renamings]]


class Deals:
    """The ways to add cards to a board, with one representative for each set of isomorphic deals.

    Two deals are isomorphic if one of the `renamings` turns one into the other.

    Args:
        board: The cards dealt so far.
        count: How many cards are added.
        renamings: The result of `symmetries`, or a subgroup of it.

    Attributes:
        distinct: [deal, count]: the representatives' cards.
        copies: [deal]: how many deals each representative stands for.
        unchanged: [deal, renaming]: whether the renaming leaves the representative as it is.

    >>> len(Deals((), 3, np.arange(24)).distinct)
    1755
    """

    def __init__(self, board: tuple[int, ...], count: int, renamings: Ints) -> None:
        self._cards = suit_permutations()[0][renamings]
        deals = np.array(list(combinations(sorted(set(range(NUM_CARDS)) - set(board)), count)))
        keys = self._keys_by_renaming(deals)
        self._keys, first, self.copies = np.unique(
            keys.min(axis=0), return_index=True, return_counts=True
        )
        self.distinct: Ints = deals[first]
        self.unchanged = (keys[:, first] == keys[0, first]).T

    def find(self, deal: tuple[int, ...]) -> int:
        """The index of a deal's representative."""
        return int(self._keys.searchsorted(self._keys_by_renaming(np.array([deal])).min()))

    def _keys_by_renaming(self, deals: Ints) -> Ints:
        """[renaming, deal]: the renamed deal as one number, in the order of `combinations`."""
        digits = NUM_CARDS ** np.arange(deals.shape[1])[::-1]
        return np.asarray(np.sort(self._cards[:, deals], axis=2) @ digits)


@cache
def distinct_flops() -> Deals:
    """The 1,755 flops that are distinct up to suits."""
    return Deals((), 3, np.arange(24))
