"""Kinds of hands, in a poker player's words: sets, top pairs, draws, air."""

import numpy as np

from hunl.game.cards import HANDS, NUM_HANDS, live_hands
from hunl.game.evaluator import hand_rank, hand_ranks
from hunl.runtime.arrays import Bools, Ints

# The worst rank of each class, on the scale of `hand_rank`.
_QUADS, _FULL_HOUSE, _FLUSH, _STRAIGHT = 166, 322, 1599, 1609
_STRAIGHTS = np.array([0b1_0000_0000_1111, *(0b11111 << low for low in range(9))])
_TEN, _ACE = 8, 12


def kinds_of_hands(board: tuple[int, ...]) -> dict[str, Bools]:
    """The hands of each kind, from the best down. A hand counts for the first that it fits.

    What the board makes by itself counts for nobody.
    """
    left, kinds = live_hands(board), {}
    for name, fits in (_after_the_flop(board) if board else _before_the_flop()).items():
        kinds[name], left = left & fits, left & ~fits
    return kinds | {"air" if board else "other offsuit": left}


def _before_the_flop() -> dict[str, Bools]:
    (high, low), suits = (HANDS // 4).T, (HANDS % 4).T
    pairs = {"pair": high == low, "ace": high == _ACE, "two broadway cards": low >= _TEN}
    return pairs | {"other suited": suits[0] == suits[1]}


def _after_the_flop(board: tuple[int, ...]) -> dict[str, Bools]:
    cards, live, own = np.array(board), live_hands(board), HANDS // 4
    ranks = np.zeros(NUM_HANDS, int)
    ranks[live] = hand_ranks(np.hstack([HANDS[live], np.tile(cards, (live.sum(), 1))]))
    is_river, is_pair, top = len(board) == 5, own[:, 0] == own[:, 1], cards.max() // 4
    matches = np.bincount(cards // 4, minlength=13)[own]  # [hand, hole card]: on the board
    plays = ranks < hand_rank(board) if is_river else live
    if np.bincount(cards // 4).max() == 4:  # a kicker is all that a hand can add
        plays = ~live
    suited = np.bincount(cards % 4, minlength=4)[HANDS % 4] + 1 + (np.diff(HANDS % 4) == 0)
    on_board = np.bitwise_or.reduce(1 << cards // 4, keepdims=True)
    outs = _straight_outs(on_board | 1 << own[:, 0] | 1 << own[:, 1]) & ~_straight_outs(on_board)
    return {
        "quads or better": plays & (ranks <= _QUADS),
        "full house": plays & (ranks <= _FULL_HOUSE),
        "flush": plays & (ranks <= _FLUSH),
        "straight": plays & (ranks <= _STRAIGHT),
        "set or trips": matches.max(axis=1) + is_pair == 2,
        "two pair": (matches > 0).all(axis=1),
        "overpair": is_pair & (own[:, 0] > top),
        "top pair": (own == top).any(axis=1),
        "lower pair": is_pair | (matches > 0).any(axis=1),
        "flush draw": (suited == 4).any(axis=1) & (not is_river),
        "straight draw": (outs > 0) & (not is_river),
        "ace high": own[:, 0] == _ACE,
    }


def _straight_outs(held: Ints) -> Ints:
    """The ranks that would complete a straight. Sets of ranks are bits."""
    missing = _STRAIGHTS & ~held[:, None]
    return np.asarray(np.bitwise_or.reduce(missing * (np.bitwise_count(missing) == 1), axis=1))
