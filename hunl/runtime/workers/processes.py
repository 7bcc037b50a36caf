"""Running tasks here, in worker processes or on a Dask cluster, with one thread each."""

import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

import loky
from rich.console import Console
from rich.markup import escape
from rich.progress import track
from threadpoolctl import threadpool_limits

from hunl.runtime.notices import say
from hunl.runtime.workers.pool import TASKS_PER_WORKER, Arguments, Pool, WorkerError
from hunl.runtime.workers.stalls import stopped_while
from hunl.runtime.workers.supervision import Supervisor, let_loky_kill_workers, prepare_worker

_Result = TypeVar("_Result")

_MOST_DEATHS = 3
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# loky restarts a worker that grows by 300 MB, and warns of a leak. A search agent's caches do that.
_ROOM_FOR_CACHES = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e9"}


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
        with closing(Cluster(cluster, files)) as remote, _reporting_stalls(remote):
            yield remote
    elif (workers := workers or loky.cpu_count()) > 1:
        with closing(Processes(workers)) as local, _reporting_stalls(local):
            yield local
    else:
        # One thread, as in a worker: more would add numbers in another order, and round otherwise.
        with threadpool_limits(1):
            yield Pool()


def with_progress(results: Iterable[_Result], total: int, title: str) -> Iterator[_Result]:
    """Yield `results`, and show a progress bar meanwhile if stderr is a terminal or a notebook."""
    console = Console(stderr=True)
    hidden = not (console.is_terminal or console.is_jupyter)
    yield from track(results, escape(title), total, console=console, transient=True, disable=hidden)


@contextmanager
def _reporting_stalls(pool: Pool) -> Iterator[None]:
    """On Ctrl-C, say which call a worker was stuck in."""
    try:
        yield
    except KeyboardInterrupt:
        if stall := pool.stall():
            say(stopped_while(stall))
        raise


class Processes(Pool):
    """Worker processes on this machine, which are started again if one of them dies."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._supervisor = Supervisor()
        let_loky_kill_workers()
        self._start()

    def starmap(
        self, function: Callable[..., _Result], tasks: Iterable[Arguments]
    ) -> Iterator[_Result]:
        waiting, deaths = iter(tasks), 0
        replaced: list[int] = []
        sent: deque[tuple[Arguments, Future[_Result]]] = deque()
        while True:
            room = TASKS_PER_WORKER * self._workers - len(sent)
            sent.extend((task, self.submit(function, task)) for task in islice(waiting, room))
            if not sent:
                return
            error = sent[0][1].exception()
            if not isinstance(error, BrokenExecutor):
                if deaths:
                    # The dead workers' stalls were kept until now. If a SIGTERM killed them, it may
                    # reach this process too, which must then say where they were stuck.
                    self._supervisor.forget(replaced)
                deaths = 0
                yield sent.popleft()[1].result()
                continue
            deaths += 1
            if deaths == _MOST_DEATHS:
                raise WorkerError(f"a worker died {deaths} times over the same work") from error
            warnings.warn("a worker died: its work is done again", stacklevel=1)
            # One death ends the whole executor, with every task that it had not finished.
            self._executor.shutdown(kill_workers=True)
            replaced = self._supervisor.stalled_workers()
            self._start()
            sent = deque(
                (task, future if _succeeded(future) else self.submit(function, task))
                for task, future in sent
            )

    def stall(self) -> str | None:
        return self._supervisor.longest_stall()

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)
        self._supervisor.close()

    def _start(self) -> None:
        # loky, unlike multiprocessing, needs no main guard and sends a notebook's classes along.
        self._executor: Any = loky.ProcessPoolExecutor(
            self._workers,
            initializer=prepare_worker,
            initargs=self._supervisor.worker_arguments,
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


def _succeeded(future: Future[Any]) -> bool:
    return future.done() and future.exception() is None
