"""`hunl slumbot` and `hunl gtowizard`."""

from typing import Annotated

from typer import Option

from hunl.cli.live.scoring import Out, Seed, scored_match
from hunl.cli.options import Agent, Json
from hunl.game.seeds import keyed_rng
from hunl.live.gtowizard import GTOWIZARD_URL, GtoWizard
from hunl.live.server import GAME, play_server
from hunl.live.slumbot import SLUMBOT_URL, Slumbot

Hands = Annotated[int, Option(min=1, help="Hands to finish.")]
Timeout = Annotated[float, Option(min=0.01, max=1e6, help="Seconds to wait for a reply.")]
Retries = Annotated[int, Option(min=0, help="How often in a row to try again.")]


def slumbot(
    agent: Agent,
    hands: Hands = 100,
    url: Annotated[
        str, Option(envvar="HUNL_SLUMBOT_URL", help="What comes before /new_hand and /act.")
    ] = SLUMBOT_URL,
    timeout: Timeout = 30,
    retries: Retries = 5,
    seed: Seed = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Play Slumbot over its HTTP API."""
    server = Slumbot(url, timeout, retries)
    with scored_match("slumbot", agent, "slumbot", GAME, seed, out, as_json) as (player, book):
        play_server(player, server, book, hands)


def gtowizard(
    agent: Agent,
    hands: Hands = 100,
    url: Annotated[
        str, Option(envvar="HUNL_GTOWIZARD_URL", help="What comes before /hands.")
    ] = GTOWIZARD_URL,
    timeout: Timeout = 180,
    retries: Retries = 20,
    finish_open: Annotated[
        bool, Option("--finish-open", help="First play out the key's open hands, unscored.")
    ] = False,
    seed: Seed = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Play GTO Wizard's benchmark with the key in GTOWIZARD_API_KEY. Each hand counts there."""
    server = GtoWizard(url, timeout, retries)
    with scored_match("gtowizard", agent, "gtowizard", GAME, seed, out, as_json) as (player, book):
        rng = keyed_rng("open hands", book.seed)
        for view in server.open_hands() if finish_open else ():
            while not view.state.is_terminal:
                view = server.act(view, player.own_action(view.state, view.hand, rng))
        play_server(player, server, book, hands)
