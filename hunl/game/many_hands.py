"""Thousands of hands at once: a compiled version of `State`, `ActionMenu` and `observe`.

The rules are written here a second time for speed, and a property test checks that the two agree.
Methods and kernels take `rows[n]`, the numbers of the hands to work on. Their other arrays have one
row for each of those n hands.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hunl.game.arrays import Bools, Floats, Ints
from hunl.game.cards import NUM_CARDS
from hunl.game.evaluator import hand_ranks
from hunl.game.menu import ActionMenu, Bets, Mask, parse_bets
from hunl.game.observation import EXACT_CHIPS, OBSERVATION_FIELDS, OBSERVATION_SIZE, RAISE_SLOTS
from hunl.game.rules import BOARD_SIZES, CALL, FOLD, MAX_CHIPS, Game
from hunl.game.state import NOBODY, State
from hunl.runtime.jit import kernel

_Record = Any  # one element of a structured array

_CARDS_PER_HAND = 9
_RULES = np.dtype(
    [
        ("stacks", np.int64, 2),
        ("big_blind", np.int64),
        ("streets", np.int64),
        ("raise_sizes", np.int64, 4),  # 0 in no-limit
        ("max_raises", np.int64, 4),
    ]
)
_HAND = np.dtype(
    [
        ("spent", np.int64, 2),
        ("min_raise", np.int64),
        ("player", np.int64),  # NOBODY only at the hand's end: the board is dealt in advance
        ("folder", np.int64),
        ("street", np.int64),
        ("raises", np.int64, 4),  # by street, as are the next three
        ("checked_first", np.uint8, 4),
        ("raised_from", np.int32, (4, RAISE_SLOTS)),
        ("raised_to", np.int32, (4, RAISE_SLOTS)),
        ("cards", np.uint8, _CARDS_PER_HAND),  # position 0's, position 1's, the board
    ],
    align=True,
)

_OWN_CARDS = OBSERVATION_FIELDS["hand"].start
_BOARD = tuple(OBSERVATION_FIELDS[name].start for name in ("flop", "flop", "flop", "turn", "river"))
_POSITION, _TO_ACT, _OVER, _STREET, _CHECKED_FIRST = (
    OBSERVATION_FIELDS[name].start
    for name in ("position", "to_act", "over", "street", "checked_first")
)
_COUNTS, _SIZES, _TOTALS = (
    OBSERVATION_FIELDS[f"raise_{name}"].start for name in ("counts", "sizes", "totals")
)
_SPENT, _BEHIND, _BIG_BLIND = (
    OBSERVATION_FIELDS[name].start for name in ("spent", "behind", "big_blind")
)
_TO_REMAINDER = OBSERVATION_FIELDS["remainders"].start - _TOTALS


class ManyMenus:
    """The `ActionMenu` of a game and its `bets`, in the form that the kernels take."""

    def __init__(self, game: Game, bets: Bets) -> None:
        bets = parse_bets(bets)
        self.size = ActionMenu(game, bets).size
        # The pot fraction of each raise, ending with all-in. It is empty for bets="all", where a
        # choice is the chip action itself.
        fractions = () if bets == "all" else (*bets[: self.size - 3], math.inf)
        self.fractions = np.array(fractions, np.float64)


class ManyHands:
    """`count` hands of one game. None is in play until it is dealt."""

    def __init__(self, game: Game, count: int) -> None:
        self._game = game
        sizes, caps = np.zeros(4), np.full(4, MAX_CHIPS)
        sizes[: game.streets] = game.raise_sizes or 0
        caps[: game.streets] = game.max_raises or MAX_CHIPS
        self._rules = np.array([(game.stacks, game.big_blind, game.streets, sizes, caps)], _RULES)
        self._hands: NDArray[Any] = np.zeros(count, _HAND)
        self._hands["player"] = NOBODY

    @property
    def players(self) -> Ints:
        """The position to act in each hand, or -1 if it is over. A view, which play changes."""
        return self._hands["player"]

    @property
    def cards(self) -> Ints:
        """[count, 9]: position 0's hand, position 1's and the whole board."""
        return self._hands["cards"].astype(np.int64)

    def deal(self, rows: Ints, rng: np.random.Generator) -> None:
        """Start a new hand in each of the rows."""
        start = State(self._game)
        uniforms = rng.random((len(rows), _CARDS_PER_HAND))
        _deal(self._hands, rows, uniforms, start.spent, start.player)

    def play(self, rows: Ints, menu: ManyMenus, choices: Ints) -> Ints:
        """Play the legal choice nearest to each of `choices`, and return the choices played.

        A hand that is over stays as it is, and its choice is returned as a call.
        """
        played = np.array(choices, np.int64)  # a copy, which the kernel overwrites
        _play(self._hands, self._rules, rows, menu.fractions, played)
        return played

    def masks(self, rows: Ints, menu: ManyMenus) -> Mask:
        """The masks[n, menu.size] of the players to act; all zeros for a hand that is over."""
        masks = np.zeros((len(rows), menu.size), np.int8)
        _mask(self._hands, self._rules, rows, menu.fractions, masks)
        return masks

    def observe(self, rows: Ints, positions: Ints) -> Floats:
        """The observations[n, OBSERVATION_SIZE] of the players at positions[n]."""
        observations = np.empty((len(rows), OBSERVATION_SIZE), np.float32)
        _observe(self._hands, self._rules, rows, positions, observations)
        return observations

    def payoffs(self, rows: Ints) -> Ints:
        """Position 0's net chips in hands that are over."""
        folders, spent = self._hands["folder"][rows], self._hands["spent"][rows]
        payoffs = np.where(folders == 1, spent[:, 1], -spent[:, 0])
        is_showdown: Bools = folders == NOBODY
        cards = self._hands["cards"][rows[is_showdown]]
        board = list(range(4, 4 + self._game.board_size))
        first, second = (hand_ranks(cards[:, hand + board]) for hand in ([0, 1], [2, 3]))
        payoffs[is_showdown] = np.minimum(*spent[is_showdown].T) * np.sign(second - first)
        return payoffs


