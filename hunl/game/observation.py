"""What one player sees, as a vector of fixed size with entries from 0 to 1.

The layout is the same in every game. docs/environment.md describes each field.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate
from types import MappingProxyType
from typing import Any

import numpy as np

from hunl.game.cards import HANDS, NUM_CARDS, Cards, hand_index, parse_cards
from hunl.game.rules import CALL
from hunl.game.state import State
from hunl.runtime.arrays import Floats, Ints

RAISE_SLOTS = 8
"""The raises shown for each street. If there are more, the last slot holds the latest one."""

# Up to this stack, every number of chips has a float32 share of the stack that is its own. With a
# larger stack, chips are counted in coarser units, and the field `remainders` holds the rest.
EXACT_CHIPS = 2**24

_WIDTHS = {
    "hand": NUM_CARDS,
    "flop": NUM_CARDS,
    "turn": NUM_CARDS,
    "river": NUM_CARDS,
    "position": 1,
    "to_act": 1,
    "over": 1,
    "street": 4,
    "checked_first": 4,
    "raise_counts": 4,
    "raise_sizes": 4 * RAISE_SLOTS,
    "raise_totals": 4 * RAISE_SLOTS,
    "spent": 2,
    "behind": 2,
    "big_blind": 1,
    "remainders": 4 * RAISE_SLOTS + 5,  # one for each entry from raise_totals to big_blind
}

OBSERVATION_FIELDS: Mapping[str, slice] = MappingProxyType(
    {
        name: slice(end - width, end)
        for (name, width), end in zip(_WIDTHS.items(), accumulate(_WIDTHS.values()), strict=True)
    }
)
"""Where each field lies in an observation."""

OBSERVATION_SIZE = sum(_WIDTHS.values())

# Where each field starts.
HAND = OBSERVATION_FIELDS["hand"].start
BOARD = tuple(OBSERVATION_FIELDS[name].start for name in ("flop", "flop", "flop", "turn", "river"))
POSITION = OBSERVATION_FIELDS["position"].start
TO_ACT = OBSERVATION_FIELDS["to_act"].start
OVER = OBSERVATION_FIELDS["over"].start
STREET = OBSERVATION_FIELDS["street"].start
CHECKED_FIRST = OBSERVATION_FIELDS["checked_first"].start
RAISE_COUNTS = OBSERVATION_FIELDS["raise_counts"].start
RAISE_SIZES = OBSERVATION_FIELDS["raise_sizes"].start
RAISE_TOTALS = OBSERVATION_FIELDS["raise_totals"].start
SPENT = OBSERVATION_FIELDS["spent"].start
BEHIND = OBSERVATION_FIELDS["behind"].start
BIG_BLIND = OBSERVATION_FIELDS["big_blind"].start
TO_REMAINDER = OBSERVATION_FIELDS["remainders"].start - RAISE_TOTALS


def observe(state: State, position: int, hand: Iterable[int]) -> Floats:
    """What one player sees, as the environments show it.

    Args:
        state: The betting and the board.
        position: The player's position: 0 is the big blind, and 1 the small blind.
        hand: The numbers of the player's cards. They are not checked.

    >>> observation = observe(State.from_acpc("r300"), 0, (51, 45))
    >>> hand, spent = (observation[OBSERVATION_FIELDS[name]] for name in ("hand", "spent"))
    >>> hand.nonzero()[0].tolist(), (spent * 20000).tolist()
    ([45, 51], [100.0, 300.0])
    """
    return show_cards(observe_betting(state, position), hand, state.board)


def observe_as_player(state: State, hand: Cards, position: int | None = None) -> Floats:
    """The observation that the environments show a player who holds `hand` at `state`.

    Args:
        state: The betting and the board.
        hand: The player's two cards, as text or as numbers.
        position: 0 for the big blind or 1 for the small blind. By default, the player to act.

    Raises:
        ValueError: If the hand is not two cards that the board allows, or if there is no position.

    >>> observation = observe_as_player(State.from_acpc("r300"), "AsKd")
    >>> observation.shape, observation[OBSERVATION_FIELDS["hand"]].nonzero()[0].tolist()
    ((329,), [45, 51])
    """
    if not isinstance(state, State):
        raise ValueError(f"state must be a hunl.State, not {state!r:.60}")
    if position is None and state.player < 0:
        raise ValueError(f"nobody is to act at {state}, so give the position")
    if position not in (None, 0, 1):
        raise ValueError(f"a position is 0 or 1, not {position!r}")
    cards = HANDS[hand_index(hand)].tolist()
    parse_cards([*cards, *state.board])  # raises if a card appears twice
    return observe(state, state.player if position is None else int(position), cards)


def show_cards(observation: Floats, hand: Iterable[int], board: Sequence[int]) -> Floats:
    """Write the card numbers of a hand and a board into `observation`, and return it."""
    for card in hand:
        observation[HAND + card] = 1.0
    if board:
        for index, card in enumerate(board):
            observation[BOARD[index] + card] = 1.0
    return observation


def observe_betting(state: State, position: int) -> Floats:
    """The observation of `position` at `state`, with zeros where `show_cards` writes the cards."""
    observation = np.zeros(OBSERVATION_SIZE, np.float32)
    entries: Any = observation.data  # a memoryview is twice as quick to write as the array
    entries[POSITION] = position
    entries[TO_ACT] = state.player == position
    entries[OVER] = state.is_terminal
    history = state.history
    entries[STREET + len(history) - 1] = 1.0

    stacks, spent, high = state.game.stacks, state.spent, state.game.blinds[0]
    other = 1 - position
    amounts = {
        SPENT: spent[position],
        SPENT + 1: spent[other],
        BEHIND: stacks[position] - spent[position],
        BEHIND + 1: stacks[other] - spent[other],
        BIG_BLIND: high,
    }
    # Heads-up, a street is an optional check or limp, then raises in turn, then a call or a fold.
    for street, actions in enumerate(history):
        if actions and actions[0] == CALL:
            entries[CHECKED_FIRST + street] = 1.0
        raises, slot = 0, street * RAISE_SLOTS - 1
        for total in actions:
            if total > CALL:
                raises += 1
                slot += raises <= RAISE_SLOTS
                entries[RAISE_SIZES + slot] = (total - high) / (total + high)
                amounts[RAISE_TOTALS + slot] = high = total
        entries[RAISE_COUNTS + street] = raises / (raises + RAISE_SLOTS)

    scale = max(stacks)
    if scale > EXACT_CHIPS:
        grain = -(-scale // EXACT_CHIPS)
        for index, chips in amounts.items():
            entries[index + TO_REMAINDER] = chips % grain / grain
            amounts[index] = chips - chips % grain
    for index, chips in amounts.items():
        entries[index] = chips / scale
    return observation


def observe_hands(state: State, position: int, hands: Ints) -> Floats:
    """The observations[n, OBSERVATION_SIZE] of `position` at `state`, for each of hands[n, 2]."""
    observations = np.empty((len(hands), OBSERVATION_SIZE), np.float32)
    observations[:] = observe(state, position, ())
    observations[np.arange(len(hands))[:, None], HAND + hands] = 1.0
    return observations
