"""Many decisions at once, for agents that act at thousands of tables in one call."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hunl.game.batch.hands import ManyHands
from hunl.game.batch.rules import CARDS_PER_HAND, HIDDEN
from hunl.game.cards import Cards, hand_index, hand_indexes, parse_cards
from hunl.game.menu import pot_fractions
from hunl.game.state import State
from hunl.runtime.arrays import Floats, Ints


class Decisions:
    """Pairs of a state and the hand of the player to act, as arrays with a row for each pair.

    It holds no card that the player cannot see. The environments build it themselves.

    Args:
        states: Each has a player to act. Their games may differ only in the stacks.
        hands: That player's two cards at each state.

    Attributes:
        game: The rules of every row, apart from the stacks.
        hands: [n]: each hand's row in `HANDS`.
        boards: [n, 5]: the board's cards, with the flop in any order, and -1 for those to come.
        streets: [n]: from 0 before the flop to 3 on the river.
        players: [n]: the position to act.
        stacks: [n, position]: the chips at the start of the hand.
        spent: [n, position]: the chips put in so far.
        stakes: [n]: as `State.stake`.
        can_fold: [n]: as `State.can_fold`.
        to_call: [n]: as `State.to_call`.
        raise_ranges: [n, 2]: the smallest and the largest legal raise, or 0 and 0 if none is.

    Raises:
        ValueError: If there are no states, or not one hand for each; if nobody is to act at one,
            or its hand holds a board card; or if the games differ in more than their stacks.

    >>> decisions = Decisions([State(), State.from_acpc("r300")], ["AsKd", "7h2c"])
    >>> decisions.to_call.tolist(), decisions.raise_to(1.0).tolist()
    ([50, 200], [300, 900])
    """

    def __init__(self, states: Sequence[State], hands: Sequence[Cards]) -> None:
        if not len(states) or len(states) != len(hands):
            raise ValueError(f"expected a hand for each state, not {len(hands)} for {len(states)}")
        many = ManyHands(states[0].game, len(states))
        for row, (state, hand) in enumerate(zip(states, hands, strict=True)):
            _load(many, np.array([row]), state, hand)
        self._read(many)

    def __len__(self) -> int:
        return len(self.hands)

    def raise_to(self, pot_fraction: float) -> Ints:
        """[n]: `State.raise_to` for each row, or a call where no raise is legal.

        Args:
            pot_fraction: The size of the raise, as a fraction of the pot after a call.

        Raises:
            ValueError: If it is negative or no number.

        >>> Decisions([State(), State.from_acpc("r20000")], ["AsKd"] * 2).raise_to(2).tolist()
        [500, 1]
        """
        (fraction,), high = pot_fractions([pot_fraction]), self.spent.max(axis=1)
        totals = np.clip(high + np.rint(fraction * 2 * high), *self.raise_ranges.T)
        return np.asarray(np.maximum(totals, 1), np.int64)

    def observations(self) -> Floats:
        """[n, 329]: what the environments show the players to act.

        >>> Decisions([State()], ["AsKd"]).observations().shape
        (1, 329)
        """
        return self._many.observe(np.arange(len(self)), self.players)

    def states(self) -> list[State]:
        """Each row's state. Building these takes far longer than reading the arrays.

        >>> Decisions([State.from_acpc("r300")], ["AsKd"]).states()
        [State('r300', board='')]
        """
        return [self._many.state(row) for row in range(len(self))]

    def _read(self, many: ManyHands) -> None:
        self._many, self.game, records = many, many.game, many.records
        self.streets, self.players = records["street"].copy(), records["player"].copy()
        self.stacks, self.spent = records["stacks"].copy(), records["spent"].copy()
        cards = many.cards
        # The opponent's cards are hidden, and so lower than any of the player's own.
        self.hands, self.boards = (
            hand_indexes(np.maximum(cards[:, :2], cards[:, 2:4])),
            cards[:, 4:],
        )
        high = np.maximum(*self.spent.T)
        self.stakes: Ints = np.minimum(high, np.minimum(*self.stacks.T))
        rows = np.arange(len(cards))
        own_spent, own_stacks = self.spent[rows, self.players], self.stacks[rows, self.players]
        self.to_call: Ints = np.minimum(high, own_stacks) - own_spent
        self.can_fold = many.can_fold()
        self.raise_ranges = many.raise_ranges()


def decisions_in(hands: ManyHands, rows: Ints) -> Decisions:
    """The decisions of the players to act in these rows."""
    decisions = object.__new__(Decisions)
    decisions._read(hands.as_seen(rows))
    return decisions


def hands_of(decisions: Decisions) -> ManyHands:
    """The records behind `decisions`, for kernels that read the whole betting."""
    return decisions._many


def _load(many: ManyHands, row: Ints, state: State, hand: Cards) -> None:
    if state.player < 0:
        raise ValueError(f"nobody is to act at {state}")
    if replace(state.game, stacks=many.game.stacks) != many.game:
        raise ValueError(f"the games may differ only in their stacks: {many.game}, {state.game}")
    own = parse_cards(hand)
    hand_index(own)  # raises unless these are two cards
    parse_cards(own + state.board)  # raises if a card appears twice
    cards = np.full(CARDS_PER_HAND, HIDDEN)
    cards[2 * state.player :][:2], cards[4:][: len(state.board)] = own, state.board
    many.deal(row, cards[None], np.array([state.game.stacks]))
    for actions in state.history:
        for action in actions:
            many.play_chips(row, np.array([action]))