@kernel()
def _deal(
    hands: NDArray[Any], rows: Ints, uniforms: Floats, blinds: tuple[int, int], first: int
) -> None:
    """Start new hands, with cards drawn by the random numbers uniforms[n, 9], from 0 to 1."""
    # A partial Fisher-Yates shuffle is fair from any starting order, so the deck need not be
    # sorted again between hands.
    deck = np.arange(NUM_CARDS)
    for item in range(len(rows)):
        hand = hands[rows[item]]
        for index in range(_CARDS_PER_HAND):
            drawn = index + int(uniforms[item, index] * (NUM_CARDS - index))
            deck[index], deck[drawn] = deck[drawn], deck[index]
            hand.cards[index] = deck[index]
        hand.spent[0], hand.spent[1] = blinds
        hand.min_raise, hand.player, hand.folder, hand.street = 2 * blinds[0], first, NOBODY, 0
        for street in range(4):
            hand.raises[street], hand.checked_first[street] = 0, 0


@kernel(inline="always")
def _raise_range(hand: _Record, rules: _Record) -> tuple[int, int]:
    """As `State.raise_range`, but (0, 0) if no raise is legal."""
    stack, high = rules.stacks[hand.player], hand.spent[1 - hand.player]
    is_capped = hand.raises[hand.street] >= rules.max_raises[hand.street]
    if stack <= high or high == rules.stacks[1 - hand.player] or is_capped:
        return 0, 0
    if rules.raise_sizes[hand.street]:
        total = min(high + rules.raise_sizes[hand.street], stack)
        return total, total
    return min(hand.min_raise, stack), stack


@kernel(inline="always")
def _raise_to(fraction: float, high: int, min_total: int, max_total: int) -> int:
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
            if _raise_to(fractions[index], high, min_total, max_total) == total:
                return 2 + index
    return 1 + len(fractions)


@kernel()
def _mask(
    hands: NDArray[Any], game: NDArray[Any], rows: Ints, fractions: Floats, out: Mask
) -> None:
    """As `ActionMenu.mask`, into out[n, choice], which must start as zeros."""
    for item in range(len(rows)):
        hand = hands[rows[item]]
        if hand.player == NOBODY:
            continue
        high = hand.spent[1 - hand.player]
        out[item, FOLD], out[item, CALL] = hand.spent[hand.player] < high, 1
        min_total, max_total = _raise_range(hand, game[0])
        if max_total and not len(fractions):
            out[item, min_total : max_total + 1] = 1
        elif max_total:
            for index in range(len(fractions)):
                total = _raise_to(fractions[index], high, min_total, max_total)
                out[item, _marked_raise(fractions, total, high, min_total, max_total)] = 1


