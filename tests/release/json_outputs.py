"""The keys of what each command prints with `--json`."""

import io
import json
import socketserver
import threading
from contextlib import contextmanager, redirect_stdout
from http.server import BaseHTTPRequestHandler

from tests.cli.in_process import run_hunl

_HOST = "127.0.0.1"


class _Dealer(socketserver.StreamRequestHandler):
    """Deals one hand, in which the opponent folds at once."""

    def handle(self):
        self.rfile.readline()
        self.wfile.write(b"MATCHSTATE:0:0::AsKd|\r\nMATCHSTATE:0:0:f:AsKd|\r\n")


class _Slumbot(BaseHTTPRequestHandler):
    """Folds every hand at once."""

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        hand = {"action": "f", "client_pos": 0, "hole_cards": ["As", "Kd"], "board": []}
        reply = json.dumps(hand | {"token": "token", "winnings": 50}).encode()
        self.send_response(200)
        self.send_header("Content-Length", str(len(reply)))
        self.end_headers()
        self.wfile.write(reply)


@contextmanager
def _serving(handler):
    """Gives its port."""
    with socketserver.TCPServer((_HOST, 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


def printed_json(*arguments):
    with redirect_stdout(io.StringIO()) as printed:
        assert run_hunl(*arguments, "--json") == 0
    return json.loads(printed.getvalue())


def _keys(content):
    """A list is known by its first row."""
    if isinstance(content, dict):
        return {key: _keys(value) for key, value in content.items()}
    if isinstance(content, list):
        return {"rows": _keys(content[0])} if content else {}
    return "text" if isinstance(content, str) else "a number, a switch or null"


def describe_json(folder):
    log = folder / "hands.log"
    log.write_text("STATE:0:f:AsKd|2c2d:50|-50:a|b\n")
    pair, few = ["always-call", "always-fold"], ["--hands", 8, "--workers", 1]
    with _serving(_Dealer) as dealer, _serving(_Slumbot) as slumbot:
        with_folders = {
            "match": [*pair, *few],
            "lbr": [*pair, "--setting", "fc", *few],
            "tournament": [*pair, "--setting", "fc", *few],
            "report": [folder / "tournament"],
            "exploit": ["always-fold", "--game", "nlfh", "--stacks", 500, "--workers", 1],
            "acpc": ["always-call", _HOST, dealer],
            "slumbot": ["always-call", "--hands", 1, "--url", f"http://{_HOST}:{slumbot}/api"],
        }
        commands = {name: [*given, "--out", folder / name] for name, given in with_folders.items()}
        commands |= {
            "agents": [],
            "replay": [log],
            "solve": ["--board", "Ks7d2c9h4s", "--pot", 200, "--stack", 400, "--oop", "AA"],
        }
        return {name: _keys(printed_json(name, *given)) for name, given in commands.items()}


def describe_agents():
    """Each built-in agent's options, with their defaults."""
    return {agent["name"]: agent["options"] for agent in printed_json("agents")["agents"]}
