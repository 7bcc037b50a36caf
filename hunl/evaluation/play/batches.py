"""Drawing numbered samples on many cores, with the same result as on one."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Protocol, TypeVar

from hunl.agents.base import AgentError
from hunl.runtime.workers.pool import Pool, WorkerError

_BATCH_SECONDS = 0.25
_LARGEST_BATCH = 500


class _Batch(Protocol):
    seconds: float
    failure: AgentError | None  # if an agent failed, the batch ends before that sample

    def __len__(self) -> int: ...


_Task = TypeVar("_Task")
_Drawn = TypeVar("_Drawn", bound=_Batch)


def in_batches(
    pool: Pool,
    draw: Callable[[_Task, range], _Drawn],
    task: _Task,
    numbers: range,
    agents: Sequence[str],
) -> Iterator[_Drawn]:
    """`draw(task, some numbers)` for all `numbers` in order, in batches of about equal time.

    If one of the named `agents` fails, its error follows the samples that were finished.
    """
    size = 1

    def tasks() -> Iterator[tuple[_Task, range]]:
        left = numbers
        while left:
            some, left = left[:size], left[size:]
            yield task, some

    with blaming(agents):
        for batch in pool.starmap(draw, tasks()):
            yield batch
            if batch.failure:
                raise batch.failure
            fitting = len(batch) * _BATCH_SECONDS / max(batch.seconds, 1e-3)
            size = max(1, min(int(fitting), 2 * size, _LARGEST_BATCH))


@contextmanager
def blaming(agents: Sequence[str]) -> Iterator[None]:
    """Name these agents in the error if workers cannot take them, or die of them."""
    names = " or ".join(map(repr, agents))
    try:
        yield
    except WorkerError as error:
        raise AgentError(
            f"{error}: {names} crashes, runs out of memory or cannot be loaded there"
        ) from error
    except pickle.PicklingError as error:
        raise ValueError(
            f"{names} cannot be sent to a worker process: name it by a spec, or set workers=1"
        ) from error
