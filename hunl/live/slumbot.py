"""A client for Slumbot's HTTP API, as its author's sample client describes it.

Slumbot writes `k` for a check and `b` for a bet or a raise, whose chips it counts per street.
"""

import json
import re
import warnings
from http import HTTPStatus
from http.client import HTTPException
from itertools import count
from time import sleep
from typing import Any
from urllib import request
from urllib.error import URLError
from urllib.parse import urlsplit

from hunl.agents.adapters.checked import CheckedAgent
from hunl.game.bets import street_start
from hunl.game.cards import parse_cards
from hunl.game.rules import CALL, FOLD, Game
from hunl.game.seeds import keyed_rng
from hunl.game.state import State
from hunl.histories.text import MAX_LINE, excerpt
from hunl.live.backoff import LONGEST_ASKED_PAUSE, asked_pause, backoff
from hunl.live.scorebook import Score, Scorebook
from hunl.live.view import View

SLUMBOT_URL = "https://slumbot.com/slumbot/api"
SLUMBOT_GAME = Game(stacks=20000, blinds=(100, 50))

_BETTING = re.compile(r"(?:[kcf/]|b[0-9]{1,9})*")


class NoReplyError(ConnectionError):
    """The request went out, and the server may or may not have acted on it."""


class Slumbot:
    """A session with the server.

    Args:
        url: What comes before `/new_hand` and `/act`.
        timeout: Seconds to wait for a connection or a reply.
        retries: How often in a row to try again after a failure.
    """

    def __init__(self, url: str, timeout: float, retries: int) -> None:
        parts = urlsplit(url)
        if not re.fullmatch(r"https?://[!-~]+", url) or not parts.hostname or parts.port == 0:
            raise ValueError(f"the URL must be like {SLUMBOT_URL}, not {excerpt(url)}")
        self.retries = retries
        self._url, self._timeout = url.rstrip("/"), timeout
        self._token: dict[str, Any] = {}
        self._asked_pause = 0.0
        self._session: Score | None = None
        self._earlier_sessions = Score(0, 0)
        # This opener follows no redirects, since that would send a request twice. Only HTTPS goes
        # through a proxy: plain HTTP is meant for a local test server.
        self._opener = request.OpenerDirector()
        self._opener.add_handler(request.HTTPHandler())
        if parts.scheme == "https":
            self._opener.add_handler(request.ProxyHandler())
            self._opener.add_handler(request.HTTPSHandler())

    @property
    def score(self) -> Score | None:
        """The server's own count of our hands and chips, if it has sent one."""
        if self._session is None:
            return None
        earlier = self._earlier_sessions
        return Score(earlier.hands + self._session.hands, earlier.chips + self._session.chips)

    def pause(self, failures: int) -> None:
        """Wait after so many failures in a row, or longer if the server has asked for that."""
        seconds, self._asked_pause = max(backoff(failures), self._asked_pause), 0.0
        if seconds > LONGEST_ASKED_PAUSE:
            raise ConnectionError(
                f"{self._url} asks for a pause of {seconds:,.6g} s, which is over the limit of "
                f"{LONGEST_ASKED_PAUSE:,.0f} s: play again later"
            )
        if seconds:
            sleep(seconds)

    def new_hand(self) -> View:
        return self._post("new_hand", {}, repeatable=True)

    def act(self, view: View, action: int) -> View:
        """Send our action, and return the view at our next turn or at the end of the hand.

        If the reply is lost, this raises NoReplyError rather than risk playing the action twice.
        """
        increment = format_action(view.state, action)
        after = self._post("act", {"incr": increment}, repeatable=False)
        if not after.follows(view, action):
            raise ValueError(
                f"Slumbot's reply to {increment!r} at {view.state} is of another hand, "
                f"or leaves that action out: {after.state}"
            )
        if _own_actions(after) != _own_actions(view) + 1:
            raise ValueError(
                f"Slumbot's reply to {increment!r} at {view.state} has an action that our agent "
                f"did not choose: {after.state}"
            )
        return after

    def _post(self, endpoint: str, fields: dict[str, str], *, repeatable: bool) -> View:
        """Send a request, with retries. One that may have arrived is resent only if repeatable."""
        url = f"{self._url}/{endpoint}"
        body = json.dumps(self._token | fields).encode()
        for attempt in range(self.retries + 1):
            self.pause(attempt)
            try:
                status, data = self._exchange(url, body)
            except URLError as error:
                # urllib raises URLError only before the whole request has been sent.
                cause, may_have_acted = str(error.reason), False
            except (OSError, HTTPException) as error:
                cause, may_have_acted = f"{type(error).__name__}: {error}", True
            else:
                if status != HTTPStatus.TOO_MANY_REQUESTS and status < 500:
                    return self._read(url, status, data)
                # A 429 says that the request was turned away, so it is safe to send again.
                cause, may_have_acted = f"HTTP {status}", status != HTTPStatus.TOO_MANY_REQUESTS
                if self._asked_pause:
                    cause += f", which asks for a pause of {self._asked_pause:,.6g} s"
            if may_have_acted and not repeatable:
                raise NoReplyError(f"no reply from {url} ({cause})")
            if attempt < self.retries:
                warnings.warn(f"no reply from {url} ({cause}): trying again", stacklevel=1)
        raise ConnectionError(f"no reply from {url} ({cause}), and no retry is left")

    def _exchange(self, url: str, body: bytes) -> tuple[int, bytes]:
        post = request.Request(url, body, {"Content-Type": "application/json"})
        with self._opener.open(post, timeout=self._timeout) as response:
            self._asked_pause = asked_pause(response.headers)
            data = response.read(MAX_LINE + 1)
            if len(data) > MAX_LINE:
                raise ValueError(f"the reply from {url} is over the limit of {MAX_LINE:,} bytes")
            return response.status, data + response.read()  # raises if the reply was cut short

    def _read(self, url: str, status: int, data: bytes) -> View:
        try:
            reply = json.loads(data)
        except (ValueError, RecursionError):
            reply = None
        if isinstance(reply, dict) and "error_msg" in reply:
            raise ValueError(f"{url} refused the request: {reply['error_msg']!r:.200}")
        if status != HTTPStatus.OK or not isinstance(reply, dict):
            text = excerpt(data.decode(errors="replace"))
            raise ValueError(f"{url} is not Slumbot's API: it answered HTTP {status}, {text}")
        if reply.get("token"):
            self._token = {"token": reply["token"]}
        view = parse_reply(reply)
        if view.state.is_terminal:
            self._note_totals(reply.get("session_num_hands"), reply.get("session_total"))
        return view

    def _note_totals(self, hands: object, chips: object) -> None:
        if type(hands) is not int or type(chips) is not int:
            return
        # If the count of hands has not grown, the server has started a new session, as it may after
        # a long pause. The totals so far are then carried over.
        if self.score and self._session and hands <= self._session.hands:
            self._earlier_sessions = self.score
        self._session = Score(hands, chips)


