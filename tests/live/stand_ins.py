"""Servers on the loopback address that stand in for the ACPC dealer and for Slumbot."""

import json
import socket
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np

from hunl import Game, format_cards
from hunl.game.deal import Deal
from tests.game.random_play import deal_in_pokerkit, pokerkit_game

HOST = "127.0.0.1"


@contextmanager
def dealer(wire):
    """Sends the `S> ` lines, reads a line at each `C> `, and hangs up. Gives (port, lines read).

    An `S- ` line goes out without its ending.
    """
    heard = []

    def serve():
        connection, _ = listener.accept()
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with connection, connection.makefile("rb") as reader:
            try:
                for line in wire.splitlines():
                    if line.startswith("C> "):
                        heard.append(reader.readline().decode())
                    else:
                        connection.sendall(line[3:].encode() + b"\r\n" * (line[1] == ">"))
            except ConnectionError:
                pass  # the client has left

    with socket.create_server((HOST, 0)) as listener:
        listener.settimeout(60)
        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        yield listener.getsockname()[1], heard
        thread.join()


class SlumbotTable:
    """Slumbot's side of the API, with PokerKit for the rules, which also counts bets per street.

    `faults` maps the number of a request to what happens after the table has acted on it: a
    status, `drop`, `cut`, `stall`, or fields that replace those of the reply. A request with the
    status 429 is turned away, so the table does not act on it. `headers` go with each status.
    """

    def __init__(self, faults=None, headers=None):
        self.faults, self.headers = faults or {}, headers or {}
        self.session_start = 0  # the server's totals count the hands from this one on
        self.requests = []
        self.winnings = []
        self._rng = np.random.default_rng(0)
        self._token = None
        self._position = 0

    def answer(self, endpoint, body):
        self.requests.append((endpoint, body))
        if self.faults.get(len(self.requests)) == 429:
            return {}
        if self._token not in (None, body.get("token")):
            return {"error_msg": "Unknown token"}
        reply = {}
        if endpoint == "new_hand":
            wants_token = not self._token or self._rng.random() < 0.3
            if wants_token and len(self.requests) not in self.faults:
                reply["token"] = self._token = f"token-{len(self.requests)}"
            self._deal, self._position = Deal.draw(self._rng), 1 - self._position
            self._peer, self._action = pokerkit_game(Game())(20000, 2), ""
            deal_in_pokerkit(self._peer, self._deal)
        else:
            try:
                self._play(body["incr"])
            except ValueError as error:
                return {"error_msg": str(error)}
        while self._peer.actor_index == 1 - self._position:
            self._play(self._choose())
        reply |= {
            "action": self._action,
            "client_pos": self._position,
            "hole_cards": _listed(self._deal.hands[self._position]),
            "board": _listed(self._deal.board[: len(self._peer.board_cards)]),
        }
        if not self._peer.status:
            self.winnings.append(self._peer.payoffs[self._position])
            reply["winnings"] = self.winnings[-1]
            session = self.winnings[self.session_start :]
            reply |= {"session_num_hands": len(session), "session_total": sum(session)}
            reply["bot_hole_cards"] = _listed(self._deal.hands[1 - self._position])
        return reply

    def _choose(self):
        peer = self._peer
        options = (
            ["c"] * 4 + ["f"] * bool(self._action) if peer.checking_or_calling_amount else ["k"]
        )
        if peer.can_complete_bet_or_raise_to():
            least = peer.min_completion_betting_or_raising_to_amount
            options.append(f"b{min(least + 7, peer.max_completion_betting_or_raising_to_amount)}")
        return options[self._rng.integers(len(options))]

    def _play(self, increment):
        peer = self._peer
        if increment == "f":
            peer.fold()
        elif increment[0] == "b":
            peer.complete_bet_or_raise_to(int(increment[1:]))
        elif increment == ("c" if peer.checking_or_calling_amount else "k"):
            peer.check_or_call()
        else:
            raise ValueError("Illegal check or call")
        streets = max(len(peer.board_cards) - 2, 0)
        deal_in_pokerkit(peer, self._deal)
        self._action += increment + "/" * (max(len(peer.board_cards) - 2, 0) - streets)


@contextmanager
def slumbot_server(table, listening=True):
    """Gives the URL, and the function that starts a server that is not yet listening."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            assert self.headers["Content-Type"] == "application/json"
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            reply = table.answer(self.path.removeprefix("/api/"), body)
            fault = table.faults.get(len(table.requests), {})
            if fault == "stall":
                self.rfile.read()  # until the client gives up
            if fault in ("drop", "stall"):
                return
            data = json.dumps(reply | fault if isinstance(fault, dict) else reply).encode()
            self.send_response_only(fault if isinstance(fault, int) else 200)
            for name, value in table.headers.items() if isinstance(fault, int) else ():
                self.send_header(name, value)
            self.send_header("Location", self.path)
            self.send_header("Content-Length", str(len(data)))
            self.end_headers()
            self.wfile.write(data[:-9] if fault == "cut" else data)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer((HOST, 0), Handler, bind_and_activate=False) as server:
        server.socket.bind((HOST, 0))
        thread = threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True)

        def start():
            server.server_activate()
            thread.start()

        if listening:
            start()
        try:
            yield f"http://{HOST}:{server.socket.getsockname()[1]}/api", start
        finally:
            if thread.is_alive():
                server.shutdown()


def _listed(cards):
    return [format_cards([card]) for card in cards]
