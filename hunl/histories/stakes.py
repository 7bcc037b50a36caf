"""A hand's game in the units of its file, where amounts may be cents and stacks may be unknown."""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import NamedTuple, TypeAlias

from hunl.game.rules import MAX_CHIPS, Game

Amount: TypeAlias = int | Decimal
UNKNOWN_STACK = Decimal("inf")

_DECIMALS = 8


class UnplayableError(ValueError):
    """The hand is of a game that we do not play.

    Args:
        cause: Why not. Skipped hands are grouped by this text, so it must not quote the hand.
        line: The line of the file that shows the cause.
        detail: Text about this particular hand, which follows the cause in the error's message.
    """

    def __init__(self, cause: str, line: int, detail: str = "") -> None:
        super().__init__(f"line {line}: {cause}{detail}")
        self.cause, self.line = cause, line


class Stakes(NamedTuple):
    """The fields of a `Game`, but an amount may have cents, and a stack be unknown or tiny."""

    stacks: tuple[Amount, ...]
    blinds: tuple[Amount, ...]
    streets: int = 4
    raise_sizes: tuple[Amount, ...] | None = None
    max_raises: tuple[int, ...] | None = None

    @classmethod
    def of(cls, game: Game) -> "Stakes":
        stacks = tuple(UNKNOWN_STACK if stack == MAX_CHIPS else stack for stack in game.stacks)
        return cls(stacks, game.blinds, game.streets, game.raise_sizes, game.max_raises)

    @property
    def amounts(self) -> tuple[Amount, ...]:
        """Every amount that is known."""
        known = (stack for stack in self.stacks if stack != UNKNOWN_STACK)
        return (*known, *self.blinds, *(self.raise_sizes or ()))

    def in_chips(self, scale: int) -> Game:
        """The `Game` with the same payoffs, where `scale` chips make one unit of the file.

        A `Game` allows no stack below its blind. Such a player is all-in for less, so the blind is
        lowered to that stack, and the small blind to no more than the big blind.
        """
        stacks = [
            MAX_CHIPS if stack == UNKNOWN_STACK else int(stack * scale) for stack in self.stacks
        ]
        big = min(int(self.blinds[0] * scale), stacks[0])
        small = min(int(self.blinds[1] * scale), stacks[1], big)
        sizes = [int(size * scale) for size in self.raise_sizes] if self.raise_sizes else None
        return Game(
            stacks,
            (big, small),
            streets=self.streets,
            raise_sizes=sizes,
            max_raises=self.max_raises,
        )


class Overrides(NamedTuple):
    """The caller's replacements for what a file says. None keeps the file's own.

    Attributes:
        game: The game of every hand.
        stacks: A function from a hand's big blind to its two stacks.
        moving_button: Whether an ACPC log's columns stay with the players while the button moves.
    """

    game: Game | None
    stacks: Callable[[Amount], tuple[int, int]] | None
    moving_button: bool = False

    @classmethod
    def of(
        cls, game: Game | None, stacks: int | Sequence[int] | None, moving_button: bool
    ) -> "Overrides":
        """From the arguments of `replay`. Raises ValueError if one is invalid."""
        if not isinstance(game, Game | None):
            raise ValueError(f"game must be a hunl.Game, not {game!r}")
        if stacks is None:
            return cls(game, None, moving_button)
        chips = checked_stacks(stacks)
        return cls(game, lambda big_blind: chips, moving_button)


def checked_stacks(stacks: int | Sequence[int]) -> tuple[int, int]:
    """One stack for each position. Raises ValueError unless they are whole numbers of chips."""
    # `Game` does the checking. With the smallest blinds, it refuses no stack as too short.
    return Game(stacks, blinds=(1, 0)).stacks


def read_amount(value: object) -> Amount | None:
    """A TOML value as an exact amount; None unless it is `inf` or a number within ±1e15."""
    if value == math.inf:
        return UNKNOWN_STACK
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e15:
        return None
    return value if isinstance(value, int) else rounded(Decimal(str(value)))


def rounded(amount: Decimal) -> Amount:
    """Round away the float error of the program that wrote the file, as in 0.30000000000000004."""
    amount = round(amount, _DECIMALS)
    return amount if amount % 1 else int(amount)


def scale_of(amounts: Sequence[Amount]) -> int:
    """The smallest power of ten that makes each of these finite amounts whole."""
    scale = 1
    while any(amount * scale % 1 for amount in amounts):
        scale *= 10
    return scale


def plain(amount: Amount) -> float:
    """An amount as reports show it: an int if it is whole, and otherwise the nearest float."""
    return float(amount) if amount == UNKNOWN_STACK or amount % 1 else int(amount)
