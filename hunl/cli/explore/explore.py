"""`hunl explore`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import hunl
from hunl.cli.live.scoring import Out, Seed
from hunl.cli.options import GameName, Json, Stacks, load_game


def explore(
    agents: Annotated[list[str], Argument(help="Specs, or saved solves. LABEL=SPEC renames one.")],
    runs: Annotated[
        list[Path] | None, Option(help="A run folder or a log to open. Repeat it for more.")
    ] = None,
    port: Annotated[int, Option(min=0, max=65535, help="With 0, any that is free.")] = 8765,
    browser: Annotated[bool, Option(help="Open the page.")] = True,
    game: GameName = None,
    stacks: Stacks = None,
    seed: Seed = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Look at agents' strategies, leaks and hands in the browser, and play them there."""

    def announce(address: str) -> None:
        words = f"The explorer is at {address} until you press Ctrl-C."
        print(json.dumps({"url": address}) if as_json else words, flush=True)

    hunl.explore(
        agents,
        runs=runs or (),
        game=load_game(game, stacks) if game or stacks else None,
        seed=seed,
        out=out,
        port=port,
        browser=browser,
        on_ready=announce,
    )
