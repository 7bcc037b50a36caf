"""What the distilled network reads: one row of numbers for each decision.

No input depends on which suit is which, and chips enter only as ratios.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hunl.game.batch.hands import ManyHands
from hunl.game.batch.rules import Record
from hunl.game.cards.best_hands import MOST_HALVINGS
from hunl.game.rules import BOARD_SIZES
from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.kernels.jit import kernel, whole

_EQUITY_STEPS = 12
_STRENGTH = 3 * (MOST_HALVINGS + 1) + _EQUITY_STEPS
_HAND, _BOARD, _FIT = 28, 16 + 3 * 7, 22
_STREET, _NOW = 8, 23
INPUTS = _STRENGTH + _HAND + _BOARD + _FIT + 4 * _STREET + _NOW

BOARD_INPUTS = slice(_STRENGTH + _HAND, _STRENGTH + _HAND + _BOARD)
BOARD_RANK_INPUTS = slice(BOARD_INPUTS.start, BOARD_INPUTS.start + 13)
LINE_INPUTS = slice(INPUTS - _NOW - 4 * _STREET, INPUTS - _NOW)

_DEEPEST = 200  # big blinds, in the training data
_RUNS = tuple(31 << low for low in range(10))  # the straights, in a set of ranks with a low ace


def network_inputs(hands: ManyHands, equities: Floats) -> Floats:
    """[n, INPUTS], for the players to act and their `equities_of_many`."""
    inputs = np.zeros((len(equities), INPUTS), np.float32)
    _fill(hands.records, hands.totals, hands.rules, equities, inputs)
    return inputs


@kernel()
def _fill(
    hands: NDArray[Any], totals: Ints, game: NDArray[Any], equities: Floats, inputs: Floats
) -> None:
    for row in range(len(hands)):
        hand, out = hands[row], inputs[row]
        first, second = hand.cards[2 * hand.player], hand.cards[2 * hand.player + 1]
        high, low = whole(max(first, second)), whole(min(first, second))
        _strength(equities[row], out)
        out = out[_STRENGTH:]
        out[high >> 2] = out[13 + (low >> 2)] = 1
        out[26], out[27] = high & 3 == low & 3, high >> 2 == low >> 2
        if hand.street:
            _board(hand, out[_HAND:])
            _fit(hand, high, low, out[_HAND + _BOARD :])
        _betting(hand, totals[row], game[0].big_blind, out[_HAND + _BOARD + _FIT :])


@kernel()
def _strength(equities: Floats, out: Floats) -> None:
    """The logarithms and the steps are finest near the nuts, where play changes the most."""
    for index, equity in enumerate(equities):
        out[3 * index] = 3 * equity - 1.5
        out[3 * index + 1] = math.log(1.002 - equity) / 2 + 1
        out[3 * index + 2] = math.log(0.01 + equity) / 2 + 1
    place = math.sqrt(1 - equities[0]) * _EQUITY_STEPS
    for step in range(_EQUITY_STEPS):
        out[3 * len(equities) + step] = min(max(place - step, 0.0), 1.0) - 0.5


@kernel()
def _board(hand: Record, out: Floats) -> None:
    """Its ranks, and after each street how it is paired, suited and connected."""
    ranks = suits = 0
    for index in range(BOARD_SIZES[hand.street]):
        card = whole(hand.cards[4 + index])
        is_paired, is_top = ranks >> (card >> 2) & 1, ranks < 1 << (card >> 2)
        ranks, suits = ranks | 1 << (card >> 2), suits + (1 << 4 * (card & 3))
        out[card >> 2] += 1
        if index < 2:
            continue
        street = out[16 + 7 * (index - 2) :]
        longest = max(suits & 15, suits >> 4 & 15, suits >> 8 & 15, suits >> 12)
        street[0], street[1] = longest - 2, index + 1 - _count(ranks)
        street[2], street[3] = _longest_run(ranks) - 2, longest >= 3
        if index == 2:
            first, second = hand.cards[4] >> 2, hand.cards[5] >> 2
            top, bottom = max(first, second, card >> 2), min(first, second, card >> 2)
            middle = first + second + (card >> 2) - top - bottom
            street[4], street[5], street[6] = top / 4 - 2, middle / 4 - 1.5, bottom / 4 - 1
        else:
            street[4], street[5], street[6] = (card >> 2) / 4 - 1.5, is_paired, is_top
    out[13], out[14] = _count(_completing(ranks)) / 2, _longest_run(ranks) == 4
    for suit in range(4):
        out[15] += suits >> 4 * suit & 15 == 2


@kernel()
def _fit(hand: Record, high: int, low: int, out: Floats) -> None:
    """How the hand's two cards meet the board: pairs, draws and blockers."""
    ranks = by_suit = 0
    for index in range(BOARD_SIZES[hand.street]):
        card = whole(hand.cards[4 + index])
        ranks, by_suit = ranks | 1 << (card >> 2), by_suit | 1 << 16 * (card & 3) + (card >> 2)
        out[0] += card >> 2 == high >> 2
        out[1] += card >> 2 == low >> 2
    for index, card in enumerate((high, low)):
        above = _count(ranks >> (card >> 2) + 1)
        out[2 + index], out[4 + index] = above / 2, above == 0
    # With a pair, either card may be the higher one, so the suits enter only through maxima.
    for card in (high, low):
        on_board = by_suit >> 16 * (card & 3) & 8191
        shared, better = _count(on_board), _count((8191 & ~on_board) >> (card >> 2) + 1)
        length = shared + 1 + (high & 3 == low & 3)
        for step in range(3):
            out[6 + step] = max(out[6 + step], 1.0 * (length >= 3 + step))
        for step in range(2):
            if shared == 2 + step or (step == 1 and shared > 3):
                out[9 + step] += 1
                out[11 + step] = max(out[11 + step], 1 / (1 + better))
        if length == 4:
            out[13] = max(out[13], 1 / (1 + better))
    own = ranks | 1 << (high >> 2) | 1 << (low >> 2)
    outs = _count(_completing(own) & ~_completing(ranks)) * (_longest_run(own) < 5)
    out[14], out[15], out[16] = _longest_run(own) == 5, outs >= 1, outs >= 2
    out[17] = _longest_run(own) - _longest_run(ranks)
    out[18] = _count(_completing(ranks) & own & ~ranks)
    is_pair = high >> 2 == low >> 2
    out[19], out[20] = out[0] + out[1] + is_pair > 0, out[0] + out[1] > 1
    out[21] = max(out[0] * (out[2] == 0), out[1] * (out[3] == 0)) > 0


