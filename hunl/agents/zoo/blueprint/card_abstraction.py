"""Buckets of hands: the 169 classes before the flop, and the nearest k-means centre after it.

The abstraction has imperfect recall: a hand's bucket does not depend on its earlier buckets.
"""

import hashlib
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from hunl.game.cards import NUM_CARDS
from hunl.game.cards.board_tables import BoardTable
from hunl.game.cards.ranges import GRID_CELLS, GRID_NAMES
from hunl.game.cards.ranks import ranks_on_each
from hunl.game.cards.strength import (
    BINS,
    features_by_turn,
    flop_features,
    last_street_features,
    last_street_features_of_many,
    turn_features,
)
from hunl.game.cards.suits import canonical_board
from hunl.game.rules import BOARD_SIZES
from hunl.runtime.arrays import Floats, Ints, frozen
from hunl.runtime.tensors import Tensors
from hunl.solver.abstract.clustering import nearest


class CardAbstraction:
    """Maps each hand on a board to its bucket.

    Args:
        centres: For each street after the pre-flop, the k-means centres as [bucket, dimension].

    Attributes:
        sizes: The number of buckets on each street.
        board_size: The number of board cards on the last street.
    """

    def __init__(self, centres: Sequence[Floats]) -> None:
        self.centres = centres
        self.sizes = (len(GRID_NAMES), *map(len, centres))
        self.board_size = BOARD_SIZES[len(centres)]
        self._standard_buckets = lru_cache(maxsize=4096)(self._compute)
        self._tables: dict[int, BoardTable] = {}  # by the board's size

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.centres,)

    @classmethod
    def from_tensors(cls, tensors: Tensors, streets: int) -> "CardAbstraction":
        """From a file's arrays, which include those of `tensors`."""
        return cls([tensors[f"centres.{street}"] for street in range(1, streets)])

    def tensors(self) -> Tensors:
        """The centres, under the names that they have in files."""
        return {f"centres.{street}": centres for street, centres in enumerate(self.centres, 1)}

    def buckets(self, board: tuple[int, ...]) -> Ints:
        """[hand]: each hand's bucket. The entries of hands that the board blocks mean nothing."""
        if not board:
            return GRID_CELLS
        standard = canonical_board(board)
        return np.asarray(self._standard_buckets(standard.board)[standard.hands])

    def buckets_of_many(self, boards: Ints, hands: Ints) -> Ints:
        """[n]: the bucket of each of hands[n] on its own board, of boards[n, card]."""
        size = boards.shape[1]
        if not size:
            return GRID_CELLS[hands]
        if size == self.board_size:
            return nearest(last_street_features_of_many(boards, hands), self.centres[-1])
        if size not in self._tables:
            digest = hashlib.sha256(self.centres[BOARD_SIZES.index(size) - 1].tobytes()).hexdigest()
            name = f"buckets-{size}-cards-{digest[:16]}"
            self._tables[size] = BoardTable(name, size, 1, self._bucket_column)
        return self._tables[size].look_up(boards, hands)[:, 0]

    def _bucket_column(self, board: tuple[int, ...]) -> Ints:
        return self.buckets(board)[:, None]

    def buckets_by_turn(self, flop: tuple[int, ...]) -> Ints:
        """[card, hand]: `buckets` after each turn card, in a game that also has a river."""
        turns = np.setdiff1d(np.arange(NUM_CARDS), flop)
        points = equity_distributions(features_by_turn(flop, turns))
        buckets = np.zeros((NUM_CARDS, points.shape[1]), dtype=np.uint16)
        buckets[turns] = nearest(points.reshape(-1, BINS), self.centres[1]).reshape(len(turns), -1)
        return buckets

    def last_buckets(self, ranks: Ints) -> Ints:
        """[board, hand]: `buckets` on the last street, from the showdown ranks[board, hand]."""
        features, rows = last_street_features(ranks)
        return nearest(features, self.centres[-1])[rows]

    def _compute(self, board: tuple[int, ...]) -> Ints:
        centres = self.centres[BOARD_SIZES.index(len(board)) - 1]
        buckets = nearest(describe(board, self.board_size), centres)
        # Rounding could put hands that are equal up to suits in different buckets, so each takes
        # the bucket of one representative.
        return frozen(buckets[canonical_board(board).orbits].astype(np.uint16))


def describe(board: tuple[int, ...], board_size: int) -> Floats:
    """[hand, dimension]: the points that k-means clusters, in a game of `board_size` cards."""
    if len(board) == board_size:
        features, rows = last_street_features(ranks_on_each(np.array([board])))
        return np.asarray(features[rows[0]])
    return equity_distributions(flop_features(board) if len(board) == 3 else turn_features(board))


def equity_distributions(features: Floats) -> Floats:
    """The cumulative sums of the strength features' histograms, without the block of the mean.

    The L1 distance between these is the earth mover's distance between the histograms.
    """
    histograms = features.reshape(*features.shape[:-1], -1, BINS)[..., ::2, :]
    return histograms.cumsum(axis=-1).reshape(*features.shape[:-1], -1)
