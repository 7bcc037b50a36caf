"""A hand's game in the units of its file, where amounts may be cents and stacks may be unknown."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple, TypeAlias

from hunl.game.rules import MAX_CHIPS, Game

Amount: TypeAlias = int | Decimal
UNKNOWN_STACK = Decimal("inf")

_DECIMALS = 8


class UnplayableError(ValueError):
    """The hand is of a game that we do not play.

    Args:
        cause: Why, in words that fit every hand of this kind.
        line: Where in the file it shows.
        detail: What this hand has, to follow the cause in a message.
    """

    def __init__(self, cause: str, line: int, detail: str = "") -> None:
        super().__init__(f"line {line}: {cause}{detail}")
        self.cause, self.line = cause, line


class Stakes(NamedTuple):
    """The fields of a `Game`, but with any amounts. A stack may be below its blind."""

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
        """The game that pays alike, with `scale` chips to one unit of the file.

        A player who cannot cover the blind is all-in for less, so the blinds shrink to what is
        posted and can be matched.
        """
        stacks = [MAX_CHIPS if own == UNKNOWN_STACK else int(own * scale) for own in self.stacks]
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
    """What the caller puts in place of a file's game, and of that game's stacks."""

    game: Game | None
    stacks: tuple[int, int] | None


def read_amount(value: object) -> Amount | None:
    """A TOML value as an exact amount; None unless it is `inf` or a number of a sane size."""
    if value == math.inf:
        return UNKNOWN_STACK
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e15:
        return None
    return value if isinstance(value, int) else rounded(Decimal(str(value)))


def rounded(amount: Decimal) -> Amount:
    """Without the noise of a writer's floats, as in 0.30000000000000004."""
    amount = round(amount, _DECIMALS)
    return amount if amount % 1 else int(amount)


def scale_of(amounts: Sequence[Amount]) -> int:
    """The smallest power of ten that makes each of these finite amounts whole."""
    scale = 1
    while any(amount * scale % 1 for amount in amounts):
        scale *= 10
    return scale


def plain(amount: Amount) -> float:
    """For results: an int if the amount is whole, and otherwise the nearest float."""
    return float(amount) if amount == UNKNOWN_STACK or amount % 1 else int(amount)
