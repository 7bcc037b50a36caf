"""A pool of worker processes with one thread each."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any, NamedTuple

import loky
from threadpoolctl import threadpool_limits

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class Pool(NamedTuple):
    executor: Executor
    ahead: int  # how many tasks to keep submitted, so that no worker waits


class _Inline(Executor):
    def submit(self, fn: Any, /, *args: Any, **kwargs: Any) -> Future[Any]:
        done: Future[Any] = Future()
        done.set_result(fn(*args, **kwargs))
        return done


@contextmanager
def open_pool(workers: int | None) -> Iterator[Pool]:
    """That many processes, or one for each core. A single worker is this process."""
    workers = workers or loky.cpu_count()
    if workers == 1:
        # One thread here too, since the order of a sum shows in its last bits.
        with threadpool_limits(1):
            yield Pool(_Inline(), 1)
        return
    # loky, unlike multiprocessing, needs no main guard and sends a notebook's classes along.
    executor = loky.ProcessPoolExecutor(workers, initializer=_prepare_worker, env=_ONE_THREAD)
    try:
        yield Pool(executor, 4 * workers)
    finally:
        executor.shutdown(kill_workers=True)


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    os.dup2(2, 1)  # an agent's prints must not reach the results on stdout
    threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()


def _end_with(parent: int) -> None:
    """A parent that is killed outright cannot end its workers."""
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)
