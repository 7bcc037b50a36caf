"""A compiled version of `observe`, for the records of `ManyHands`."""

from typing import Any

from numpy.typing import NDArray

from hunl.game import observation as layout
from hunl.game.observation import EXACT_CHIPS, OBSERVATION_SIZE, RAISE_SLOTS
from hunl.game.rules import BOARD_SIZES
from hunl.game.state import NOBODY
from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.kernels.jit import kernel


@kernel()
def observe_many(
    hands: NDArray[Any], totals: Ints, game: NDArray[Any], rows: Ints, seats: Ints, out: Floats
) -> None:
    """As `observe`, into out[n, OBSERVATION_SIZE], for the positions seats[n]."""
    rules = game[0]

    def write_chips(item: int, index: int, chips: int, scale: int) -> None:
        if scale > EXACT_CHIPS:
            grain = -(-scale // EXACT_CHIPS)
            out[item, index + layout.TO_REMAINDER] = chips % grain / grain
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
            out[item, layout.BOARD[index] + hand.cards[4 + index]] = 1
        for index in range(2):
            out[item, layout.HAND + hand.cards[2 * seat + index]] = 1
            position = seat ^ index  # the player's own chips, then the opponent's
            write_chips(item, layout.SPENT + index, hand.spent[position], scale)
            write_chips(
                item, layout.BEHIND + index, hand.stacks[position] - hand.spent[position], scale
            )
        write_chips(item, layout.BIG_BLIND, rules.big_blind, scale)
        out[item, layout.POSITION] = seat
        out[item, layout.TO_ACT] = hand.player == seat
        out[item, layout.OVER] = hand.player == NOBODY
        out[item, layout.STREET + hand.street] = 1
        high = rules.big_blind
        for street in range(hand.street + 1):
            raises = hand.raises[street]
            out[item, layout.CHECKED_FIRST + street] = hand.checked_first[street]
            out[item, layout.RAISE_COUNTS + street] = raises / (raises + RAISE_SLOTS)
            for number in range(raises):
                total = int(totals[rows[item], street, number])
                slot = street * RAISE_SLOTS + min(number, RAISE_SLOTS - 1)
                out[item, layout.RAISE_SIZES + slot] = (total - high) / (total + high)
                write_chips(item, layout.RAISE_TOTALS + slot, total, scale)
                high = total
