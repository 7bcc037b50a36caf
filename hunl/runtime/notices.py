"""Notices on stderr. A job prints each one once, even if all of its workers raise it."""

import sys
from collections.abc import Callable
from contextlib import suppress

_said: set[str] = set()


def say(text: str) -> None:
    """Write one line to stderr. A closed or missing stderr is no reason to stop a job."""
    if sys.stderr is not None:
        with suppress(OSError, ValueError):
            print(f"hunl: {text}", file=sys.stderr, flush=True)


_deliver: Callable[[str], object] = say


def say_once(text: str) -> None:
    """Say `text`, unless this process or one of its workers has said it already."""
    if text not in _said:
        _said.add(text)
        _deliver(text)


def forward_notices(send: Callable[[str], object]) -> None:
    """In a worker: give each notice to `send`, which passes it to the parent's `say_once`."""
    global _deliver
    _deliver = send
