"""Playing a cell's pairs on many cores, with the same result as on one."""

import os
import pickle
import signal
from collections import deque
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager

import loky
from threadpoolctl import threadpool_limits

from hunl.agents.base import AgentError
from hunl.evaluation.duplicate import Batch, Cell, play_pairs

_BATCH_SECONDS = 0.25
_MOST_PAIRS = 500
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class Workers:
    def __init__(self, executor: Executor | None, count: int) -> None:
        self._executor = executor
        self._most_pending = 4 * count if executor else 1

    def play(self, cell: Cell, pairs: int) -> Iterator[Batch]:
        """The cell's pairs in order, in batches sized by how long the last one took."""
        pending: deque[Future[Batch]] = deque()
        sent, size = 0, 1
        try:
            while sent < pairs or pending:
                while sent < pairs and len(pending) < self._most_pending:
                    end = min(sent + size, pairs)
                    pending.append(self._submit(cell, range(sent, end)))
                    sent = end
                batch = pending.popleft().result()
                yield batch
                fitting = len(batch.chips) * _BATCH_SECONDS / max(batch.seconds, 1e-3)
                size = max(1, min(int(fitting), 2 * size, _MOST_PAIRS))
        except BrokenExecutor as error:
            raise AgentError(
                f"a worker died while {cell.names[0]!r} played {cell.names[1]!r}: "
                "an agent crashed, ran out of memory or could not be loaded there"
            ) from error
        except pickle.PicklingError as error:
            raise ValueError(
                f"{cell.names[0]!r} or {cell.names[1]!r} cannot be sent to a worker process: "
                "name it by a spec, or set workers=1"
            ) from error

    def _submit(self, cell: Cell, pairs: range) -> Future[Batch]:
        if self._executor:
            return self._executor.submit(play_pairs, cell, pairs)
        done: Future[Batch] = Future()
        done.set_result(play_pairs(cell, pairs))
        return done


@contextmanager
def open_workers(count: int | None) -> Iterator[Workers]:
    """`count` processes, or one for each core. A single worker is this process."""
    count = count or loky.cpu_count()
    if count == 1:
        # One thread here too, since the order of a sum shows in its last bits.
        with threadpool_limits(1):
            yield Workers(None, 1)
        return
    # loky, unlike multiprocessing, needs no main guard and sends a notebook's classes along.
    executor = loky.ProcessPoolExecutor(count, initializer=_prepare_worker, env=_ONE_THREAD)
    try:
        yield Workers(executor, count)
    finally:
        executor.shutdown(kill_workers=True)


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    os.dup2(2, 1)  # an agent's prints must not reach the results on stdout
