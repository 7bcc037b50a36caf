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
        return cls.draw_many(rng, 1)[0]

    @classmethod
    def draw_many(cls, rng: np.random.Generator, count: int) -> list["Deal"]:
        decks = rng.permuted(np.tile(np.arange(NUM_CARDS), (count, 1)), axis=1)
        return [cls((it[:2], it[2:4]), it[4:]) for it in map(tuple, decks[:, :9].tolist())]

    def reveal(self, state: State) -> State:
        """`state` with the board cards that are due, if any."""
        due, shown = state.cards_due, len(state.board)
        return state.deal(self.board[shown : shown + due]) if due else state
