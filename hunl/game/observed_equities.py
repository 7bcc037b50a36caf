"""`hunl.equities`: how strong the hand in each of many observations is, as input for a network."""

import numpy as np
from numpy.typing import ArrayLike

from hunl.game.cards import NUM_CARDS, hand_indexes
from hunl.game.cards.best_hands import equities_of_many
from hunl.game.observation import OBSERVATION_SIZE
from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.kernels.jit import kernel

_CARDS_OF_FIELDS = (2, 3, 1, 1)  # an observation begins with the hand, flop, turn and river
_INVALID = -1


def observed_equities(observations: ArrayLike) -> Floats:
    """The equity of each observation's hand against five fixed ranges, as float32 [N, 5].

    The ranges are all hands, and the best half, quarter, eighth and sixteenth of them on this
    board. An equity is the mean share of the pot at a showdown, once the board has five cards. It
    ignores the betting, and comes from tables that are built on first use.

    Args:
        observations: [N, 329], as the environments give them. Only their cards are read.

    Raises:
        ValueError: For another shape, or for a row that does not show a hand and a board.

    >>> import hunl
    >>> aces = hunl.observe(hunl.State(), "AsAh")
    >>> round(float(observed_equities([aces])[0, 0]), 3)
    0.852
    """
    rows = np.ascontiguousarray(observations, np.float32)
    if rows.ndim != 2 or rows.shape[1] != OBSERVATION_SIZE:
        advice = ": pass [observation]" if rows.shape == (OBSERVATION_SIZE,) else ""
        raise ValueError(
            f"observations have the shape [N, {OBSERVATION_SIZE}], not {rows.shape}{advice}"
        )
    cards, streets = _cards_and_streets(rows)
    if len(invalid := np.flatnonzero(streets == _INVALID)):
        raise ValueError(
            f"observation {invalid[0]} does not mark a hand and a board with ones and zeros"
        )
    equities = equities_of_many(cards[:, 2:], hand_indexes(cards[:, :2]), streets, 5)
    return equities.astype(np.float32)


@kernel()
def _cards_and_streets(observations: Floats) -> tuple[Ints, Ints]:
    """Each row's hand and board as [n, 7], and the street of that board, or else `_INVALID`."""
    cards = np.zeros((len(observations), 7), np.int64)
    streets = np.empty(len(observations), np.int64)
    for row in range(len(observations)):
        found = seen = due = 0
        street, is_valid = _INVALID, True
        for field, size in enumerate(_CARDS_OF_FIELDS):
            before = found
            for card in range(NUM_CARDS):
                entry = observations[row, field * NUM_CARDS + card]
                if entry != 0:
                    is_valid &= entry == 1 and not seen >> card & 1
                    cards[row, min(found, 6)] = card
                    found, seen = found + 1, seen | 1 << card
            due += size
            if found > before:
                street = field
                is_valid &= found == due and found - before == size
        streets[row] = street if is_valid else _INVALID
    return cards, streets
