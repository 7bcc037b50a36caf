"""What workers tell their parent besides results: notices, and the calls that they are stuck in."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Literal

from hunl.runtime.notices import forward_notices, say, say_once

Message = tuple[Literal["notice", "stall"], str]

running_calls: list[Callable[[], str]] = []
"""A description of each call into a user's code that has not returned, with the innermost last."""

_POLL_SECONDS = 0.2
_STALL_HOLDS_SECONDS = 3  # a call that is still stuck is reported again well within this time

_send: Callable[[Message], object] | None = None


class Supervisor:
    """The parent's side, which must `hear` each message that a worker sends."""

    def __init__(self) -> None:
        self._stall, self._holds_until = "", 0.0

    def hear(self, message: Message) -> None:
        kind, text = message
        if kind == "notice":
            say_once(text)
        else:
            self._stall, self._holds_until = text, time.monotonic() + _STALL_HOLDS_SECONDS

    @contextmanager
    def naming_stalls(self) -> Iterator[None]:
        """If Ctrl-C ends the block, say which call a worker was stuck in."""
        try:
            yield
        except KeyboardInterrupt:
            if time.monotonic() < self._holds_until:
                say(f"stopped while {self._stall}")
            raise


def report_to(send: Callable[[Message], object]) -> None:
    """In a worker: from now on, give `send` each message for the parent's `Supervisor`."""
    global _send
    if _send is None:
        threading.Thread(target=_report_stalls, daemon=True).start()
    _send = send
    forward_notices(lambda text: _report(("notice", text)))


def _report(message: Message) -> None:
    assert _send is not None
    with suppress(OSError):  # the parent is gone
        _send(message)


def _report_stalls() -> None:
    # The parent cannot ask when it is stopped: a job scheduler ends all processes at once.
    while True:
        innermost = running_calls[-1:]
        time.sleep(_POLL_SECONDS)
        if innermost and innermost == running_calls[-1:]:
            _report(("stall", innermost[0]()))
