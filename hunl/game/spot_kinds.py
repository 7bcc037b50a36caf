"""Kinds of decisions, in a poker player's words: the street, the seat, and what is faced."""

from bisect import bisect_left
from typing import NamedTuple

from hunl.game.bets import raises_so_far
from hunl.game.rules import STREET_NAMES
from hunl.game.state import State

SEAT_NAMES = ("big blind", "small blind")
"""By position."""

SIZE_NAMES = ("up to 0.4", "0.4 to 0.8", "0.8 to 1.25", "1.25 to 2.5", "over 2.5", "all-in")
"""The classes of bet sizes, in pots. A size on a border is in the lower class."""

_SIZE_BORDERS = (0.4, 0.8, 1.25, 2.5)
_ALL_IN = len(SIZE_NAMES) - 1
FIRST_TO_ACT, CHECKED_TO, FACING_BET, FACING_RAISE = range(4)


class SpotKind(NamedTuple):
    """Before the flop, a limp counts as a check and the first raise as a bet."""

    street: int
    position: int
    facing: int  # from FIRST_TO_ACT to FACING_RAISE
    size: int  # the class of the bet or raise that is faced, and 0 if there is none

    @classmethod
    def at(cls, state: State) -> "SpotKind":
        """The spot of the player who is to act."""
        raises = raises_so_far(state)
        if not raises:
            facing = CHECKED_TO if state.history[-1] else FIRST_TO_ACT
            return cls(state.street, state.player, facing, 0)
        is_all_in = state.stake == min(state.game.stacks)
        size = _ALL_IN if is_all_in else bisect_left(_SIZE_BORDERS, pots_faced(state))
        return cls(state.street, state.player, FACING_RAISE if raises > 1 else FACING_BET, size)

    def describe(self, pots: float) -> str:
        """In words, given the mean size that was faced.

        >>> state = State.from_acpc("cc/cc/cc/cr400", "Ks7d2c9h4s")
        >>> SpotKind.at(state).describe(pots_faced(state))
        'river, big blind, facing 1.5 pots'
        """
        size = f"{float(f'{pots:.2g}'):g} pot{'s' if pots >= 1.05 else ''}"
        if self.facing == FIRST_TO_ACT:
            faced = "first to act"
        elif self.facing == CHECKED_TO:
            faced = "checked to" if self.street else "facing a limp"
        elif self.size == _ALL_IN:
            faced = f"facing an all-in {'raise' if self.facing == FACING_RAISE else 'bet'}"
        elif self.street == 0:
            faced = f"facing a {'re-raise' if self.facing == FACING_RAISE else 'raise'} of {size}"
        else:
            faced = f"facing a raise of {size}" if self.facing == FACING_RAISE else f"facing {size}"
        return f"{STREET_NAMES[self.street]}, {SEAT_NAMES[self.position]}, {faced}"


def pots_faced(state: State) -> float:
    """The size of the bet or raise that is faced, over the pot that it was made into.

    As in `State.raise_to`, that pot includes the raiser's call.
    """
    return state.to_call / max(2 * state.spent[state.player], 1)
