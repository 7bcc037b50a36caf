"""Suit isomorphism: deals that differ only in interchangeable suits need solving only once."""

from functools import cache
from itertools import combinations

import numpy as np

from hunl.game.arrays import Floats, Ints
from hunl.game.cards import NUM_CARDS, NUM_HANDS
from hunl.game.suits import suit_permutations


class Deals:
    """The ways to add cards to a board, with one representative for each set of isomorphic deals.

    Two deals are isomorphic if a renaming of the suits turns one into the other, while leaving the
    board and `weights` unchanged.

    Args:
        board: The cards dealt so far.
        count: How many cards are added.
        weights: [any, hand]: arrays such as the ranges. With `None`, no deals are merged.

    Attributes:
        distinct: [deal, count]: the representatives' cards.
        copies: [deal]: how many deals each representative stands for.
        orbits: [hand]: the lowest-numbered hand that an allowed renaming turns this hand into.
        symmetric: Whether any renaming but the identity is allowed.

    >>> len(Deals((), 3, np.ones((2, 1326))).distinct)
    1755
    """

    def __init__(self, board: tuple[int, ...], count: int, weights: Floats | None) -> None:
        cards, hands = suit_permutations()
        allowed = [0] + [
            renaming
            for renaming in range(1, len(cards))
            if weights is not None
            and set(cards[renaming, list(board)].tolist()) == set(board)
            and np.array_equal(weights[:, hands[renaming]], weights)
        ]
        self._cards, self._hands = cards[allowed], hands[allowed]
        self.symmetric = len(allowed) > 1
        self.orbits: Ints = self._hands.min(axis=0)
        deals = np.array(list(combinations(sorted(set(range(NUM_CARDS)) - set(board)), count)))
        self._keys, first, self.copies = np.unique(
            self._keys_by_renaming(deals).min(axis=0), return_index=True, return_counts=True
        )
        self.distinct: Ints = deals[first]

    def find(self, deal: tuple[int, ...]) -> tuple[int, Ints]:
        """The index of a deal's representative, and how the hands map onto that representative.

        The map is `[renaming, hand]`: what each hand becomes, under each of the renamings that turn
        the deal into its representative.
        """
        keys = self._keys_by_renaming(np.array([deal]))[:, 0]
        return int(self._keys.searchsorted(keys.min())), self._hands[keys == keys.min()]

    def _keys_by_renaming(self, deals: Ints) -> Ints:
        """[renaming, deal]: the renamed deal as one number, in the order of `combinations`."""
        digits = NUM_CARDS ** np.arange(deals.shape[1])[::-1]
        return np.asarray(np.sort(self._cards[:, deals], axis=2) @ digits)


@cache
def distinct_flops() -> Deals:
    """The 1,755 flops that are distinct up to suits."""
    return Deals((), 3, np.ones((1, NUM_HANDS)))
