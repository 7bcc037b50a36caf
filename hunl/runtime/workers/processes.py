"""Running tasks here, in worker processes or on a Dask cluster, with one thread each."""

import os
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import chdir, closing, contextmanager
from itertools import islice
from multiprocessing import Pipe
from pathlib import Path
from typing import Any, TypeVar

import loky
from rich.console import Console
from rich.markup import escape
from rich.progress import track
from threadpoolctl import threadpool_limits

from hunl.runtime.workers.pool import TASKS_PER_WORKER, Arguments, Pool, WorkerError
from hunl.runtime.workers.supervision import Supervisor, report_to

_Result = TypeVar("_Result")

_MOST_DEATHS = 3
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# loky restarts a worker that grows by 300 MB, and warns of a leak. A search agent's caches do that.
_ROOM_FOR_CACHES = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}
# A pipe keeps the messages of several writers apart only while they are short.
_LONGEST_TEXT = 400


@contextmanager
def open_pool(
    workers: int | None, cluster: str | None = None, files: Iterable[Path] = ()
) -> Iterator[Pool]:
    """Open a pool of workers, which is closed when the block ends.

    Args:
        workers: How many processes to use, or None for one on each core. With 1, tasks run here.
        cluster: The address or file of a Dask scheduler, whose workers are used instead.
        files: What tasks on a cluster read, by paths relative to the current folder.

    Raises:
        ValueError: If `workers` is below 1, both it and `cluster` are given, or Dask is missing.
        ConnectionError: If no scheduler answers.
    """
    if workers is not None and workers < 1:
        raise ValueError(f"workers must be a whole number from 1, not {workers!r}")
    if cluster is not None:
        if workers is not None:
            raise ValueError("a cluster brings its own workers: give one or the other")
        try:
            from hunl.runtime.workers.cluster import Cluster
        except ImportError as error:
            raise ValueError(f"a cluster needs Dask, from the `cluster` extra: {error}") from None
        with closing(Cluster(cluster, files)) as remote, remote.supervisor.naming_stalls():
            yield remote
    elif (workers := workers or loky.cpu_count()) > 1:
        with closing(Processes(workers)) as local, local.supervisor.naming_stalls():
            yield local
    else:
        # One thread, as in a worker: more would add numbers in another order, and round otherwise.
        # Nor can a task in a worker change the caller's current folder.
        with threadpool_limits(1), chdir(Path.cwd()):
            yield Pool()


def with_progress(results: Iterable[_Result], total: int, title: str) -> Iterator[_Result]:
    """Yield `results`, and show a progress bar meanwhile if stderr is a terminal or a notebook."""
    console = Console(stderr=True)
    hidden = not (console.is_terminal or console.is_jupyter)
    yield from track(results, escape(title), total, console=console, transient=True, disable=hidden)


class Processes(Pool):
    """Worker processes on this machine, which are started again if one of them dies."""

    def __init__(self, workers: int) -> None:
        self._workers, self.supervisor = workers, Supervisor()
        self._reader, self._writer = Pipe(duplex=False)
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()
        self._start()

    def starmap(
        self, function: Callable[..., _Result], tasks: Iterable[Arguments]
    ) -> Iterator[_Result]:
        waiting, deaths = iter(tasks), 0
        sent: deque[tuple[Arguments, Future[_Result]]] = deque()
        while True:
            room = TASKS_PER_WORKER * self._workers - len(sent)
            sent.extend((task, self.submit(function, task)) for task in islice(waiting, room))
            if not sent:
                return
            error = sent[0][1].exception()
            if not isinstance(error, BrokenExecutor):
                deaths = 0
                yield sent.popleft()[1].result()
                continue
            deaths += 1
            if deaths == _MOST_DEATHS:
                raise WorkerError(f"a worker died {deaths} times over the same work") from error
            warnings.warn("a worker died: its work is done again", stacklevel=1)
            # One death ends the whole executor, with every task that it had not finished.
            self._executor.shutdown(kill_workers=True)
            self._start()
            sent = deque(
                (task, future if _succeeded(future) else self.submit(function, task))
                for task, future in sent
            )

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)
        self._writer.send(None)
        self._listener.join()

    def _listen(self) -> None:
        for message in iter(self._reader.recv, None):
            self.supervisor.hear(message)

    def _start(self) -> None:
        # loky, unlike multiprocessing, needs no main guard and sends a notebook's classes along.
        self._executor: Any = loky.ProcessPoolExecutor(
            self._workers,
            initializer=_prepare_worker,
            initargs=(os.getpid(), self._writer),
            env=_ONE_THREAD | _ROOM_FOR_CACHES,
        )

    def submit(self, function: Callable[..., _Result], task: Arguments) -> Future[_Result]:
        """Start one task. Unlike `starmap`, this does not run it again if its worker dies."""
        future: Future[_Result] = Future()
        try:
            future = self._executor.submit(function, *task)
        except BrokenExecutor as error:
            future.set_exception(error)
        return future


def _prepare_worker(parent: int, pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    os.dup2(2, 1)  # an agent's prints must not reach the results on stdout
    report_to(lambda message: pipe.send((message[0], message[1][:_LONGEST_TEXT])))
    threading.Thread(target=_end_with, args=[parent], daemon=True).start()


def _end_with(parent: int) -> None:
    """A parent that is killed outright cannot end its workers."""
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


def _succeeded(future: Future[Any]) -> bool:
    return future.done() and future.exception() is None
