"""The cards of one hand, hidden ones included. Only dealers hold these; agents never do."""

from typing import NamedTuple

import numpy as np

from hunl.game.cards import NUM_CARDS
from hunl.game.state import State


class Deal(NamedTuple):
    hands: tuple[tuple[int, ...], tuple[int, ...]]  # by position
    board: tuple[int, ...]

    @classmethod
    def draw(cls, rng: np.random.Generator) -> "Deal":
        cards = tuple(rng.permutation(NUM_CARDS)[:9].tolist())
        return cls((cards[:2], cards[2:4]), cards[4:])

    def reveal(self, state: State) -> State:
        """`state` with the board cards that are due, if any."""
        due, shown = state.cards_due, len(state.board)
        return state.deal(self.board[shown : shown + due]) if due else state
