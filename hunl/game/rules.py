"""The fixed parameters of a game: stacks, blinds, streets and limits."""

import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

FOLD = 0
"""The action that gives up the hand. It is legal only when calling would cost chips."""

CALL = 1
"""The action that calls or checks. Any higher action is a raise to that total for the hand."""

STREET_NAMES = ("pre-flop", "flop", "turn", "river")
BOARD_SIZES = (0, 3, 4, 5)
MAX_CHIPS = 2**31 - 1  # the ACPC dealer counts chips in 32 bits

_PRESETS: dict[str, dict[str, Any]] = {
    "hunl": {},
    "nlfh": {"streets": 2},
    "hulh": {"raise_sizes": (100, 100, 200, 200), "max_raises": (3, 3, 4, 4)},
    "fhp": {"streets": 2, "raise_sizes": (100, 100), "max_raises": (3, 3)},
    "preflop": {"streets": 1},
}
PRESET_NAMES = tuple(_PRESETS)


@dataclass(frozen=True, init=False)
class Game:
    """The rules of a heads-up hold'em game. Immutable and hashable.

    Stacks and blinds are listed by position: 0 is the big blind and 1 the small blind. `Game()` is
    the ACPC's no-limit game, with stacks of 200 big blinds. Each argument is also an attribute.

    Args:
        stacks: Chips at the start of every hand. One number gives equal stacks.
        blinds: The big and the small blind.
        streets: Betting rounds, 1 to 4. The showdown follows the last one. With 1, all five board
            cards are dealt after the betting, as after an all-in.
        raise_sizes: The fixed raise on each street of a limit game; `None` is no-limit.
        max_raises: The most raises on each street; `None` is no cap.

    Raises:
        ValueError: If an argument has the wrong length, or a number that is not whole or is out of
            range; if the small blind is above the big blind; or if a stack is below its blind.

    >>> Game(stacks=5000).stacks, Game.preset("fhp").board_size
    ((5000, 5000), 3)
    """

    stacks: tuple[int, int]
    blinds: tuple[int, int]
    streets: int
    raise_sizes: tuple[int, ...] | None
    max_raises: tuple[int, ...] | None

    def __init__(
        self,
        stacks: int | Sequence[int] = (20000, 20000),
        blinds: Sequence[int] = (100, 50),
        *,
        streets: int = 4,
        raise_sizes: Sequence[int] | None = None,
        max_raises: Sequence[int] | None = None,
    ) -> None:
        if streets not in (1, 2, 3, 4):
            raise ValueError(f"a game has 1, 2, 3 or 4 streets, not {streets!r}")
        streets = int(streets)
        stacks = _whole_numbers(
            "stacks", stacks if isinstance(stacks, Iterable) else [stacks] * 2, 2, 1
        )
        blinds = _whole_numbers("blinds", blinds, 2, 0)
        if blinds[0] < max(blinds[1], 1):
            raise ValueError(f"blinds are (big, small) with a big blind above 0, not {blinds}")
        for position, (stack, blind) in enumerate(zip(stacks, blinds, strict=True)):
            if stack < blind:
                raise ValueError(
                    f"position {position}'s stack of {stack} is below its blind of {blind}"
                )
        if raise_sizes is not None:
            raise_sizes = _whole_numbers("raise_sizes", raise_sizes, streets, 1)
        if max_raises is not None:
            max_raises = _whole_numbers("max_raises", max_raises, streets, 0)
        self.__dict__.update(
            stacks=stacks,
            blinds=blinds,
            streets=streets,
            raise_sizes=raise_sizes,
            max_raises=max_raises,
        )

    @classmethod
    def preset(cls, name: str) -> "Game":
        """A standard game, with stacks of 20,000 and blinds of 100 and 50.

        Args:
            name: "hunl" (no-limit), "nlfh" (no-limit, ending on the flop), "hulh" (limit), "fhp"
                (limit, ending on the flop) or "preflop" (no-limit, with no betting after it).

        Returns:
            The game of that name.

        Raises:
            ValueError: If no preset has that name.

        >>> Game.preset("hulh").raise_sizes
        (100, 100, 200, 200)
        """
        if name not in _PRESETS:
            raise ValueError(f"unknown game {name!r}: the presets are {', '.join(_PRESETS)}")
        return cls(**_PRESETS[name])

    @property
    def big_blind(self) -> int:
        """The big blind, in chips.

        >>> Game(blinds=(10, 5)).big_blind
        10
        """
        return self.blinds[0]

    @property
    def board_size(self) -> int:
        """The number of board cards at the showdown.

        >>> Game().board_size, Game(streets=2).board_size
        (5, 3)
        """
        return BOARD_SIZES[self.streets - 1] or BOARD_SIZES[-1]

    @property
    def is_limit(self) -> bool:
        """Whether raises have a fixed size.

        >>> Game().is_limit, Game.preset("hulh").is_limit
        (False, True)
        """
        return self.raise_sizes is not None


def choose_game(
    game: Game | str, stacks: int | Sequence[int] | None = None, blinds: Sequence[int] | None = None
) -> Game:
    """The given game or named preset, with its stacks and blinds replaced by any that are given."""
    if isinstance(game, str):
        game = Game.preset(game)
    if not isinstance(game, Game):
        raise ValueError(f"game must be a hunl.Game or the name of a preset, not {game!r}")
    changes: dict[str, Any] = {"stacks": stacks, "blinds": blinds}
    return replace(game, **{key: value for key, value in changes.items() if value is not None})


def _whole_numbers(name: str, given: Any, length: int, least: int) -> tuple[int, ...]:
    try:
        counts = tuple(map(operator.index, given))
    except TypeError:
        counts = ()
    if len(counts) != length or not least <= min(counts) <= max(counts) <= MAX_CHIPS:
        raise ValueError(
            f"{name} must be {length} whole numbers from {least} to {MAX_CHIPS:,}, not {given!r}"
        )
    return counts


def is_full_no_limit(game: Game) -> bool:
    """Whether `game` is no-limit hold'em with four streets and no cap on raises."""
    return not game.is_limit and game.streets == 4 and game.max_raises is None
