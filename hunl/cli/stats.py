"""`hunl stats`."""

import json
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit

from hunl.cli.options import GameName, Json, Stacks
from hunl.cli.replay import (
    MovingButton,
    load_overrides,
    print_counts,
    print_games,
    replay_printing_faults,
)
from hunl.evaluation.stats import count_stats


def stats(
    logs: Annotated[
        list[Path], Argument(help="ACPC logs, .phh or .phhs files, or run folders; may be gzipped.")
    ],
    game: GameName = None,
    stacks: Stacks = None,
    moving_button: MovingButton = False,
    as_json: Json = False,
) -> None:
    """Print what each player wins, and how they play: VPIP, raises, folds and showdowns."""
    overrides = load_overrides(game, stacks, moving_button)
    found = count_stats(
        logs, lambda path, on_hand: replay_printing_faults(path, overrides, sys.stderr, on_hand)
    )
    if as_json:
        games = [played.as_json() for played in found.games]
        print(json.dumps(vars(found) | {"games": games}, indent=2))
    else:
        if found.players:
            print(found)
        print_counts(found.hands, found.mismatches, found.skipped)
        print_games(found.games, found.assumed_game)
    if found.mismatches:
        raise Exit(1)
