"""`hunl grade`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hunl.cli.options import GameName, Json, Stacks, Workers
from hunl.cli.replay import MovingButton, load_overrides
from hunl.evaluation.stats import log_files
from hunl.explore.grade import grade_hands
from hunl.explore.hands import hands_in


def grade(
    logs: Annotated[list[Path], Argument(help="ACPC logs, PHH files, or run folders.")],
    hands: Annotated[int | None, Option(min=1, help="Grade only the first so many.")] = None,
    effort: Annotated[float, Option(help="Multiplies each solve's iterations.")] = 1.0,
    workers: Workers = None,
    game: GameName = None,
    stacks: Stacks = None,
    moving_button: MovingButton = False,
    as_json: Json = False,
) -> None:
    """Print what each player's decisions lose against the best action, and the worst hands."""
    overrides = load_overrides(game, stacks, moving_button)
    found = [hand for path in log_files(logs) for hand in hands_in(path, overrides)]
    grades = grade_hands(found[:hands], effort, workers)
    print(json.dumps(vars(grades)) if as_json else str(grades).rstrip())
