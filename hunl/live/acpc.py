"""A client for the ACPC dealer's protocol, version 2.0.0."""

import re
import socket

from hunl.agents.adapters.checked import CheckedAgent
from hunl.game.rules import CALL, Game
from hunl.game.seeds import keyed_rng
from hunl.game.state import State
from hunl.histories.acpc import parse_hand
from hunl.histories.acpc_protocol import Connection, naming
from hunl.histories.gamedef import SmallBlindFirst
from hunl.histories.text import excerpt
from hunl.live.scorebook import Scorebook
from hunl.live.view import View

_MESSAGE = re.compile(r"MATCHSTATE:([01]):([0-9]{1,20}):([^:]*):([^:]*)")
_MOST_ACTIONS = 64  # the dealer's limit on one street
_HINT = "Is --game the dealer's game?"


def connect(host: str, port: int, timeout: float) -> Connection:
    """To one of a dealer's ports."""
    peer = f"a dealer at {host}:{port}"
    with naming(peer, timeout):
        return Connection(socket.create_connection((host, port), timeout), peer, timeout)


def play_at_dealer(agent: CheckedAgent, dealer: Connection, book: Scorebook) -> None:
    """Play until the dealer ends the match."""
    dealer.send("VERSION:2.0.0")
    messages = dealer.messages()
    for message in messages:
        number, view = parse_message(message, book.game)
        rng = keyed_rng("act", book.seed, number)
        try:
            while not view.state.is_terminal:
                state, action = view.state, None
                if state.player == view.position:
                    action = _within_dealers_cap(state, agent.own_action(state, view.hand, rng))
                    dealer.send(f"{message}:{_format_action(action, book.game)}")
                message = next(messages, "")
                view = _next_view(message, number, view, action)
        finally:
            book.record(number, view)
        agent.hand_ended(view.state, view.position, view.hands, view.won)
    if book.is_empty:
        raise ConnectionError("the dealer hung up before the first hand")


def parse_message(message: str, game: Game) -> tuple[int, View]:
    """The hand's number, and what the message shows of it.

    >>> number, view = parse_message("MATCHSTATE:0:7:r300:AsKd|", Game())
    >>> number, view.state, view.hand
    (7, State('r300', board=''), (51, 45))
    """
    match = _MESSAGE.fullmatch(message)
    if match is None:
        raise ValueError(
            f"the dealer sent {excerpt(message)}, not a heads-up "
            "MATCHSTATE:position:number:betting:cards"
        )
    try:
        swapped = isinstance(game, SmallBlindFirst)
        state, hands = parse_hand(match[3], match[4], game, swapped=swapped)
        seat = int(match[1])
        return int(match[2]), View(state, 1 - seat if swapped else seat, hands)
    except ValueError as error:
        raise ValueError(f"the dealer sent {excerpt(message)}, but {error}. {_HINT}") from None


def _next_view(message: str, number: int, earlier: View, action: int | None) -> View:
    """Read the message that follows `earlier`, at which we sent `action` if it was our turn.

    The dealer replaces an action that it finds illegal. Its game is then not ours, so our score
    would be wrong.
    """
    if not message:
        raise ConnectionError(f"the dealer hung up in the middle of hand {number}")
    new_number, view = parse_message(message, earlier.state.game)
    if new_number != number or not view.follows(earlier):
        raise ValueError(
            f"the dealer sent {excerpt(message)}, which does not follow {earlier.state} in hand "
            f"{number}. {_HINT}"
        )
    if action is not None and not view.follows(earlier, action):
        raise ValueError(
            f"the dealer changed our action at {earlier.state} in hand {number}. {_HINT}"
        )
    return view


def _within_dealers_cap(state: State, action: int) -> int:
    """Turn a raise into a call if the dealer's limit on actions leaves no room to answer it."""
    return action if len(state.history[-1]) + 2 <= _MOST_ACTIONS else min(action, CALL)


def _format_action(action: int, game: Game) -> str:
    return "fc"[action] if action <= CALL else "r" if game.is_limit else f"r{action}"
