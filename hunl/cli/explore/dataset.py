"""`hunl dataset`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Option

import hunl
from hunl.cli.options import Agent, GameName, Json, Stacks, Workers, load_game
from hunl.cli.output import stdout_to_stderr
from hunl.game.bets import Menu
from hunl.reports.names import printable


def dataset(
    agent: Agent,
    out: Annotated[Path, Option(help="The folder. The same command resumes there.")] = Path(
        "runs/dataset"
    ),
    hands: Annotated[int, Option(min=1, help="Hands of self-play.")] = 10_000,
    bets: Annotated[
        str, Option(help="The menu's pot fractions, beside fold, call and all-in.")
    ] = "0.5,1,2",
    seed: Annotated[int, Option(help="Fixes the cards and the actions.")] = 0,
    workers: Workers = None,
    game: GameName = None,
    stacks: Stacks = None,
    as_json: Json = False,
) -> None:
    """Write an agent's self-play as Parquet, with a row for each decision."""
    if {*bets.lower()} & {*"/:x×"}:
        raise ValueError(f"--bets is one list of pot fractions here, as in 0.5,1,2, not {bets!r}")
    rules, fractions = load_game(game, stacks), [*map(float, Menu.parse(bets).streets[0][0])]
    with stdout_to_stderr():
        made = hunl.dataset(
            agent, out, hands=hands, bets=fractions, seed=seed, workers=workers, game=rules
        )
    if as_json:
        print(json.dumps(made._asdict(), default=str))
    else:
        print(printable(f"{made.decisions:,} decisions of {made.hands:,} hands are in {made.path}"))
