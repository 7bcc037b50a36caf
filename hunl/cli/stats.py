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
from hunl.evaluation.stats import StatsCounter, is_misread, log_files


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
    overrides, counter = load_overrides(game, stacks, moving_button), StatsCounter()
    for path in log_files(logs):
        report, mismatches = replay_printing_faults(path, overrides, sys.stderr, counter.add_hand)
        if is_misread(report, mismatches):
            raise ValueError(f"{path} has too many mismatches for any figure of it to be trusted")
        counter.add_file(path, report, mismatches)
    found = counter.result()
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
