"""A compiled version of `observe`, for the records of `ManyHands`."""

from typing import Any

from numpy.typing import NDArray

from hunl.game.observation import EXACT_CHIPS, OBSERVATION_FIELDS, OBSERVATION_SIZE, RAISE_SLOTS
from hunl.game.rules import BOARD_SIZES
from hunl.game.state import NOBODY
from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.kernels.jit import kernel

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


@kernel()
def observe_many(
    hands: NDArray[Any], totals: Ints, game: NDArray[Any], rows: Ints, seats: Ints, out: Floats
) -> None:
    """As `observe`, into out[n, OBSERVATION_SIZE], for the positions seats[n]."""
    rules = game[0]

    def write_chips(item: int, index: int, chips: int, scale: int) -> None:
        if scale > EXACT_CHIPS:
            grain = -(-scale // EXACT_CHIPS)
            out[item, index + _TO_REMAINDER] = chips % grain / grain
            chips -= chips % grain
        out[item, index] = chips / scale

    for item in range(len(rows)):
        hand, seat = hands[rows[item]], seats[item]
        scale = max(hand.stacks[0], hand.stacks[1])
        for index in range(OBSERVATION_SIZE):
            out[item, index] = 0
        is_showdown = hand.player == NOBODY and hand.folder == NOBODY
        last_street = rules.streets - 1 if rules.streets > 1 else 3  # the pre-flop game deals all
        for index in range(BOARD_SIZES[last_street if is_showdown else hand.street]):
            out[item, _BOARD[index] + hand.cards[4 + index]] = 1
        for index in range(2):
            out[item, _OWN_CARDS + hand.cards[2 * seat + index]] = 1
            position = seat ^ index  # the player's own chips, then the opponent's
            write_chips(item, _SPENT + index, hand.spent[position], scale)
            write_chips(item, _BEHIND + index, hand.stacks[position] - hand.spent[position], scale)
        write_chips(item, _BIG_BLIND, rules.big_blind, scale)
        out[item, _POSITION] = seat
        out[item, _TO_ACT] = hand.player == seat
        out[item, _OVER] = hand.player == NOBODY
        out[item, _STREET + hand.street] = 1
        high = rules.big_blind
        for street in range(hand.street + 1):
            raises = hand.raises[street]
            out[item, _CHECKED_FIRST + street] = hand.checked_first[street]
            out[item, _COUNTS + street] = raises / (raises + RAISE_SLOTS)
            for number in range(raises):
                total = int(totals[rows[item], street, number])
                slot = street * RAISE_SLOTS + min(number, RAISE_SLOTS - 1)
                out[item, _SIZES + slot] = (total - high) / (total + high)
                write_chips(item, _TOTALS + slot, total, scale)
                high = total
