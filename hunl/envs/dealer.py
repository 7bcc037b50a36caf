"""The seeds and the seats of many tables."""

import operator
from collections.abc import Sequence

import numpy as np

from hunl.envs.draws import Draws, Generator, SharedDraws, TableDraws
from hunl.envs.single import Seating
from hunl.runtime.arrays import Ints

Seeds = int | Sequence[int | None] | None


class Dealer:
    """Keeps the tables' random numbers, and moves the learner from seat to seat.

    Args:
        count: The number of tables.
        seating: The environment's `seat` argument.
        shares_generator: Whether one seed makes one generator for all tables. If not, the seed s
            stands for the list s, s + 1 and so on, as in Gymnasium's own vector environments.
    """

    draws: Draws

    def __init__(self, count: int, seating: Seating, shares_generator: bool) -> None:
        self._count, self._seating, self._shares_generator = count, seating, shares_generator
        self._source: Generator | None = None  # the environment's `np_random` at the last reset
        self._is_reseeded = np.zeros(count, np.bool_)

    def seed(self, seeds: Seeds, rng: Generator, tables: Ints, seats: Ints) -> None:
        """Take the seeds of a reset of `tables`. Raises ValueError if they are not valid.

        `rng` is the environment's `np_random`. A user who replaces it has given a seed too.
        """
        if isinstance(seeds, int | np.integer):
            first = int(seeds)
            seeds = None if self._shares_generator else range(first, first + self._count)
        generators = {} if seeds is None else _generators(seeds, self._count, tables)
        is_new = rng is not self._source
        if seeds is None and is_new and self._shares_generator:
            self.draws, self._is_reseeded[:] = SharedDraws(rng), False
            seats[tables] = rng.integers(2, size=len(tables))
        elif self._source is None or (seeds is None and is_new):
            self.draws, self._is_reseeded[:] = TableDraws(rng.spawn(self._count)), True
        elif generators and not isinstance(self.draws, TableDraws):
            self.draws = TableDraws(rng.spawn(self._count))
        if isinstance(self.draws, TableDraws):
            for table, generator in generators.items():
                self.draws.reseed(table, generator)
                self._is_reseeded[table] = True
        self._source = rng

    def move_seats(self, seats: Ints, tables: Ints, fixed: int | None) -> None:
        """Set the learner's position for the next hand of each of `tables`."""
        if fixed is not None or self._seating in (0, 1):
            seats[tables] = self._seating if fixed is None else fixed
        elif self._seating == "random":
            seats[tables] = self.draws.seats(tables)
        else:
            seats[tables] ^= 1
            if len(reseeded := tables[self._is_reseeded[tables]]):
                seats[reseeded] = self.draws.seats(reseeded)
        self._is_reseeded[tables] = False


def _generators(seeds: Sequence[int | None], count: int, tables: Ints) -> dict[int, Generator]:
    """A generator for each of `tables` that has a seed."""
    try:
        numbers = [None if seed is None else operator.index(seed) for seed in seeds]
    except TypeError:
        numbers = []
    if len(numbers) != count or any(number is not None and number < 0 for number in numbers):
        raise ValueError(f"seed is a whole number from 0, or a list of {count}, not {seeds!r:.60}")
    chosen = (table for table in tables.tolist() if numbers[table] is not None)
    return {table: np.random.default_rng(numbers[table]) for table in chosen}
