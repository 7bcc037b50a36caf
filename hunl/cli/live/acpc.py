"""`hunl acpc`."""

from typing import Annotated

from typer import Argument, Option

from hunl.cli.live.scoring import Out, Seed, load_agent, open_book, print_score, running_score
from hunl.cli.options import Agent, GameName, Json, Stacks, load_game
from hunl.cli.output import stdout_to_stderr
from hunl.evaluation.play.entrant import Entrant
from hunl.live.acpc import Dealer, play_at_dealer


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
    with stdout_to_stderr():
        entrant = Entrant.of(agent)
        player = load_agent(entrant, rules)
        with (
            open_book("acpc", out, rules, seed, (player.name, "opponent"), entrant) as book,
            Dealer(host, port, timeout) as dealer,
            running_score(book),
        ):
            play_at_dealer(player, dealer, book)
    print_score(book, as_json)
