"""`hunl acpc`."""

from contextlib import closing
from typing import Annotated

from typer import Argument, Option

from hunl.cli.live.scoring import Out, Seed, scored_match
from hunl.cli.options import Agent, GameName, Json, Stacks, load_game
from hunl.live.acpc import connect, play_at_dealer


def acpc(
    agent: Agent,
    host: Annotated[str, Argument(help="Where the dealer runs, as in 127.0.0.1.")],
    port: Annotated[int, Argument(min=1, max=65535, help="One of the two that the dealer prints.")],
    game: GameName = None,
    stacks: Stacks = None,
    timeout: Annotated[
        float, Option(min=0.01, max=1e6, help="Seconds to wait for a message.")
    ] = 900,
    seed: Seed = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Play a match at an ACPC dealer. The dealer does not say its game, so pass the same --game."""
    rules = load_game(game, stacks)
    with (
        scored_match("acpc", agent, "opponent", rules, seed, out, as_json) as (player, book),
        closing(connect(host, port, timeout)) as dealer,
    ):
        play_at_dealer(player, dealer, book)
