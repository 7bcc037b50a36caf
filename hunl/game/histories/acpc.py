"""ACPC match logs: `STATE:n:betting:cards:payoffs:names` lines and a closing `SCORE` line."""

from collections.abc import Sequence
from urllib.parse import quote

from hunl.game.cards import Cards, format_cards, parse_cards
from hunl.game.histories.gamedef import format_game
from hunl.game.rules import Game
from hunl.game.state import State

LOG_FORMAT = 1


def format_header(game: Game, seed: int | None) -> str:
    """The comment line that opens a log of ours, with its newline."""
    settings = "; ".join(format_game(game).splitlines()[1:-1])
    return f"# hunl log format {LOG_FORMAT}, seed {seed}, game: {settings}\n"


def format_hand(number: int, state: State, hands: Sequence[Cards], names: Sequence[str]) -> str:
    """The line of an ended hand, without a newline. `hands` and `names` are by position.

    >>> state = State.from_acpc("r300c/r600f", board="Ks7d2c")
    >>> format_hand(0, state, ["AsKd", "7h7c"], ["random", "bot.py:Bot"])
    'STATE:0:r300c/r600f:AsKd|7h7c/Ks7d2c:300|-300:random|bot.py%3ABot'
    """
    holes = [parse_cards(hand) for hand in hands]
    board = format_cards(state.board)
    rounds = ["|".join(map(format_cards, holes)), board[:6], board[6:8], board[8:]]
    cards = "/".join(filter(None, rounds))
    return f"STATE:{number}:{state.betting}:{cards}:{_format_chips(names, state.payoffs(holes))}"


def format_score(names: Sequence[str], totals: Sequence[int]) -> str:
    """The closing line, without a newline."""
    return f"SCORE:{_format_chips(names, totals)}"


def _format_chips(names: Sequence[str], chips: Sequence[int]) -> str:
    return f"{'|'.join(map(str, chips))}:{'|'.join(map(_escape, names))}"


def _escape(name: str) -> str:
    """Percent-encode separators, spaces and what does not print."""
    return "".join(
        quote(char, errors="surrogatepass") if char in "%:|# " or not char.isprintable() else char
        for char in name
    )
