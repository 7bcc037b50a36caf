"""Drawing numbered samples on many cores, with the same result as on one."""

import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

from hunl.agents.base import AgentError
from hunl.evaluation.runs.record import Batch
from hunl.runtime.workers.pool import Pool, WorkerError

_BATCH_SECONDS = 0.25
_LARGEST_BATCH = 500


_Task = TypeVar("_Task")
_Drawn = TypeVar("_Drawn", bound=Batch)
_Sample = TypeVar("_Sample")


@dataclass
class Samples(Generic[_Sample]):
    """A batch that is just a list."""

    items: list[_Sample]
    seconds: float = 0.0
    failure: BaseException | None = None

    def __len__(self) -> int:
        return len(self.items)


def one_by_one(
    pool: Pool,
    sampler: Callable[[_Task], Callable[[int], _Sample]],
    task: _Task,
    numbers: range,
    agent: str,
) -> Iterator[Samples[_Sample]]:
    """`in_batches` of `sampler(task)(number)`. Only the second call is timed."""
    return in_batches(pool, partial(_draw_each, sampler), task, numbers, [agent])


def _draw_each(
    sampler: Callable[[_Task], Callable[[int], _Sample]], task: _Task, numbers: range
) -> Samples[_Sample]:
    batch, draw, started = Samples[_Sample]([]), sampler(task), time.process_time()
    try:
        for number in numbers:
            batch.items.append(draw(number))
    except AgentError as failure:
        batch.failure = failure
    batch.seconds = time.process_time() - started
    return batch


def in_batches(
    pool: Pool,
    draw: Callable[[_Task, range], _Drawn],
    task: _Task,
    numbers: range,
    agents: Sequence[str],
    fixed_size: int | None = None,
) -> Iterator[_Drawn]:
    """`draw(task, some numbers)` for all `numbers` in order, in batches of about equal time.

    If one of the named `agents` fails, its error follows the samples that were finished. Samples
    that wait for a server take little of our time, and need a `fixed_size`.
    """
    size = fixed_size or 1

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
            size = fixed_size or max(1, min(int(fitting), 2 * size, _LARGEST_BATCH))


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
