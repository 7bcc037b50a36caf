"""What the clients of Slumbot and of GTO Wizard share: the game, its notation and the match.

Both write `k` for a check and `b` for a bet or a raise, whose chips they count per street.
"""

import re
import warnings
from abc import ABC, abstractmethod
from itertools import count
from typing import Any, ClassVar

from hunl.agents.adapters.checked import CheckedAgent
from hunl.game.bets import street_start
from hunl.game.cards import parse_cards
from hunl.game.rules import CALL, FOLD, Game
from hunl.game.seeds import keyed_rng
from hunl.game.state import State
from hunl.histories.text import excerpt
from hunl.live.scorebook import Score, Scorebook
from hunl.live.view import View
from hunl.runtime.http import JsonClient, NoReplyError

GAME = Game(stacks=20000, blinds=(100, 50))

_BETTING = re.compile(r"(?:[kcf/]|b[0-9]{1,9})*")


class Server(ABC):
    """A service that deals the cards and plays the other seat."""

    name: ClassVar[str]
    client: JsonClient
    score: Score | None = None  # its own count of our hands and chips, if it has sent one

    @abstractmethod
    def new_hand(self) -> View:
        """The view at our first turn, or at the end if the server folds at once."""

    @abstractmethod
    def _send(self, view: View, move: str) -> View:
        """The view after `move`. Raises NoReplyError rather than risk playing it twice."""

    def act(self, view: View, action: int) -> View:
        """Send our action, and return the view at our next turn or at the end of the hand."""
        move = _format_action(view.state, action)
        after = self._send(view, move)
        reply = f"{self.name}'s reply to {move!r} at {view.state}"
        if not after.follows(view, action):
            raise ValueError(
                f"{reply} is of another hand, or leaves that action out: {after.state}"
            )
        if _own_actions(after) != _own_actions(view) + 1:
            raise ValueError(f"{reply} has an action that our agent did not choose: {after.state}")
        return after


def play_server(agent: CheckedAgent, server: Server, book: Scorebook, hands: int) -> None:
    """Play until `hands` are finished. A hand in which a reply is lost is given up.

    Warns once if the server's totals differ from ours, as when it scores a hand that we gave up.
    """
    failures, warned = 0, False
    for number in count():
        if book.hands >= hands:
            return
        server.client.pause(failures)
        view, rng = server.new_hand(), keyed_rng("act", book.seed, number)
        try:
            while not view.state.is_terminal:
                view = server.act(view, agent.own_action(view.state, view.hand, rng))
                if view.state.is_terminal:
                    # Only a hand in which we acted resets the count. If the server folds at once,
                    # that does not show that our actions are getting through.
                    failures = 0
        except NoReplyError as error:
            failures += 1
            if failures > server.client.retries:
                raise
            warnings.warn(f"hand {number} is given up: {error}", stacklevel=1)
            continue
        finally:
            book.record(number, view)
            book.server_score = server.score
        agent.hand_ended(view.state, view.position, view.hands, view.won)
        if not warned and (warned := server.score not in (None, book.score)):
            counts = f"{server.name} counts {server.score}, but we count {book.score}"
            warnings.warn(f"after hand {number} {counts}", stacklevel=1)


def read_state(betting: Any, board: Any) -> State:
    """From a reply's fields. Raises ValueError unless they are legal betting and its board."""
    if not isinstance(betting, str) or not _BETTING.fullmatch(betting):
        raise ValueError(f"the action {excerpt(betting)} is not betting such as b200c/kb400")
    return State.from_acpc(betting, parse_cards(board or ()), GAME)


def read_view(state: State, position: int, own: Any, other: Any, winnings: Any) -> View:
    """Raises ValueError unless it is our turn, or the hand has ended with these `winnings`."""
    own, other, reported = parse_cards(own or ()), parse_cards(other or ()), None
    # The official clients never read the end of a hand. So a last reply might leave out the
    # server's fold, or its cards at a showdown, and both are allowed for here.
    if winnings is not None and state.player == 1 - position and state.can_fold:
        state = state.apply(FOLD)
    is_showdown = state.is_terminal and state.folder is None
    if is_showdown and not other and winnings in (-state.stake, 0, state.stake):
        reported = int(winnings)
    view = View(state, position, (other, own) if position else (own, other), reported)
    ours = view.won if state.is_terminal else None
    if winnings != ours:
        raise ValueError(f"winnings is {excerpt(winnings)}, but {ours} by our rules at {state}")
    if state.player == 1 - position:
        raise ValueError(f"it is the server's own turn at {state}")
    return view


def _format_action(state: State, action: int) -> str:
    if action <= CALL:
        return "f" if action == FOLD else "c" if state.to_call else "k"
    return f"b{action - street_start(state)}"


def _own_actions(view: View) -> int:
    return sum(state.player == view.position for state, _ in view.state.decisions())
