"""How each hand of an environment begins: its stacks, and the spot that it starts from."""

import operator
from collections.abc import Sequence

import numpy as np

from hunl.game.batch.rules import CARDS_PER_HAND, HIDDEN
from hunl.game.rules import Game, choose_game
from hunl.game.spot import Spot, drawn_cards
from hunl.game.stacks import Stacks, parse_stacks, with_stacks
from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.kernels.jit import kernel

SETUP_DRAWS = 4
"""The random numbers that set up one hand: its opponent, its stacks and the two players' hands."""

FixedCards = tuple[tuple[int, ...], ...]  # position 0's, position 1's, the board's


class Openings:
    """The arguments of an environment that say how its hands begin.

    Methods take `uniforms[n, SETUP_DRAWS]`, and give a row for each of those n hands.

    Attributes:
        game: The game, with the largest stacks that a hand can have.
        line: The actions before the first decision.
        is_plain: Whether every hand begins as `State(game)`, with any cards.

    Raises:
        ValueError: If an argument is not valid, or the spot does not fit the game or every stack.
    """

    def __init__(
        self,
        game: Game | str,
        stacks: Stacks | None = None,
        blinds: Sequence[int] | None = None,
        stack_range: Sequence[int | str] | None = None,
        spot: Spot | None = None,
    ) -> None:
        smallest = self.game = with_stacks(game, stacks, blinds)
        self._stack_range = None
        if stack_range is not None:
            self._stack_range = _checked_range(stack_range, stacks, self.game)
            smallest, self.game = (choose_game(self.game, end) for end in self._stack_range)
        if spot is not None and not isinstance(spot, Spot):
            raise ValueError(f"spot must be a hunl.Spot, not {spot!r:.60}")
        self._spot, self.is_plain = spot, spot is None and stack_range is None
        self.line: list[int] = []
        if spot is not None:
            self.line = [action for actions in spot.state(self.game).history for action in actions]
            try:
                spot.state(smallest)
            except ValueError as error:
                raise ValueError(f"with stack_range's fewest chips, {error}") from None

    def stacks(self, uniforms: Floats) -> Ints | None:
        """[n, position], or None if they are always the game's."""
        if self._stack_range is None:
            return None
        low, high = self._stack_range
        return (low + (uniforms[:, 1:2] * (high - low + 1)).astype(np.int64)).repeat(2, axis=1)

    def require_free_cards(self, fixed: FixedCards) -> None:
        """Raises ValueError if both a spot and the options of `reset` would set the cards."""
        if self._spot is not None and any(fixed):
            raise ValueError("the spot sets the cards, so reset() takes no hands and no board")

    def cards(self, shuffled: Ints, uniforms: Floats, fixed: FixedCards) -> Ints:
        """[n, 9]: the `fixed` cards or the spot's, and those of shuffled[n, 9] for the rest."""
        if self._spot is None and not fixed:
            return shuffled
        cards: Ints = np.full((len(shuffled), CARDS_PER_HAND), HIDDEN, np.int8)
        for start, given in zip((0, 2, 4), fixed, strict=False):
            cards[:, start : start + len(given)] = given
        if self._spot is not None:
            cards = drawn_cards(self._spot, np.ascontiguousarray(uniforms[:, 2:]))
        _fill_in(cards, np.ascontiguousarray(shuffled, np.int8))
        return cards


def _checked_range(given: Sequence[int | str], stacks: object, game: Game) -> tuple[int, int]:
    if stacks is not None:
        raise ValueError("give stacks or stack_range, not both")
    try:
        low, high = (
            parse_stacks(end, game)[0] if isinstance(end, str) else operator.index(end)
            for end in (() if isinstance(given, str) else given)
        )
    except (TypeError, ValueError):
        low, high = 1, 0
    if low > high:
        raise ValueError(
            f"stack_range is the fewest and most chips, such as (2000, 20000), not {given!r:.60}"
        )
    return low, high


@kernel()
def _fill_in(cards: Ints, shuffled: Ints) -> None:
    """Replace each hidden card by the next shuffled one that its row does not hold already."""
    for row in range(len(cards)):
        taken = spare = 0
        for card in cards[row]:
            taken |= 0 if card == HIDDEN else 1 << int(card)
        for index in range(CARDS_PER_HAND):
            if cards[row, index] == HIDDEN:
                while taken >> shuffled[row, spare] & 1:
                    spare += 1
                cards[row, index] = shuffled[row, spare]
                spare += 1
