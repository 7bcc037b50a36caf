"""A client for GTO Wizard's benchmark, after its own: gtowizard-ai/researcher-api-client."""

import math
from collections.abc import Iterator
from dataclasses import replace
from http import HTTPStatus
from typing import Any
from urllib.parse import urlencode

from hunl.live.server import GAME, Server, read_state, read_view
from hunl.live.view import View
from hunl.runtime.http import JsonClient, Key, NoReplyError, Reply

GTOWIZARD_URL = "https://researcher.gtowizard.com"
KEY_VARIABLE = "GTOWIZARD_API_KEY"

_GAME_NAME = {"game_name": "HUNL 200BB"}
_OPEN_HANDS = f"hands/in-progress?{urlencode(_GAME_NAME)}"
_ADVICE = {
    401: f". Is the key in {KEY_VARIABLE} right?",
    409: ". If too many hands were left open, --finish-open plays them out",
}


class GtoWizard(Server):
    """One hand at a time at the server at `url`. Raises ValueError if there is no key."""

    name = "GTO Wizard"

    def __init__(self, url: str, timeout: float, retries: int) -> None:
        key = Key(KEY_VARIABLE)
        if not key.value:
            raise ValueError(f"the benchmark needs your own key: set {KEY_VARIABLE}")
        busy = HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.SERVICE_UNAVAILABLE
        self.client = JsonClient(url, timeout, retries, key, {"X-API-Key": key.value}, busy)
        self._hand_id = 0

    def new_hand(self) -> View:
        return self._read(self._content(self.client.send("hands", _GAME_NAME)))

    def open_hands(self) -> Iterator[View]:
        """The key's unfinished hands. Each must be played out before the next is taken."""
        return map(self._read, self._content(self.client.send(_OPEN_HANDS)))

    def _send(self, view: View, move: str) -> View:
        path = f"hands/{self._hand_id}/act"
        body = {"action": "b", "amount": int(move[1:])} if move[1:] else {"action": move}
        failures = 0
        while True:
            try:
                reply = self.client.send(path, body, repeatable=False)
                return self._read(self._content(reply), view.position)
            except NoReplyError as lost:
                if (failures := failures + 1) > self.client.retries:
                    raise
                self.client.pause(failures)
                if (now := self._look_up(view, lost)).state != view.state:
                    return now

    def _look_up(self, view: View, lost: NoReplyError) -> View:
        """The hand as the server has it. Raises `lost` if it has ended there, or is not known."""
        listed = self.client.send(_OPEN_HANDS).content
        if isinstance(listed, list):
            for hand in listed:
                if isinstance(hand, dict) and hand.get("hand_id") == self._hand_id:
                    return self._read(hand, view.position)
        elif lost.status in (HTTPStatus.BAD_GATEWAY, HTTPStatus.GATEWAY_TIMEOUT):
            return view  # the official client takes these to mean that nothing was played
        raise lost

    def _content(self, reply: Reply) -> Any:
        if reply.status // 100 != 2 or not isinstance(reply.content, dict | list):
            answer = f"HTTP {reply.status}, {reply.excerpt}{_ADVICE.get(reply.status, '')}"
            raise ValueError(f"{self.client.url} answered {answer}")
        return reply.content

    def _read(self, reply: Any, position: int | None = None) -> View:
        view, self._hand_id = parse_reply(reply, position), reply.get("hand_id")
        return view


def parse_reply(reply: Any, position: int | None) -> View:
    """Read a reply about a hand in which we have `position`, if that is known yet."""
    try:
        return _view(reply, position)
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ValueError(f"GTO Wizard's reply makes no sense: {cause}") from None


def _view(reply: dict[str, Any], position: int | None) -> View:
    game, now = reply["game"], reply["game_state"]
    stack, blinds = game["starting_stack"], game["blinds"]
    if (stack, *sorted(blinds, reverse=True)) != (GAME.stacks[0], *GAME.blinds):
        raise ValueError(f"its game has stacks of {stack!r:.20} and blinds of {blinds!r:.40}")
    betting = "".join(move.removesuffix(".0") for move in now["action_history"])
    state = read_state(betting.replace("_", "/").rstrip("/"), now["board_cards"])
    if position is None:
        # The players' names are no guide, and both hands may be shown at the end. But a hand is
        # over before our first turn only if GTO Wizard has folded its small blind.
        position = 0 if now["is_hand_over"] else state.player
    cards = {int(player["position"] != "BB"): player["hole_cards"] for player in now["players"]}
    winnings = now["winnings"] if now["is_hand_over"] else None
    view = read_view(state, position, cards[position], cards[1 - position], winnings)
    aivat = now["aivat_score"]
    return replace(view, aivat=aivat) if aivat is not None and math.isfinite(aivat) else view
