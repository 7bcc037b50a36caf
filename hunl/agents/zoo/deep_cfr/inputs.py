"""What a Deep CFR network reads: a player's cards, and the betting.

A *view* packs what one player sees of the cards into eight bytes: two hole cards, five board cards
and the hand's strength. Reservoirs store views, and `card_inputs` expands them for the network.
"""

import numpy as np

from hunl.game.cards import HANDS, NUM_CARDS
from hunl.game.cards.strength import share_of_better_hands_on_each
from hunl.game.rules import BOARD_SIZES, CALL
from hunl.game.state import State
from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.kernels.jit import kernel

CARD_INPUTS = 13 + 4 + NUM_CARDS  # for each group of cards: counts by rank, by suit and by card
STRENGTH_INPUTS = 24
VIEW_SIZE = 8

_ABSENT = 255  # in a view, a card that is not yet dealt or a strength that is not given
_GROUPS = np.array([0, 0, 1, 1, 1, 2, 3])  # each card's group: hand, flop, turn or river
# [strength byte, input]: a thermometer code with a soft edge, and all 0 for `_ABSENT`.
_PLACES = np.linspace(0, STRENGTH_INPUTS - 1, _ABSENT)[:, None]
_STRENGTH_CODES = np.maximum(1 - abs(_PLACES - np.arange(STRENGTH_INPUTS)), 0).astype(np.float32)
_STRENGTH_CODES = np.pad(_STRENGTH_CODES.cumsum(axis=1) - 0.5, ((0, 1), (0, 0)))


def views(hands: Ints, boards: Ints, tuned: bool) -> Ints:
    """[n, `VIEW_SIZE`] bytes: the view of each hand on its board.

    Args:
        hands: [n]: hand indices.
        boards: [board, card]. Hand `i` is on board `i % len(boards)`.
        tuned: If true, the suits are put in a canonical order, and after the pre-flop the last byte
            is the square root of the share of better hands. If false, as in the paper, neither is.
    """
    board_of = np.arange(len(hands)) % len(boards)
    cards = np.hstack([HANDS[hands], boards[board_of]])
    seen = np.full((len(hands), VIEW_SIZE), _ABSENT, dtype=np.uint8)
    seen[:, : cards.shape[1]] = _in_canonical_suits(cards) if tuned else cards
    seen[:, :2].sort(axis=1)
    seen[:, 2:5].sort(axis=1)
    if tuned and boards.shape[1]:
        share_of_better_hands = share_of_better_hands_on_each(boards)[board_of, hands]
        seen[:, -1] = np.round(np.sqrt(share_of_better_hands) * (_ABSENT - 1))
    return seen


def extra_inputs(streets: int, relations: bool) -> int:
    """How many inputs describe the cards, beside the paper's counts."""
    cards = 2 + BOARD_SIZES[streets - 1]
    return STRENGTH_INPUTS + relations * (12 * cards + 3 * cards * (cards - 1) // 2)


def card_inputs(seen: Ints, streets: int, relations: bool = False) -> tuple[Floats, Floats]:
    """Expand `views` to card counts [n, streets × `CARD_INPUTS`] and [n, `extra_inputs`].

    The extra ones are the strength and, with `relations`, each card's rank in a thermometer code,
    and for each two cards whether they pair, which is higher, and whether they share a suit.
    """
    counts = np.zeros((len(seen), streets * CARD_INPUTS), dtype=np.float32)
    flat = counts.reshape(-1)
    for column, group in enumerate(_GROUPS[streets > _GROUPS]):
        rows = np.flatnonzero(seen[:, column] != _ABSENT)
        cards, first = seen[rows, column], rows * counts.shape[1] + group * CARD_INPUTS
        flat[first + cards // 4] += 1
        flat[first + 13 + cards % 4] += 1
        flat[first + 17 + cards] = 1
    extra = np.zeros((len(seen), extra_inputs(streets, relations)), dtype=np.float32)
    extra[:, :STRENGTH_INPUTS] = _STRENGTH_CODES[seen[:, -1]]
    if relations:
        _write_relations(np.ascontiguousarray(seen), 2 + BOARD_SIZES[streets - 1], extra)
    return counts, extra


@kernel()
def _write_relations(seen: Ints, cards: int, extra: Floats) -> None:
    for row in range(len(seen)):
        place = STRENGTH_INPUTS
        for index in range(cards):
            card = seen[row, index]
            if card == _ABSENT:
                break
            for step in range(12):
                extra[row, place + step] = card // 4 > step
            place += 12
            for other in seen[row, :index]:
                extra[row, place] = card // 4 == other // 4
                extra[row, place + 1] = card // 4 < other // 4
                extra[row, place + 2] = card % 4 == other % 4
                place += 3


def bet_inputs(state: State, slots: int) -> Floats:
    """For each street's first `slots` actions: whether it was taken, and a raise's size in pots."""
    inputs, high = np.zeros((state.game.streets, slots, 2), np.float32), state.game.big_blind
    for street, actions in enumerate(state.history):
        for slot, action in enumerate(actions):
            size = (action - high) / (2 * high) if action > CALL else 0.0
            # An all-in of a hundred pots would dwarf the other inputs, so big sizes are compressed.
            inputs[street, slot] = 1, min(size, 2 + np.log1p(size) / 2)
            high = max(high, action)
    return inputs.ravel()


def _in_canonical_suits(cards: Ints) -> Ints:
    """Rename the suits in order of their number of cards, and then of their ranks in each group.

    Suits that still tie are interchangeable, so their order does not matter.
    """
    ranks, suits = np.divmod(cards.astype(np.int64), 4)
    marks = (1 << 52) + (1 << (13 * (3 - _GROUPS[: cards.shape[1]]) + ranks))
    keys = np.column_stack([(marks * (suits == suit)).sum(axis=1) for suit in range(4)])
    places = (-keys).argsort(axis=1).argsort(axis=1)
    return np.asarray(4 * ranks + np.take_along_axis(places, suits, axis=1))
