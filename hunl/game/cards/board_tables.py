"""Tables of something that depends on a board and a hand, for many such pairs at once.

Boards that differ only in their suits, or in the order of their cards, share a row. Rows are
computed as they are needed. Once that has happened often, the whole table is built and cached.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from hunl.game.cards import HANDS, NUM_CARDS, NUM_HANDS, live_hands
from hunl.runtime.arrays import Ints
from hunl.runtime.kernels.jit import kernel
from hunl.runtime.notices import say_once
from hunl.runtime.table_cache import built_table, cache_folder, read_table
from hunl.runtime.workers.processes import with_progress

BUILT_AFTER = 0.1
"""The share of its rows that a table computes one by one, before it is built whole."""

_CARD_TYPES = 26  # on the river, a card is a rank with or without the flush suit
_HAND_TYPES = _CARD_TYPES * (_CARD_TYPES + 1) // 2


class BoardTable:
    """Whole numbers from 0 to 65,535 for each hand on each board of one size.

    Args:
        name: Of its file. It must change whenever the values do.
        board_size: 3, 4 or 5 cards. With 5, the values may depend on a card's suit only through
            whether that suit can make a flush.
        width: How many numbers each hand has.
        compute: Gives [hand, width] for a board, and must treat all suits alike.

    Attributes:
        keys: Of the rows, in ascending order.
    """

    def __init__(
        self, name: str, board_size: int, width: int, compute: Callable[[tuple[int, ...]], Ints]
    ) -> None:
        self._name, self._compute = name, compute
        self.keys, self._boards = _distinct_boards(board_size)
        shape = len(self.keys), _HAND_TYPES if board_size == 5 else NUM_HANDS, width
        stored = read_table(name)
        self._is_whole = stored is not None and stored.shape == shape
        self._values = (
            stored if stored is not None and self._is_whole else np.zeros(shape, np.uint16)
        )
        self._has_row = np.full(len(self.keys), self._is_whole)

    def look_up(self, boards: Ints, hands: Ints) -> Ints:
        """[n, width], for boards[n, card] and the hands[n] by their row in `HANDS`."""
        keys, columns = _locate(np.ascontiguousarray(boards, np.int64), HANDS[hands])
        return self.at(self.keys.searchsorted(keys), columns)

    def at(self, rows: Ints, columns: Ints) -> Ints:
        """[..., width], for rows and columns that broadcast."""
        if not self._is_whole:
            missing = np.unique(rows[~self._has_row[rows]])
            self.expect(self._has_row.sum() + len(missing))
            for row in () if self._is_whole else missing:
                self._fill(row)
        places = rows * self._values.shape[1] + columns
        return np.asarray(self._values.reshape(-1, self._values.shape[2]).take(places, axis=0))

    def expect(self, rows: int) -> None:
        """Build the whole table, if that is worth it for so many rows."""
        if rows > BUILT_AFTER * len(self.keys):
            self.whole()

    def whole(self) -> Ints:
        """[row, column, width]."""
        if not self._is_whole:
            self._values, self._is_whole = built_table(self._name, self._build), True
        return self._values

    def _build(self) -> Ints:
        say_once(f"building tables, which later runs read from {cache_folder()}")
        missing = np.flatnonzero(~self._has_row)
        for row in with_progress(missing.tolist(), len(missing), self._name):
            self._fill(row)
        return self._values

    def _fill(self, row: int) -> None:
        flop = sorted(self._boards[row, :3].tolist(), reverse=True)
        board = (*flop, *self._boards[row, 3:].tolist())
        live = live_hands(board)
        _, columns = _locate(np.tile(board, (live.sum(), 1)), HANDS[live])
        self._values[row, columns] = self._compute(board)[live]
        self._has_row[row] = True


@cache
def _distinct_boards(size: int) -> tuple[Ints, Ints]:
    """The key of each row in ascending order, and one board for each."""
    boards = _boards_with_ordered_suits(size)
    keys, firsts = np.unique(_locate(boards, boards[:, :2].copy())[0], return_index=True)
    return keys, boards[firsts]


@kernel()
def _boards_with_ordered_suits(size: int) -> Ints:
    """[board, card]: those whose suits' sets of ranks ascend, which is one of each kind."""
    boards, found = np.empty((140_000, size), np.int64), 0
    # A set of cards has 13 bits for each suit. Gosper's step gives the next set of the same size.
    cards = (1 << size) - 1
    while cards < 1 << NUM_CARDS:
        if cards & 8191 <= cards >> 13 & 8191 <= cards >> 26 & 8191 <= cards >> 39:
            dealt = 0
            for bit in range(NUM_CARDS):
                if cards >> bit & 1:
                    boards[found, dealt] = bit % 13 * 4 + bit // 13
                    dealt += 1
            found += 1
        lowest = cards & -cards
        cards = (cards + lowest) | (((cards + lowest) ^ cards) >> 2) // lowest
    return boards[:found].copy()


@kernel()
def _locate(boards: Ints, hands: Ints) -> tuple[Ints, Ints]:
    """The key of each board's row, and each hand's column in it, from hands[n, 2]."""
    keys, columns = np.zeros(len(boards), np.int64), np.empty(len(boards), np.int64)
    ranks, sizes, places = np.empty(4, np.int64), np.empty(4, np.int64), np.empty(4, np.int64)
    for row in range(len(boards)):
        for suit in range(4):
            ranks[suit] = sizes[suit] = 0
        for card in boards[row]:
            ranks[card & 3] |= 1 << (card >> 2)
            sizes[card & 3] += 1
        first, second = hands[row, 0], hands[row, 1]
        if boards.shape[1] == 5:
            # The key has a bit for each card of the flush suit, and counts the others by rank.
            for card in boards[row]:
                keys[row] += 1 << (39 + (card >> 2) if sizes[card & 3] >= 3 else 3 * (card >> 2))
            first = (first >> 2) + 13 * (sizes[first & 3] >= 3)
            second = (second >> 2) + 13 * (sizes[second & 3] >= 3)
            high = max(first, second)
            columns[row] = high * (high + 1) // 2 + min(first, second)
            continue
        for suit in range(4):
            places[suit] = 0
            for other in range(4):
                places[suit] += 4 * ranks[other] + other < 4 * ranks[suit] + suit
            keys[row] |= ranks[suit] << 13 * places[suit]
        first, second = (first & ~3) + places[first & 3], (second & ~3) + places[second & 3]
        high = max(first, second)
        columns[row] = high * (high - 1) // 2 + min(first, second)
    return keys, columns
