"""`hunl slumbot`."""

from typing import Annotated

from typer import Option

from hunl.cli.live.scoring import Out, Seed, load_agent, open_book, print_score, running_score
from hunl.cli.options import Agent, Json
from hunl.cli.output import stdout_to_stderr
from hunl.evaluation.play.entrant import Entrant
from hunl.live.slumbot import SLUMBOT_GAME, SLUMBOT_URL, Slumbot, play_slumbot


def slumbot(
    agent: Agent,
    hands: Annotated[int, Option(min=1, help="Hands to finish.")] = 100,
    url: Annotated[
        str,
        Option(envvar="HUNL_SLUMBOT_URL", help="What comes before /new_hand and /act."),
    ] = SLUMBOT_URL,
    timeout: Annotated[float, Option(min=0.01, max=1e6, help="Seconds to wait for a reply.")] = 30,
    retries: Annotated[int, Option(min=0, help="How often in a row to try again.")] = 5,
    seed: Seed = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Play Slumbot over its HTTP API."""
    server = Slumbot(url, timeout, retries)
    with stdout_to_stderr():
        entrant = Entrant.of(agent)
        player = load_agent(entrant, SLUMBOT_GAME)
        with (
            open_book(
                "slumbot", out, SLUMBOT_GAME, seed, (player.name, "slumbot"), entrant
            ) as book,
            running_score(book),
        ):
            play_slumbot(player, server, book, hands)
    print_score(book, as_json)
