"""A hand as one player knows it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

from hunl.game.cards import format_cards, parse_cards
from hunl.game.state import State


@dataclass(frozen=True)
class View:
    """The public state of a hand, with one player's position and the hole cards that it knows.

    Attributes:
        state: The public state, with no board cards due.
        position: This player's position.
        hands: The hole cards by position. The opponent's are empty if unknown.
        reported_winnings: What the server says that this player won. It is set only after a
            showdown at which the server hid its cards.
        aivat: The server's estimate of this player's chips with the luck taken out, if it has one.

    Raises:
        ValueError: If cards are missing or repeated.
    """

    state: State
    position: int
    hands: Sequence[tuple[int, ...]]
    reported_winnings: int | None = None
    aivat: float | None = None

    def __post_init__(self) -> None:
        if len(self.hand) != 2 or len(self.hands[1 - self.position]) not in (0, 2):
            shown = "|".join(map(format_cards, self.hands))
            raise ValueError(f"position {self.position} needs two hole cards, not {shown!r}")
        parse_cards(chain(*self.hands, self.state.board))
        if self.state.cards_due:
            raise ValueError(f"{self.state.cards_due} board cards are missing at {self.state}")
        if self.state.is_terminal and self.reported_winnings is None:
            self.state.payoffs(self.hands)  # a showdown needs both hands

    @property
    def hand(self) -> tuple[int, ...]:
        return self.hands[self.position]

    @property
    def won(self) -> int:
        """This player's net chips, once the hand has ended."""
        return self.payoffs[self.position]

    @property
    def payoffs(self) -> tuple[int, int]:
        won = self.reported_winnings
        if won is None:
            return self.state.payoffs(self.hands)
        return (-won, won) if self.position else (won, -won)

    def follows(self, earlier: "View", action: int | None = None) -> bool:
        """Whether this is a later view of the hand in `earlier`.

        If `action` is given, it must also be the action that was taken at `earlier`.
        """
        same_seat = (self.position, set(self.hand)) == (earlier.position, set(earlier.hand))
        taken = dict(self.state.decisions()).get(earlier.state)
        return same_seat and taken is not None and action in (None, taken)