@kernel()
def _betting(hand: Record, totals: Ints, big_blind: int, out: Floats) -> None:
    """Each street's raises and who made the last, and then the decision that is faced."""
    stack, high = min(hand.stacks[0], hand.stacks[1]), whole(big_blind)
    stake = min(max(hand.spent[0], hand.spent[1], high), stack)
    # A deeper game is read as one of `_DEEPEST` big blinds, which grow once the pot is large. So
    # every amount stays within the range of the data.
    depth = min(stack, max(_DEEPEST * big_blind, 4 * stake))
    unit = max(big_blind, depth / _DEEPEST)
    now, latest, earlier = out[4 * _STREET :], 0.0, 0.0
    for street in range(hand.street + 1):
        own, raises = out[_STREET * street :], hand.raises[street]
        own[0], own[1] = hand.checked_first[street], min(raises, 4) / 2
        latest = earlier = 0.0
        for number in range(raises):
            total = min(totals[street, number], stack)
            latest, earlier = 2 * max(total - high, 0) / (total + high), latest
            own[2 + min(number, 2)], high = latest, max(total, high)
        if raises:
            raiser = ((street == 0) + hand.checked_first[street] + raises - 1) % 2
            own[5 + (raiser == hand.player)] = 1
            if street == hand.street - 1:
                now[21 + (raiser == hand.player)] = 1
        own[7] = math.log(max(high / unit, 1)) / 2
    spent = min(max(hand.spent[hand.player], unit * (unit > big_blind)), stack)
    now[hand.street], now[4 + min(hand.raises[hand.street], 3)] = 1, 1
    now[8], now[9], now[10] = 2 * hand.player - 1, stake == stack, hand.checked_first[hand.street]
    now[11], now[12] = latest, earlier
    now[13], now[14] = 4 * (stake - spent) / (2 * stake), math.log(stake / max(spent, 1)) / 2
    now[15], now[16] = math.log(depth / stake) / 2 - 1, 2 * stake / depth
    now[17], now[18] = math.log(depth / unit) - 5, math.log(max(spent, 1) / unit) / 2
    now[19], now[20] = 2 * spent / depth, stake > spent


@kernel(inline="always")
def _count(bits: int) -> int:
    count = 0
    while bits:
        bits, count = bits & bits - 1, count + 1
    return count


@kernel()
def _longest_run(ranks: int) -> int:
    """The most of these ranks that one straight has."""
    with_low_ace, longest = ranks << 1 | ranks >> 12, 0
    for run in _RUNS:
        longest = max(longest, _count(with_low_ace & run))
    return longest


@kernel()
def _completing(ranks: int) -> int:
    """The set of ranks that would each make a straight of these."""
    with_low_ace, found = ranks << 1 | ranks >> 12, 0
    for run in _RUNS:
        missing = run & ~with_low_ace
        found |= missing if missing & missing - 1 == 0 else 0
    return found >> 1 | (found & 1) << 12
