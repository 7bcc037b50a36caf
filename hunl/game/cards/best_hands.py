"""A hand's equity against the board's best hands: all of them, the best half, and so on."""

from functools import cache, lru_cache, partial

import numpy as np

from hunl.game.cards import NUM_HANDS
from hunl.game.cards.board_tables import BoardTable
from hunl.game.cards.equity import equity_on
from hunl.game.rules import BOARD_SIZES
from hunl.runtime.arrays import Floats, Ints, frozen

MOST_HALVINGS = 4

# Tables round an equity down to a multiple of one over this. Round numbers such as 0.3 are among
# those multiples, so rounding never moves an equity to the other side of one.
EQUITY_STEPS = 60_000


@lru_cache(maxsize=64)
def equity_against_best(board: tuple[int, ...], board_size: int, halvings: int) -> Floats:
    """[hand]: its equity against the hands that are left after halving them this many times."""
    showdown = equity_on(board, board_size)
    if halvings == 0:
        return frozen(showdown.against(np.ones(NUM_HANDS)))
    strength = equity_against_best(board, board_size, 0)
    best_first = np.sort(strength[showdown.live])[::-1]
    return frozen(showdown.against(1.0 * (strength >= best_first[len(best_first) >> halvings])))


def rounded_equities(board: tuple[int, ...], board_size: int) -> Floats:
    """[hand, halvings]: `equity_against_best`, rounded as in the tables."""
    return _in_steps(board, board_size) / EQUITY_STEPS


def equities_of_many(boards: Ints, hands: Ints, streets: Ints, board_size: int) -> Floats:
    """[n, halvings]: `rounded_equities` for each of hands[n], on boards[n, 5] at streets[n]."""
    steps = np.empty((len(hands), MOST_HALVINGS + 1), np.uint16)
    for street, size in enumerate(BOARD_SIZES):
        if len(rows := np.flatnonzero(streets == street)):
            steps[rows] = (
                equity_table(size, board_size).look_up(boards[rows, :size], hands[rows])
                if street
                else _in_steps((), board_size)[hands[rows]]
            )
    return steps / EQUITY_STEPS


@lru_cache(maxsize=16)
def _in_steps(board: tuple[int, ...], board_size: int) -> Ints:
    exact = np.column_stack(
        [equity_against_best(board, board_size, count) for count in range(MOST_HALVINGS + 1)]
    )
    steps = np.rint(exact * EQUITY_STEPS)
    return frozen((steps - (steps / EQUITY_STEPS > exact)).astype(np.uint16))


@cache
def equity_table(size: int, board_size: int) -> BoardTable:
    """`rounded_equities` on all boards of `size` cards, in steps."""
    compute = partial(_in_steps, board_size=board_size)
    return BoardTable(f"equities-{size}-of-{board_size}-cards", size, MOST_HALVINGS + 1, compute)
