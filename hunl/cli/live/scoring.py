"""What the commands of live play share: flags, the agent and the score."""

import json
import math
import secrets
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Annotated

import numpy as np
from rich.console import Console
from rich.live import Live
from rich.text import Text
from typer import Option

from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.remote.base import Meter
from hunl.cli.output import stdout_to_stderr
from hunl.evaluation.play.entrant import Entrant, alone, check_entrant
from hunl.game.description import describe_game, game_as_json
from hunl.game.rules import Game
from hunl.game.state import State
from hunl.live.scorebook import Scorebook
from hunl.reports.names import printable
from hunl.results.caveats import caveat, largest_result
from hunl.results.intervals import interval
from hunl.runtime.arrays import Floats

Seed = Annotated[
    int | None, Option(help="Fixes all that is random on our side.", show_default="a new one")
]
Out = Annotated[
    Path | None, Option(help="A new or empty folder for the log.", show_default="runs/COMMAND-TIME")
]


def load_agent(entrant: Entrant, game: Game) -> CheckedAgent:
    """Build the agent for live play. Raises ValueError for a bad spec or a game it cannot play."""
    check_entrant(entrant, game)
    agent = alone(entrant).fresh()
    if not agent.is_black_box:
        # A trial decision, before the dealer's clock starts. It loads the agent's compiled code,
        # and fails early if the agent cannot play this game.
        agent.own_action(State(game), "AsKd", np.random.default_rng(0))
    return agent


@contextmanager
def seated(
    command: str, spec: str, other: str, game: Game, seed: int | None, out: Path | None
) -> Iterator[tuple[CheckedAgent, Scorebook]]:
    """The agent, and the scorebook of its match with `other`, in `out` or a new folder in `runs/`.

    The score is that of `other` if it is "you". If an error or Ctrl-C ends the match, the score so
    far is printed to stderr.
    """
    entrant = Entrant.of(spec)
    agent, seed = load_agent(entrant, game), secrets.randbits(32) if seed is None else seed
    folder = out or Path(
        "runs", f"{command}-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}"
    )
    names = (other, agent.name) if other == "you" else (agent.name, other)
    book = Scorebook(folder, game, seed, names, entrant.version)
    try:
        with book, closing(agent), Meter(folder=folder).running():
            yield agent, book
    except BaseException:
        if not book.is_empty:
            print(_summary(book), file=sys.stderr)
        raise


@contextmanager
def scored_match(
    command: str,
    spec: str,
    other: str,
    game: Game,
    seed: int | None,
    out: Path | None,
    as_json: bool,
) -> Iterator[tuple[CheckedAgent, Scorebook]]:
    """As `seated`, with a running score on stderr, and the final one alone on stdout."""
    with (
        stdout_to_stderr(),
        seated(command, spec, other, game, seed, out) as (agent, book),
        Live(
            get_renderable=lambda: Text(printable(_score_line(book))),
            console=Console(stderr=True),
            refresh_per_second=1,
            transient=True,
        ),
    ):
        yield agent, book
    print_score(book, as_json)


def print_score(book: Scorebook, as_json: bool) -> None:
    """Print the final score on stdout, as text or as JSON."""
    if not as_json:
        print(_summary(book))
        return
    mbb, ci95 = _win_rate(book, book.winnings)
    score = {
        "agent": book.names[0],
        "version": book.version,
        "opponent": book.names[1],
        "game": game_as_json(book.game),
        "hands": book.hands,
        "unfinished": book.unfinished,
        "chips": book.chips,
        "mbb": mbb,
        "ci95": ci95 if math.isfinite(ci95) else None,
        "server": book.server_score and book.server_score._asdict(),
        "log": str(book.path),
        "caveat": _caveat(book),
    }
    if _has_aivat(book):
        mbb, ci95 = _win_rate(book, book.aivat)
        score |= {"aivat_mbb": mbb, "aivat_ci95": ci95 if math.isfinite(ci95) else None}
    print(json.dumps(score, indent=2))


def _summary(book: Scorebook) -> str:
    if book.is_empty:
        return "No hand was played."
    line = _score_line(book)
    if book.hands > 1:
        line += ", {:+,.0f} ± {:,.0f} mbb/g".format(*_win_rate(book, book.winnings))
        if _has_aivat(book):
            line += ", or by AIVAT {:+,.0f} ± {:,.0f}".format(*_win_rate(book, book.aivat))
    if book.unfinished:
        line += f"; {book.unfinished:,} unfinished, which could have had any result"
    lines = [line]
    if text := _caveat(book):
        lines.append(f"Warning: {text}")
    if book.server_score not in (None, book.score):
        lines.append(f"The server counts {book.server_score}")
    version = "" if book.version is None else f"; agent version {book.version}"
    lines += [f"Game: {describe_game(book.game)}{version}", f"The hands are in {book.path}"]
    return "\n".join(map(printable, lines))


def _score_line(book: Scorebook) -> str:
    return f"{book.names[0]}: {book.score}"


def _win_rate(book: Scorebook, chips: Sequence[float]) -> tuple[float, float]:
    """The win rate in mbb/g, and the half-width of its 95% interval.

    Long hands, with their large pots, are the likeliest to break off. So the finished ones are no
    fair sample, and the interval holds whatever each unfinished one would have won or lost.
    """
    most = largest_result(book.game)
    mbb, ci95 = interval(_in_mbb(book, chips), most=most)
    return mbb, ci95 + (most + abs(mbb)) * book.unfinished / (book.hands + book.unfinished)


def _has_aivat(book: Scorebook) -> bool:
    return book.hands > 0 and not np.isnan(book.aivat).any()


def _caveat(book: Scorebook) -> str | None:
    """What the interval cannot rule out, if it rests on no spread or on a few large pots."""
    return caveat(_in_mbb(book, book.winnings), largest_result(book.game), unit="hands")


def _in_mbb(book: Scorebook, chips: Sequence[float]) -> Floats:
    return np.asarray(np.array(chips) * (1000 / book.game.big_blind))
