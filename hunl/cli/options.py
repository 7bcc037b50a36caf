"""Flags that several commands share."""

import re
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from hunl.game.bets import Menu
from hunl.game.rules import PRESET_NAMES, Game
from hunl.game.stacks import with_stacks
from hunl.game.state import State
from hunl.histories.gamedef import read_game

Agent = Annotated[
    str, Argument(help="A spec such as deepstack or my_bot.py:MyAgent. LABEL=SPEC renames it.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of tables.")]
Quote = Annotated[bool, Option("--quote", help="Show the papers' LBR rows too, marked as quoted.")]
GAME_HELP = f"One of {', '.join(PRESET_NAMES)}, or an ACPC .game file."
GameName = Annotated[str | None, Option("--game", help=GAME_HELP)]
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
    return with_stacks(game, stacks)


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


def load_bets(given: list[str] | None, default: str, root: State) -> Menu:
    """The menu that `--bets` describes. Raises ValueError if it would not be played as meant.

    Args:
        given: The text of each use of the flag.
        default: The text to use if the flag is not given.
        root: The state at which play begins. The menu's first sizes are for its street.
    """
    menu = Menu.parse(given or default, root.street)
    if given:
        menu.require_playable(root)
    return menu


def meanings_in(docstring: str) -> dict[str, str]:
    """What a docstring says of each argument or attribute, on one line, as a flag's help."""
    entries = re.findall(r"^ {4}(\w+): (.*(?:\n {8}.*)*)", docstring, re.MULTILINE)
    return {name: " ".join(words.split()) for name, words in entries}
