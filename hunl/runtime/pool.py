"""The interface of a pool of workers, which local processes and Dask clusters both offer."""

from collections.abc import Callable, Iterable, Iterator
from itertools import starmap
from typing import Any, TypeVar

_Result = TypeVar("_Result")
Arguments = tuple[Any, ...]

TASKS_PER_WORKER = 4  # kept submitted, so that no worker waits


class WorkerError(OSError):
    """One task has cost several workers their lives."""


class Pool:
    """This process as the only worker. Its subclasses have others."""

    def starmap(
        self, function: Callable[..., _Result], tasks: Iterable[Arguments]
    ) -> Iterator[_Result]:
        """`function(*task)` for each task, in order. Tasks are taken as workers need them.

        A task whose worker dies is run again, so running it twice must do no harm.
        """
        return starmap(function, tasks)

    def stall(self) -> str | None:
        """What a worker in another process is stuck in, if one is."""
        return None
