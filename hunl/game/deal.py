"""The cards of one hand, hidden ones included. Only code that deals sees them, never an agent."""

from typing import NamedTuple

import numpy as np

from hunl.game.cards import NUM_CARDS
from hunl.game.state import State
from hunl.runtime.arrays import Ints

DEALS_AT_ONCE = 64
"""An environment shuffles this many decks at once: one at a time would take a sixth of its time."""

_DECK = np.arange(NUM_CARDS)[None]


def shuffled_decks(rng: np.random.Generator, count: int) -> Ints:
    decks = _DECK.repeat(count, axis=0)
    return rng.permuted(decks, axis=1, out=decks)


def deal_next(state: State, rng: np.random.Generator) -> State:
    """`state` with random cards for those that are due, for play in which no hands are dealt."""
    unseen = np.setdiff1d(np.arange(NUM_CARDS), state.board)
    return state.deal(rng.choice(unseen, state.cards_due, replace=False))


class Deal(NamedTuple):
    """Both players' hole cards, and the five board cards in the order in which they come."""

    hands: tuple[tuple[int, ...], tuple[int, ...]]  # by position
    board: tuple[int, ...]

    @classmethod
    def draw(cls, rng: np.random.Generator) -> "Deal":
        return cls.draw_many(rng, 1)[0]

    @classmethod
    def draw_many(cls, rng: np.random.Generator, count: int) -> list["Deal"]:
        deals = map(tuple, shuffled_decks(rng, count)[:, :9].tolist())
        return [cls((cards[:2], cards[2:4]), cards[4:]) for cards in deals]

    def reveal(self, state: State) -> State:
        """`state` after dealing it the board cards that are due, if any are."""
        due, shown = state.cards_due, len(state.board)
        return state.deal(self.board[shown : shown + due]) if due else state