def play_slumbot(agent: CheckedAgent, slumbot: Slumbot, book: Scorebook, hands: int) -> None:
    """Play until `hands` are finished. A hand in which a reply is lost is given up.

    Warns once if the server's totals differ from ours, as when it scores a hand that we gave up.
    """
    failures, warned, chips = 0, False, 0
    for number in count():
        if book.hands >= hands:
            return
        slumbot.pause(failures)
        view, rng = slumbot.new_hand(), keyed_rng("act", book.seed, number)
        try:
            while not view.state.is_terminal:
                view = slumbot.act(view, agent.own_action(view.state, view.hand, rng))
                if view.state.is_terminal:
                    # Only a hand in which we acted resets the count. If Slumbot folds at once, that
                    # does not show that our actions are getting through.
                    failures = 0
        except NoReplyError as error:
            failures += 1
            if failures > slumbot.retries:
                raise
            warnings.warn(f"hand {number} is given up: {error}", stacklevel=1)
        finally:
            book.record(number, view)
            book.server_score = slumbot.score
        if view.state.is_terminal and not warned:
            chips += view.won
            if warned := slumbot.score not in (None, (book.hands, chips)):
                counts = f"Slumbot counts {slumbot.score}, but we count {book.score}"
                warnings.warn(f"after hand {number} {counts}", stacklevel=1)


def parse_reply(reply: dict[str, Any]) -> View:
    """Read a reply. Raises ValueError unless it is our turn or the hand has ended by our rules."""
    try:
        position, betting = reply.get("client_pos"), reply.get("action")
        if type(position) is not int or position not in (0, 1):
            raise ValueError(f"client_pos is {excerpt(position)}, not 0 or 1")
        own, other, board = (
            parse_cards(reply.get(key) or ()) for key in ("hole_cards", "bot_hole_cards", "board")
        )
        if not isinstance(betting, str) or not _BETTING.fullmatch(betting):
            raise ValueError(f"the action {excerpt(betting)} is not betting such as b200c/kb400")
        state = State.from_acpc(betting, board, SLUMBOT_GAME)
        winnings, reported_winnings = reply.get("winnings"), None
        # The sample client detects the end of a hand by `winnings` alone. So a last reply might
        # leave out Slumbot's fold, or its cards at a showdown, and both are allowed for here.
        if winnings is not None and state.player == 1 - position and state.can_fold:
            state = state.apply(FOLD)
        is_showdown = state.is_terminal and state.folder is None
        if is_showdown and not other and winnings in (-state.stake, 0, state.stake):
            reported_winnings = int(winnings)
        view = View(state, position, (other, own) if position else (own, other), reported_winnings)
        ours = view.won if state.is_terminal else None
        if winnings != ours:
            raise ValueError(f"winnings is {excerpt(winnings)}, but {ours} by our rules at {state}")
        if state.player == 1 - position:
            raise ValueError(f"it is Slumbot's own turn at {state}")
    except ValueError as error:
        raise ValueError(f"Slumbot's reply makes no sense: {error}") from None
    return view


def format_action(state: State, action: int) -> str:
    """An action in Slumbot's notation, where a bet is a total for the street."""
    if action <= CALL:
        return "f" if action == FOLD else "c" if state.to_call else "k"
    return f"b{action - street_start(state)}"


def _own_actions(view: View) -> int:
    return sum(state.player == view.position for state, _ in view.state.decisions())
