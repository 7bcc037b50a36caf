"""ACPC match logs: `STATE:n:betting:cards:payoffs:names` lines and a closing `SCORE` line."""

from collections.abc import Sequence
from urllib.parse import quote

from hunl.game.cards import Cards, format_cards, parse_cards
from hunl.game.rules import Game
from hunl.game.state import State
from hunl.histories.gamedef import format_game
from hunl.histories.text import excerpt

LOG_FORMAT = 1

# The dealer also reads `k` for a check and `b` for a bet, in either case.
_ACTION_LETTERS = str.maketrans("FCRkKbB", "fcrccrr")


def format_header(game: Game, seed: int | None) -> str:
    """The comment line that opens a log of ours, with its newline."""
    settings = "; ".join(format_game(game).splitlines()[1:-1])
    return f"# hunl log format {LOG_FORMAT}, seed {seed}, game: {settings}\n"


def format_hand(
    number: int,
    state: State,
    hands: Sequence[Cards],
    names: Sequence[str],
    payoffs: Sequence[int] | None = None,
) -> str:
    """The log line of a finished hand, without a newline.

    `hands`, `names` and `payoffs` are listed by position. `payoffs` are worked out from the cards,
    so they are needed only for a showdown whose cards are not all known.

    >>> state = State.from_acpc("r300c/r600f", board="Ks7d2c")
    >>> format_hand(0, state, ["AsKd", "7h7c"], ["random", "bot.py:Bot"])
    'STATE:0:r300c/r600f:AsKd|7h7c/Ks7d2c:300|-300:random|bot.py%3ABot'
    """
    holes = [parse_cards(hand) for hand in hands]
    chips = _format_chips(names, payoffs or state.payoffs(holes))
    return f"STATE:{number}:{state.betting}:{format_deal(holes, state.board)}:{chips}"


def format_deal(hands: Sequence[Sequence[int]], board: Sequence[int]) -> str:
    """The cards of a log line or of a dealer's message. A hidden hand is empty."""
    cards = format_cards(board)
    rounds = ["|".join(map(format_cards, hands)), cards[:6], cards[6:8], cards[8:]]
    return "/".join(filter(None, rounds))


def format_score(names: Sequence[str], totals: Sequence[int]) -> str:
    """The closing line, without a newline."""
    return f"SCORE:{_format_chips(names, totals)}"


def _format_chips(names: Sequence[str], chips: Sequence[int]) -> str:
    return f"{'|'.join(map(str, chips))}:{'|'.join(map(_escape, names))}"


def _escape(name: str) -> str:
    """Percent-encode the log's separators, spaces and unprintable characters in a player's name."""
    return "".join(
        quote(char, errors="surrogatepass") if char in "%:|# " or not char.isprintable() else char
        for char in name
    )


def plain_betting(betting: str) -> str:
    """With only the letters that the dealer writes."""
    return "".join(betting.split()).translate(_ACTION_LETTERS)


def parse_hand(
    betting: str, cards: str, game: Game, *, swapped: bool = False
) -> tuple[State, list[tuple[int, ...]]]:
    """The state and each position's cards, from two fields of a log line or a dealer's message.

    `swapped` says that `cards` lists the small blind's hand first.

    >>> parse_hand("r300c/", "|AsKd/Ks7d2c", Game())
    (State('r300c/', board='Ks7d2c'), [(), (51, 45)])
    """
    hands, *streets = cards.split("/")
    holes = [parse_cards(hand) for hand in hands.split("|")]
    if len(holes) != 2 or not all(len(hole) in (0, 2) for hole in holes):
        raise ValueError(f"expected two hands of two cards, not {excerpt(hands)}")
    dealt = [parse_cards(street) for street in streets]
    if [len(street) for street in dealt] != [3, 1, 1][: len(dealt)]:
        raise ValueError(f"a board is written 2c3c4c/5c/6c, not {excerpt('/'.join(streets))}")
    board = sum(dealt, ())
    parse_cards(holes[0] + holes[1] + board)
    state = State.from_acpc(plain_betting(betting), board, game)
    if state.is_terminal and state.cards_due:
        raise ValueError(f"the showdown needs {game.board_size} board cards, not {len(board)}")
    return state, holes[::-1] if swapped else holes
