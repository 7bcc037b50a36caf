"""A client for Slumbot's HTTP API, as its author's sample client describes it."""

from http import HTTPStatus
from typing import Any

from hunl.histories.text import excerpt
from hunl.live.scorebook import Score
from hunl.live.server import Server, read_state, read_view
from hunl.live.view import View
from hunl.runtime.http import JsonClient

SLUMBOT_URL = "https://slumbot.com/slumbot/api"


class Slumbot(Server):
    """A session with the server at `url`, which comes before `/new_hand` and `/act`."""

    name = "Slumbot"

    def __init__(self, url: str, timeout: float, retries: int) -> None:
        self.client = JsonClient(url, timeout, retries)
        self._token: dict[str, Any] = {}
        self._session_hands, self._earlier_sessions = 0, Score(0, 0)

    def new_hand(self) -> View:
        return self._post("new_hand", {}, repeatable=True)

    def _send(self, view: View, move: str) -> View:
        return self._post("act", {"incr": move}, repeatable=False)

    def _post(self, path: str, fields: dict[str, str], *, repeatable: bool) -> View:
        status, reply, text = self.client.send(path, self._token | fields, repeatable=repeatable)
        url = self.client.url
        if isinstance(reply, dict) and "error_msg" in reply:
            raise ValueError(f"{url} refused the request: {reply['error_msg']!r:.200}")
        if status != HTTPStatus.OK or not isinstance(reply, dict):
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
        if self.score and hands <= self._session_hands:
            self._earlier_sessions = self.score
        self._session_hands, earlier = hands, self._earlier_sessions
        self.score = Score(earlier.hands + hands, earlier.chips + chips)


def parse_reply(reply: dict[str, Any]) -> View:
    """Read a reply. Raises ValueError unless it is our turn or the hand has ended by our rules."""
    try:
        position = reply.get("client_pos")
        if type(position) is not int or position not in (0, 1):
            raise ValueError(f"client_pos is {excerpt(position)}, not 0 or 1")
        state = read_state(reply.get("action"), reply.get("board"))
        own, other = reply.get("hole_cards"), reply.get("bot_hole_cards")
        return read_view(state, position, own, other, reply.get("winnings"))
    except ValueError as error:
        raise ValueError(f"Slumbot's reply makes no sense: {error}") from None
