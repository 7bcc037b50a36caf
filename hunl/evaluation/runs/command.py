"""The command line that a run records, so that its report says how to redo it."""

import shlex
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_command: ContextVar[str | None] = ContextVar("command", default=None)


@contextmanager
def recording_command(words: Sequence[str]) -> Iterator[None]:
    token = _command.set(shlex.join(words))
    try:
        yield
    finally:
        _command.reset(token)


def current_command() -> str:
    """A script's own arguments are left out, since they may hold what its user keeps private."""
    script = f", in {Path(sys.argv[0]).name}" if sys.argv and sys.argv[0].endswith(".py") else ""
    return _command.get() or f"a call from Python{script}"
