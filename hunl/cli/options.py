"""Flags that several commands share."""

import dataclasses
import re
import warnings
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from hunl.game.bet_warnings import warn_of_changed_sizes
from hunl.game.bets import BetMenu
from hunl.game.histories.gamedef import read_game
from hunl.game.rules import PRESET_NAMES, Game
from hunl.game.state import State

_STACK = r"[0-9]{1,10}(?:\.[0-9]{1,10})? ?bb|[0-9]{1,10}"
# The second number may not start with 0, so that 20,000 is not read as stacks of 20 and 0.
_STACKS = re.compile(rf"({_STACK})(?:(?: ?, ?| )(?!0(?!\.))({_STACK}))?")
# A stack given in chips that is under this many big blinds was probably meant in big blinds.
_SUSPECT_BIG_BLINDS = 5

Json = Annotated[bool, Option("--json", help="Print one JSON object instead of tables.")]
Quote = Annotated[bool, Option("--quote", help="Show the papers' LBR rows too, marked as quoted.")]
GameName = Annotated[
    str | None,
    Option("--game", help=f"One of {', '.join(PRESET_NAMES)}, or an ACPC .game file."),
]
Stacks = Annotated[
    str | None,
    Option(
        "--stacks",
        help="Chips as in 20000, or big blinds as in 100bb: for both players, or "
        "BIG_BLIND,SMALL_BLIND by position.",
    ),
]
Workers = Annotated[int | None, Option(min=1, help="Cores to use.", show_default="all")]
Cluster = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Use a Dask scheduler's workers: HOST:PORT or its file."),
]


def load_game(name: str | None, stacks: str | None = None) -> Game:
    """The game that `--game` and `--stacks` describe."""
    if name is None or name in PRESET_NAMES:
        game = Game.preset(name or "hunl")
    elif Path(name).exists():
        game = read_game(Path(name))
    else:
        raise ValueError(f"--game {name!r} is neither a file nor one of {', '.join(PRESET_NAMES)}")
    return game if stacks is None else dataclasses.replace(game, stacks=parse_stacks(stacks, game))


def parse_stacks(text: str, game: Game | None = None) -> tuple[int, int]:
    """Each position's chips, from `--stacks`.

    Args:
        text: One amount or two, each in chips or in big blinds.
        game: The game that gives the size of a big blind. Without it, amounts must be in chips.

    Raises:
        ValueError: If the text is not such amounts, or they are not whole chips.

    >>> parse_stacks("100bb", Game()), parse_stacks("5000, 12.5BB", Game(blinds=(2, 1)))
    ((10000, 10000), (5000, 25))
    """
    match = _STACKS.fullmatch(" ".join(text.lower().split()))
    if match is None:
        raise ValueError(
            f"--stacks takes chips or big blinds, as in 20000, 100bb or 20000,5000, not {text!r}"
        )
    amounts = [amount for amount in match.groups() if amount]
    chips = [_chips(amount, game) for amount in amounts]
    few = [
        amount
        for amount in amounts
        if game and amount.isdecimal() and 0 < int(amount) < _SUSPECT_BIG_BLINDS * game.big_blind
    ]
    if game and few:
        meant = ",".join(amount + "bb" * (amount in few) for amount in amounts)
        warnings.warn(
            f"--stacks counts chips, and the big blind is {game.big_blind}: "
            f"for {few[0]} big blinds, write --stacks {meant}",
            stacklevel=1,
        )
    return chips[0], chips[-1]


def _chips(amount: str, game: Game | None) -> int:
    if amount.isdecimal():
        return int(amount)
    if game is None:
        raise ValueError(f"--stacks {amount} needs a known big blind: give the stacks in chips")
    chips = Fraction(amount.removesuffix("bb")) * game.big_blind
    if chips % 1:
        raise ValueError(f"--stacks {amount} is {float(chips):g} chips, and chips are whole")
    return int(chips)


def parse_counts(flag: str, text: str) -> list[int]:
    """The whole numbers in a flag's text. Raises ValueError, naming `flag`, on anything else."""
    counts = text.replace(",", " ").split()
    if not all(map(str.isdecimal, counts)):
        raise ValueError(f"{flag} takes whole numbers, as in 1000,500,200, not {text!r}")
    return [*map(int, counts)]


def bets_option(whose: str, default: str) -> Any:
    """The `--bets` option, for a parameter of type `list[str] | None`.

    Args:
        whose: The first words of its help, which say whose bet sizes these are.
        default: The default that its help shows.
    """
    return Option(
        "--bets",
        help=f"{whose}: pot fractions (0.5 or 50%) and multiples of the bet faced (2.5x), with "
        ": before those of each further raise and / between streets, as in 33%,75%:2.5x/1. The "
        "last of each repeats, and all-in is always added. Repeat the flag to add sizes.",
        show_default=default,
    )


def load_bets(given: list[str] | None, default: str, root: State, chip: float = 1) -> BetMenu:
    """The menu that `--bets` describes, with a warning for each size that is not played as given.

    Args:
        given: The text of each use of the flag.
        default: The text to use if the flag is not given.
        root: The state at which play begins. The menu's first sizes are for its street.
        chip: What one chip is in the user's units.
    """
    menu = BetMenu.parse(given or default, root.street)
    if given:
        warn_of_changed_sizes(menu, root, chip)
    return menu
