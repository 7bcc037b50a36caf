"""A measurement's samples so far, and the checkpoint from which a stopped run goes on."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

from hunl.runtime.throttle import Throttled
from hunl.runtime.workers.pool import Pool

_CHECKPOINT_SECONDS = 1.0
_CHECK_CORE_SECONDS = 1.0
_MOST_CHECKED_SAMPLES = 500


class Batch(Protocol):
    """Some consecutive samples, as a worker returns them."""

    seconds: float  # of one core
    failure: BaseException | None  # what ended the batch early

    def __len__(self) -> int: ...


class Tally(Protocol):
    """The first samples of a measurement, added up. For a precision, it also needs `samples()`."""

    seconds: float
    core_seconds: float

    def __len__(self) -> int: ...

    def add(self, batch: Any) -> None: ...

    def write(self, path: Path) -> None: ...


_Tally = TypeVar("_Tally", bound=Tally)


class Record(ABC, Generic[_Tally]):
    """A tally that can be extended. Without a `checkpoint` it is kept in memory alone."""

    def __init__(self, tally: _Tally, checkpoint: Path | None) -> None:
        self.tally = tally
        self.checkpoint = checkpoint
        self.is_whole = True  # false while Ctrl-C would leave a batch half added

    @abstractmethod
    def why_not_resumable(self, pool: Pool) -> str | None:
        """Draw the first samples again, and say what is wrong unless they come out as saved.

        No setting shows a change inside an agent object, in a file that an agent opens by itself,
        or in hunl's own code. Only the samples do.
        """

    def extend(self, count: int, pool: Pool, after_batch: Callable[[Batch], None]) -> None:
        """Draw samples until there are `count`. Finished ones are saved, also after an error."""
        tally, checkpoints = self.tally, Throttled(_CHECKPOINT_SECONDS)
        began = time.perf_counter() - tally.seconds
        try:
            for batch in self._draw(pool, range(len(tally), count)):
                self.is_whole = False
                tally.add(batch)
                tally.core_seconds += batch.seconds
                tally.seconds = time.perf_counter() - began
                self.is_whole = True
                checkpoints.do(self._save)
                after_batch(batch)
        finally:
            self._save()

    @abstractmethod
    def _draw(self, pool: Pool, numbers: range) -> Iterator[Batch]:
        """The samples with these numbers, in order."""

    def _samples_to_check(self, fewest: int) -> int:
        """As many as take about a core-second, but at least `fewest` if there are that many."""
        saved = len(self.tally)
        affordable = int(saved * _CHECK_CORE_SECONDS / max(self.tally.core_seconds, 1e-3))
        return min(max(affordable, fewest), saved, _MOST_CHECKED_SAMPLES)

    def _save(self) -> None:
        if self.checkpoint and self.is_whole:
            self.tally.write(self.checkpoint)
