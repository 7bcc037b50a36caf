"""The interface of a pool of workers, which local processes and Dask clusters both offer."""

from collections.abc import Callable, Iterable, Iterator
from itertools import starmap
from typing import Any, TypeVar

_Result = TypeVar("_Result")
Arguments = tuple[Any, ...]

TASKS_PER_WORKER = 4  # this many are submitted ahead, so that no worker waits for its next task


class WorkerError(OSError):
    """Workers died several times while they ran the same task."""


class Pool:
    """Runs tasks in this process. Subclasses send them to other processes or machines."""

    def starmap(
        self, function: Callable[..., _Result], tasks: Iterable[Arguments]
    ) -> Iterator[_Result]:
        """`function(*task)` for each task, in order. Tasks are taken as workers need them.

        A task whose worker dies is run again, so running it twice must do no harm.
        """
        return starmap(function, tasks)
