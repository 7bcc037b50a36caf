"""Doing a chore now and then, without slowing the work around it."""

import time
from collections.abc import Callable


class Throttled:
    """Runs a chore at most once every `seconds`, and less often if it would take 2% of the time."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._due = time.monotonic() + seconds

    def do(self, chore: Callable[[], None]) -> None:
        """Run `chore` if it is due, and otherwise skip it."""
        started = time.monotonic()
        if started >= self._due:
            chore()
            self._due = started + max(self._seconds, 50 * (time.monotonic() - started))
