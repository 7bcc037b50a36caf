"""The random numbers of many tables: from one generator, or from a generator for each table.

Methods take the numbers of some tables, and give a row for each.
"""

from collections.abc import Callable, Sequence
from operator import methodcaller
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hunl.envs.openings import SETUP_DRAWS
from hunl.game.batch.rules import CARDS_PER_HAND, shuffled_cards
from hunl.game.deal import DEALS_AT_ONCE, shuffled_decks
from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.kernels.jit import kernel

Generator = np.random.Generator

SEAT_STREAM, OPPONENT_STREAM, SETUP_STREAM = range(STREAMS := 3)
"""A table spawns these generators apart from that of its cards. How its hands are played then
changes none of the later cards, seats, stacks or opponents."""


class SharedDraws:
    """All tables draw from one generator, which is the quicker way."""

    def __init__(self, rng: Generator) -> None:
        self._rng = rng

    def cards(self, tables: Ints) -> Ints:
        return shuffled_cards(self._rng.random((len(tables), CARDS_PER_HAND)))

    def seats(self, tables: Ints) -> Ints:
        return self._rng.integers(2, size=len(tables))

    def setups(self, tables: Ints) -> Floats:
        return self._rng.random((len(tables), SETUP_DRAWS))

    def for_actions(self, tables: Ints) -> Floats:
        return self._rng.random(len(tables))

    def for_bot(self, table: int) -> Generator:
        return self._rng

    for_cards = for_bot


class TableDraws:
    """Each table draws what a `SinglePlayerEnv` would draw from that table's generator."""

    def __init__(self, generators: Sequence[Generator]) -> None:
        count = len(generators)
        self.cards = _Buffer(count, (CARDS_PER_HAND,), np.int8, _draw_cards)
        self.seats = _Buffer(count, (), np.int8, methodcaller("integers", 2, size=DEALS_AT_ONCE))
        self.setups = _Buffer(count, (SETUP_DRAWS,))
        self.for_actions = _Buffer(count, ())
        for table, rng in enumerate(generators):
            self.reseed(table, rng)

    def reseed(self, table: int, rng: Generator) -> None:
        streams = rng.spawn(STREAMS)
        self.cards.reseed(table, rng)
        self.seats.reseed(table, streams[SEAT_STREAM])
        self.setups.reseed(table, streams[SETUP_STREAM])
        self.for_actions.reseed(table, streams[OPPONENT_STREAM])

    def for_bot(self, table: int) -> Generator:
        return self.for_actions.generators[table]

    def for_cards(self, table: int) -> Generator:
        return self.cards.generators[table]


Draws = SharedDraws | TableDraws


class _Buffer:
    """Draws ahead for each table, since a call to a generator costs as much as several steps."""

    def __init__(
        self,
        count: int,
        shape: tuple[int, ...],
        dtype: type = np.float64,
        draw: Callable[[Generator], NDArray[Any]] | None = None,
    ) -> None:
        self.generators: dict[int, Generator] = {}
        self._draw = draw or methodcaller("random", (DEALS_AT_ONCE, *shape))
        self._drawn: NDArray[Any] = np.zeros((count, DEALS_AT_ONCE, *shape), dtype)
        self._used = np.zeros(count, np.int64)

    def reseed(self, table: int, rng: Generator) -> None:
        self.generators[table], self._used[table] = rng, DEALS_AT_ONCE

    def __call__(self, tables: Ints) -> NDArray[Any]:
        places, used_up = _advance(self._used, tables)
        for table in used_up.tolist():
            self._drawn[table] = self._draw(self.generators[table])
        return self._drawn.reshape(-1, *self._drawn.shape[2:]).take(places, axis=0)


@kernel()
def _advance(used: Ints, tables: Ints) -> tuple[Ints, Ints]:
    """Each table's next place among all draws, and the tables that must draw ahead first."""
    places, used_up, count = np.empty_like(tables), np.empty_like(tables), 0
    for row, table in enumerate(tables):
        if used[table] == DEALS_AT_ONCE:
            used[table], used_up[count] = 0, table
            count += 1
        places[row] = table * DEALS_AT_ONCE + used[table]
        used[table] += 1
    return places, used_up[:count]


def _draw_cards(rng: Generator) -> Ints:
    return shuffled_decks(rng, DEALS_AT_ONCE)[:, :CARDS_PER_HAND]
