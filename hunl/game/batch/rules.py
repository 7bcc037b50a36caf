"""The kernels that deal and play the records of `ManyHands`.

The rules are written here a second time for speed, and a property test checks that the two agree.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hunl.game.cards import NUM_CARDS
from hunl.game.menu import Mask
from hunl.game.rules import BOARD_SIZES, CALL, FOLD
from hunl.game.state import NOBODY
from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.kernels.jit import kernel

Record = Any  # one element of a structured array

CARDS_PER_HAND = 9
HIDDEN = -1
"""In an array of cards, one that is not shown or not yet chosen."""


@kernel()
def shuffled_cards(uniforms: Floats) -> Ints:
    """The cards[n, 9] of new hands, drawn by the random numbers uniforms[n, 9], from 0 to 1."""
    # A partial Fisher-Yates shuffle is fair from any starting order, so the deck need not be
    # sorted again between hands.
    deck, cards = np.arange(NUM_CARDS), np.empty(uniforms.shape, np.int8)
    for item in range(len(cards)):
        for index in range(CARDS_PER_HAND):
            drawn = index + int(uniforms[item, index] * (NUM_CARDS - index))
            deck[index], deck[drawn] = deck[drawn], deck[index]
            cards[item, index] = deck[index]
    return cards


@kernel()
def deal(hands: NDArray[Any], game: NDArray[Any], rows: Ints, cards: Ints) -> None:
    for item in range(len(rows)):
        hand = hands[rows[item]]
        for index in range(CARDS_PER_HAND):
            hand.cards[index] = cards[item, index]
        post_blinds(hand, game[0])


@kernel(inline="always")
def post_blinds(hand: Record, rules: Record) -> None:
    """As `State(game)`, in place, for a hand that has its stacks."""
    hand.spent[0], hand.spent[1] = rules.big_blind, rules.small_blind
    hand.player = int(hand.stacks[1] > rules.small_blind)
    hand.min_raise, hand.folder, hand.street = 2 * rules.big_blind, NOBODY, 0
    for street in range(4):
        hand.raises[street], hand.checked_first[street] = 0, 0


@kernel()
def hide_cards(hands: NDArray[Any]) -> None:
    for hand in hands:
        opponent = 1 - hand.player
        hand.cards[2 * opponent] = hand.cards[2 * opponent + 1] = HIDDEN
        for index in range(4 + BOARD_SIZES[hand.street], CARDS_PER_HAND):
            hand.cards[index] = HIDDEN


@kernel()
def raise_ranges(hands: NDArray[Any], game: NDArray[Any]) -> Ints:
    ranges = np.empty((len(hands), 2), np.int64)
    for row in range(len(hands)):
        ranges[row, 0], ranges[row, 1] = raise_range(hands[row], game[0])
    return ranges


@kernel(inline="always")
def raise_range(hand: Record, rules: Record) -> tuple[int, int]:
    """As `State.raise_range`, but (0, 0) if no raise is legal."""
    stack, high = hand.stacks[hand.player], hand.spent[1 - hand.player]
    is_capped = hand.raises[hand.street] >= rules.max_raises[hand.street]
    if stack <= high or high == hand.stacks[1 - hand.player] or is_capped:
        return 0, 0
    if rules.raise_sizes[hand.street]:
        total = min(high + rules.raise_sizes[hand.street], stack)
        return total, total
    return min(hand.min_raise, stack), stack


@kernel(inline="always")
def raise_to(fraction: float, high: int, min_total: int, max_total: int) -> int:
    """As `State.raise_to`, given the bet to call and the range of legal raises."""
    size = fraction * 2 * high
    if size >= max_total:
        return max_total
    return min(max(high + int(np.rint(size)), min_total), max_total)


@kernel(inline="always")
def _marked_raise(fractions: Floats, total: int, high: int, min_total: int, max_total: int) -> int:
    """The choice that the mask marks for a raise to `total`: all-in, or else the first to fit."""
    if total < max_total:
        for index in range(len(fractions)):
            if raise_to(fractions[index], high, min_total, max_total) == total:
                return 2 + index
    return 1 + len(fractions)


@kernel()
def fill_masks(
    hands: NDArray[Any], game: NDArray[Any], rows: Ints, fractions: Floats, out: Mask
) -> None:
    """As `ActionMenu.mask`, into out[n, choice], which must start as zeros."""
    for item in range(len(rows)):
        hand = hands[rows[item]]
        if hand.player == NOBODY:
            continue
        high = hand.spent[1 - hand.player]
        out[item, FOLD], out[item, CALL] = hand.spent[hand.player] < high, 1
        min_total, max_total = raise_range(hand, game[0])
        if max_total and not len(fractions):
            out[item, min_total : max_total + 1] = 1
        elif max_total:
            for index in range(len(fractions)):
                total = raise_to(fractions[index], high, min_total, max_total)
                out[item, _marked_raise(fractions, total, high, min_total, max_total)] = 1


@kernel(inline="always")
def _nearest(hand: Record, rules: Record, fractions: Floats, choice: int) -> tuple[int, int]:
    """As `ActionMenu.nearest`, and the chip action of that choice."""
    high = hand.spent[1 - hand.player]
    min_total, max_total = raise_range(hand, rules)
    nearest = action = CALL
    if choice == FOLD and hand.spent[hand.player] < high:
        nearest = action = FOLD
    elif choice > CALL and max_total and len(fractions):
        action = raise_to(fractions[choice - 2], high, min_total, max_total)
        nearest = _marked_raise(fractions, action, high, min_total, max_total)
    elif choice > CALL and max_total and choice - high > min_total - choice:
        nearest = action = min(max(choice, min_total), max_total)
    return nearest, action


@kernel()
def nearest_actions(hands: NDArray[Any], game: NDArray[Any], fractions: Floats, size: int) -> Ints:
    actions = np.empty((len(hands), size), np.int64)
    for row in range(len(hands)):
        for choice in range(size):
            actions[row, choice] = _nearest(hands[row], game[0], fractions, choice)[1]
    return actions


@kernel()
def play(
    hands: NDArray[Any],
    totals: Ints,
    game: NDArray[Any],
    rows: Ints,
    fractions: Floats,
    choices: Ints,
) -> int:
    """Play as `ActionMenu.nearest` decides, and overwrite `choices` with the choices played.

    Returns the most raises that a street of these hands now has.
    """
    most_raises = 0
    for item in range(len(rows)):
        hand = hands[rows[item]]
        if hand.player == NOBODY:
            choices[item] = CALL
            continue
        choices[item], action = _nearest(hand, game[0], fractions, choices[item])
        totals[rows[item], hand.street, hand.raises[hand.street]] = action  # kept if it is a raise
        apply(hand, game[0], action)
        most_raises = max(most_raises, hand.raises[hand.street])
    return most_raises


@kernel()
def play_chips(
    hands: NDArray[Any], totals: Ints, game: NDArray[Any], rows: Ints, actions: Ints
) -> int:
    """As `play`, for legal chip actions."""
    most_raises = 0
    for item in range(len(rows)):
        hand = hands[rows[item]]
        totals[rows[item], hand.street, hand.raises[hand.street]] = actions[item]
        apply(hand, game[0], actions[item])
        most_raises = max(most_raises, hand.raises[hand.street])
    return most_raises


@kernel()
def apply(hand: Record, rules: Record, action: int) -> None:
    """As `State.apply` for a legal chip action, but in place."""
    player, street = hand.player, hand.street
    high = hand.spent[1 - player]
    hand.player = 1 - player
    if action == FOLD:
        hand.player, hand.folder = NOBODY, player
    elif action != CALL:
        hand.raises[street] += 1
        hand.spent[player], hand.min_raise = action, max(hand.min_raise, 2 * action - high)
    else:
        hand.spent[player] = min(max(high, hand.spent[player]), hand.stacks[player])
        is_first_action = not (hand.raises[street] or hand.checked_first[street])
        if is_first_action:
            hand.checked_first[street] = 1
        other_is_all_in = high == hand.stacks[1 - player]
        if other_is_all_in or not is_first_action:
            is_all_in = hand.spent[player] == hand.stacks[player]
            if other_is_all_in or is_all_in or street + 1 == rules.streets:
                hand.player = NOBODY
            else:
                hand.player, hand.street, hand.min_raise = 0, street + 1, high + rules.big_blind