@kernel()
def _play(
    hands: NDArray[Any], game: NDArray[Any], rows: Ints, fractions: Floats, choices: Ints
) -> None:
    """Play as `ActionMenu.nearest` decides, and overwrite `choices` with the choices played."""
    for item in range(len(rows)):
        hand, choice = hands[rows[item]], choices[item]
        choices[item] = action = CALL
        if hand.player == NOBODY:
            continue
        high = hand.spent[1 - hand.player]
        min_total, max_total = _raise_range(hand, game[0])
        if choice == FOLD and hand.spent[hand.player] < high:
            choices[item] = action = FOLD
        elif choice > CALL and max_total and len(fractions):
            action = _raise_to(fractions[choice - 2], high, min_total, max_total)
            choices[item] = _marked_raise(fractions, action, high, min_total, max_total)
        elif choice > CALL and max_total and choice - high > min_total - choice:
            choices[item] = action = min(max(choice, min_total), max_total)
        _apply(hand, game[0], action)


@kernel()
def _apply(hand: _Record, rules: _Record, action: int) -> None:
    """As `State.apply` for a legal chip action, but in place."""
    player, street = hand.player, hand.street
    high = hand.spent[1 - player]
    hand.player = 1 - player
    if action == FOLD:
        hand.player, hand.folder = NOBODY, player
    elif action != CALL:
        slot = min(hand.raises[street], RAISE_SLOTS - 1)
        hand.raised_from[street, slot], hand.raised_to[street, slot] = high, action
        hand.raises[street] += 1
        hand.spent[player], hand.min_raise = action, max(hand.min_raise, 2 * action - high)
    else:
        hand.spent[player] = min(max(high, hand.spent[player]), rules.stacks[player])
        is_first_action = not (hand.raises[street] or hand.checked_first[street])
        if is_first_action:
            hand.checked_first[street] = 1
        other_is_all_in = high == rules.stacks[1 - player]
        if other_is_all_in or not is_first_action:
            is_all_in = hand.spent[player] == rules.stacks[player]
            if other_is_all_in or is_all_in or street + 1 == rules.streets:
                hand.player = NOBODY
            else:
                hand.player, hand.street, hand.min_raise = 0, street + 1, high + rules.big_blind


@kernel()
def _observe(hands: NDArray[Any], game: NDArray[Any], rows: Ints, seats: Ints, out: Floats) -> None:
    """As `observe`, into out[n, OBSERVATION_SIZE], for the positions seats[n]."""
    rules = game[0]
    scale = max(rules.stacks[0], rules.stacks[1])
    grain = -(-scale // EXACT_CHIPS)

    def write_chips(item: int, index: int, chips: int) -> None:
        if grain > 1:
            out[item, index + _TO_REMAINDER] = chips % grain / grain
            chips -= chips % grain
        out[item, index] = chips / scale

    for item in range(len(rows)):
        hand, seat = hands[rows[item]], seats[item]
        for index in range(OBSERVATION_SIZE):
            out[item, index] = 0
        is_showdown = hand.player == NOBODY and hand.folder == NOBODY
        for index in range(BOARD_SIZES[rules.streets - 1 if is_showdown else hand.street]):
            out[item, _BOARD[index] + hand.cards[4 + index]] = 1
        for index in range(2):
            out[item, _OWN_CARDS + hand.cards[2 * seat + index]] = 1
            position = seat ^ index  # the player's own chips, then the opponent's
            write_chips(item, _SPENT + index, hand.spent[position])
            write_chips(item, _BEHIND + index, rules.stacks[position] - hand.spent[position])
        write_chips(item, _BIG_BLIND, rules.big_blind)
        out[item, _POSITION] = seat
        out[item, _TO_ACT] = hand.player == seat
        out[item, _OVER] = hand.player == NOBODY
        out[item, _STREET + hand.street] = 1
        for street in range(hand.street + 1):
            raises = hand.raises[street]
            out[item, _CHECKED_FIRST + street] = hand.checked_first[street]
            out[item, _COUNTS + street] = raises / (raises + RAISE_SLOTS)
            for slot in range(min(raises, RAISE_SLOTS)):
                high, total = int(hand.raised_from[street, slot]), int(hand.raised_to[street, slot])
                out[item, _SIZES + street * RAISE_SLOTS + slot] = (total - high) / (total + high)
                write_chips(item, _TOTALS + street * RAISE_SLOTS + slot, total)
