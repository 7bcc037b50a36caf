"""`acpc:COMMAND`: a program that is started for each session, and dealt to as the ACPC does."""

import os
import shlex
import shutil
import signal
import socket
import subprocess
import tempfile
import time
import weakref
from contextlib import ExitStack, suppress

import numpy as np

from hunl.agents.adapters.bot import Ending, RemoteError
from hunl.agents.adapters.player import Player
from hunl.agents.remote.base import require_numbers
from hunl.game.rules import Game
from hunl.game.state import State
from hunl.histories.acpc import format_deal, plain_betting
from hunl.histories.acpc_protocol import Connection
from hunl.histories.gamedef import SmallBlindFirst, format_game
from hunl.histories.text import excerpt

_HOST = "127.0.0.1"
_POLL_SECONDS, _SECONDS_TO_EXIT = 0.05, 2


class AcpcProgram(Player):
    """Runs `command` without a shell, and waits `timeout` seconds for each answer."""

    def __init__(self, command: str, timeout: float = 60) -> None:
        require_numbers(timeout)
        self._words, self._timeout = shlex.split(command), timeout
        if "{port}" not in command:
            raise ValueError("its command needs {port}, as in 'acpc:./player {host} {port}'")
        self._words[0] = os.path.expanduser(self._words[0])  # noqa: PTH111
        if shutil.which(self._words[0]) is None:
            raise ValueError(f"{self._words[0]!r} is not a program that can be run")
        self._names_game = "{game}" in command
        self._connection: Connection | None = None
        self._opened = ExitStack()
        weakref.finalize(self, self._opened.close)
        self._number = -1
        self._hand: tuple[int, tuple[int, ...]] | None = None  # its position and cards
        self._told: list[State] = []

    def act(self, state: State, hand: tuple[int, ...], rng: np.random.Generator) -> int:
        move = self._tell(state, state.player, hand, ())
        try:
            after = State.from_acpc(plain_betting(state.betting + move), state.board, state.game)
            taken = [action for _, action in after.decisions()][len(self._told) - 1 :]
            if len(taken) != 1:
                raise ValueError("one of f, c and r is needed")
        except ValueError as error:
            raise RemoteError(f"its answer {excerpt(move)} is no legal action: {error}") from None
        return taken[0]

    def hand_ended(self, ending: Ending) -> None:
        self._tell(ending.state, ending.position, ending.hand, ending.shown)

    def close(self) -> None:
        self._opened.close()

    def _tell(self, last: State, seat: int, hand: tuple[int, ...], shown: tuple[int, ...]) -> str:
        """Send each state up to `last` that it has not had, and return its last answer.

        A question of LBR's is a new hand, in which the program's earlier answers are overruled.
        """
        states = [*(state for state, _ in last.decisions()), last]
        if self._hand != (seat, hand) or self._told != states[:-1][: len(self._told)]:
            self._number, self._hand, self._told = self._number + 1, (seat, hand), []
        is_swapped = isinstance(last.game, SmallBlindFirst) and not self._names_game
        place, move = 1 - seat if is_swapped else seat, ""
        try:
            connection = self._connection or self._start(last.game)
            for state in states[len(self._told) :]:
                other = shown if state.is_terminal else ()
                cards = format_deal((other, hand) if place else (hand, other), state.board)
                message = f"MATCHSTATE:{place}:{self._number}:{state.betting}:{cards}"
                connection.send(message)
                if state.player == seat:
                    move = self._read_after(f"{message}:")
        except (OSError, ValueError) as error:
            raise RemoteError(str(error)) from None
        self._told = states
        return move

    def _read_after(self, start: str) -> str:
        for line in self._lines:
            if line.startswith(start):
                return line.removeprefix(start)
            if not line.startswith("MATCHSTATE:"):  # the dealer skips answers to other states
                raise ValueError(f"it sent {excerpt(line)}, not a line that begins {start!r}")
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_SECONDS_TO_EXIT)
        raise ConnectionError(f"the program hung up (exit status {self._process.returncode})")

    def _start(self, game: Game) -> Connection:
        rules = self._opened.enter_context(tempfile.NamedTemporaryFile("w", suffix=".game"))  # noqa: SIM115
        print(format_game(game), file=rules, flush=True)
        with socket.create_server((_HOST, 0)) as listener:
            words, port = self._words, str(listener.getsockname()[1])
            for field, value in {"{host}": _HOST, "{port}": port, "{game}": rules.name}.items():
                words = [word.replace(field, value) for word in words]
            # What it prints goes to stderr, since stdout may be JSON.
            self._process = subprocess.Popen(
                words, stdin=subprocess.DEVNULL, stdout=2, start_new_session=True
            )
            self._opened.callback(_end, self._process)
            self._connection = Connection(self._accept(listener), "the program", self._timeout)
        self._opened.callback(self._connection.close)
        self._lines = self._connection.messages()
        self._read_after("VERSION:")
        return self._connection

    def _accept(self, listener: socket.socket) -> socket.socket:
        listener.settimeout(_POLL_SECONDS)
        deadline = time.monotonic() + self._timeout
        while time.monotonic() < deadline:
            with suppress(TimeoutError):
                return listener.accept()[0]
            if (status := self._process.poll()) is not None:
                raise ConnectionError(f"the program ended before connecting (exit status {status})")
        raise TimeoutError(f"the program did not connect in {self._timeout:g} s")


def _end(process: "subprocess.Popen[bytes]") -> None:
    """A program ends when its dealer hangs up. If not, it is killed, with all that it started."""
    with suppress(subprocess.TimeoutExpired):
        process.wait(_SECONDS_TO_EXIT)
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
