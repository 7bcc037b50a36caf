"""Descriptions of a game and its stacks, so that every result says which game it is from."""

from dataclasses import replace
from typing import Any

from hunl.game.rules import PRESET_NAMES, STREET_NAMES, Game


def describe_game(game: Game) -> str:
    """The game and its stacks in words, for a table's title or a chart's.

    >>> print(describe_game(Game(stacks=10_000)))
    no-limit hold'em, stacks of 100 big blinds
    >>> print(describe_game(Game(stacks=(130, 20_000), blinds=(20, 5), streets=2)))
    no-limit hold'em to the flop, blinds 5/20, stacks of 6.5 (BB) and 1,000 (SB) big blinds
    """
    parts = ["limit hold'em" if game.is_limit else "no-limit hold'em"]
    if game.streets == 1:
        parts[0] += " with betting only before the flop"
    elif game.streets < len(STREET_NAMES):
        parts[0] += f" to the {STREET_NAMES[game.streets - 1]}"
    if game.blinds != Game().blinds:
        parts.append(f"blinds {game.blinds[1]:,}/{game.blinds[0]:,}")
    if _preset_name(game) is None:
        if game.raise_sizes is not None:
            parts.append(f"raises of {'/'.join(map(str, game.raise_sizes))}")
        if game.max_raises is not None:
            parts.append(f"at most {'/'.join(map(str, game.max_raises))} raises")
    big, small = (f"{stack / game.big_blind:,.6g}" for stack in game.stacks)
    depth = big if game.stacks[0] == game.stacks[1] else f"{big} (BB) and {small} (SB)"
    return ", ".join([*parts, f"stacks of {depth} big blind{'' if depth == '1' else 's'}"])


def game_as_json(game: Game) -> dict[str, Any]:
    """The `game` entry of a JSON result. Its `name` is null if no preset has these rules.

    >>> described = game_as_json(Game(stacks=10_000))
    >>> described["name"], described["stacks"]
    ('hunl', [10000, 10000])
    """
    rules = {
        key: list(value) if isinstance(value, tuple) else value for key, value in vars(game).items()
    }
    return {"name": _preset_name(game), "description": describe_game(game), **rules}


def _preset_name(game: Game) -> str | None:
    """The preset that differs from `game` in nothing but the stacks."""
    for name in PRESET_NAMES:
        preset = Game.preset(name)
        if game.blinds == preset.blinds and replace(preset, stacks=game.stacks) == game:
            return name
    return None


def describe_depth(game: Game | None) -> str:
    """The stacks as `--stacks` takes them, for a column of a sweep.

    >>> describe_depth(Game(stacks=5000)), describe_depth(Game(stacks=(150, 20_000)))
    ('50bb', '1.5bb,200bb')
    """
    stacks = dict.fromkeys(game.stacks) if game else ()
    return ",".join(f"{stack / game.big_blind:.10g}bb" for stack in stacks if game)
