"""Doing a chore now and then, without slowing the work around it."""

import time
from collections.abc import Callable


class Throttled:
    """Does a chore at most every `seconds`, and for at most a fiftieth of the time."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._due = time.monotonic() + seconds

    def do(self, chore: Callable[[], None]) -> None:
        started = time.monotonic()
        if started >= self._due:
            chore()
            self._due = started + max(self._seconds, 50 * (time.monotonic() - started))
