"""`hunl play`."""

from typing import Annotated

from typer import Option

from hunl.cli.live.scoring import Out, Seed, print_score, seated
from hunl.cli.options import Agent, GameName, Stacks, load_game
from hunl.live.terminal import Terminal
from hunl.reports.names import printable


def play(
    agent: Agent,
    hands: Annotated[
        int | None, Option(min=1, help="Hands to play.", show_default="until you quit")
    ] = None,
    seed: Seed = None,
    game: GameName = None,
    stacks: Stacks = None,
    out: Out = None,
) -> None:
    """Play an agent yourself, in the terminal."""
    with seated("play", agent, "you", load_game(game, stacks), seed, out) as (opponent, book):
        Terminal(opponent, printable(opponent.name), book).play(hands)
    print_score(book, as_json=False)
