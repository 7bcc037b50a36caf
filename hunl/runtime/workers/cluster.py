"""A pool on a Dask cluster, whose workers need share no disk with this machine."""

import os
import pickle
import sys
import threading
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, chdir
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import cloudpickle
import distributed
from threadpoolctl import threadpool_limits

from hunl.runtime.digests import file_digest, package_digest, text_digest
from hunl.runtime.installed import is_installed
from hunl.runtime.workers.pool import TASKS_PER_WORKER, Arguments, Pool, WorkerError
from hunl.runtime.workers.supervision import Supervisor, report_to

_Result = TypeVar("_Result")

_CONNECT_SECONDS = 10
_LARGEST_SENT_FILE = 200_000_000  # bytes

# A worker's threads would share agents, caches and the current folder, so tasks take turns.
_one_task_at_a_time = threading.Lock()
# On a worker: the token of the job that it last served, and the folder where that job's tasks run.
_latest_job: dict[str, Path] = {}
_undo_latest_job = ExitStack()


class Cluster(Pool):
    """The workers of a Dask scheduler. If one dies, Dask gives its tasks to the others.

    Args:
        address: The scheduler's HOST:PORT, or the path of its scheduler file.
        files: The files that tasks read. A worker that cannot see them is sent copies.
    """

    def __init__(self, address: str, files: Iterable[Path]) -> None:
        job = _Job.of(files)
        self._address, self.supervisor = address, Supervisor()
        self._own_modules = _modules_in([job.folder, Path(sys.path[0]).resolve()])
        self._client = _connect(address)
        self._client.subscribe_topic(job.token, lambda event: self.supervisor.hear(event[1]))
        threads = self._client.nthreads().values()
        self._workers, self._counted = len(threads), time.monotonic()
        if not threads:
            warnings.warn(f"waiting for workers to join {address}", stacklevel=1)
        elif max(threads) > 1:
            warnings.warn("each worker uses one core: start more, with --nthreads 1", stacklevel=1)
        # The job is sent as a task, which Dask can run again. Data sent by `scatter` would be lost
        # if the worker that holds it died.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._job = self._client.submit(pickle.loads, pickle.dumps(job), pure=False)

    def starmap(
        self, function: Callable[..., _Result], tasks: Iterable[Arguments]
    ) -> Iterator[_Result]:
        waiting = iter(tasks)
        sent: deque[Any] = deque()
        while True:
            room = TASKS_PER_WORKER * self._count_workers() - len(sent)
            for task in islice(waiting, max(room, 0)):
                call = self._pickled((function, task))
                sent.append(self._ask(self._client.submit, _run, self._job, call, pure=False))
            if not sent:
                return
            yield self._ask(sent.popleft().result)

    def close(self) -> None:
        self._client.close()

    def _count_workers(self) -> int:
        """Asks the scheduler at most once a second, since workers join and leave."""
        if time.monotonic() >= self._counted + 1:
            self._workers, self._counted = len(self._ask(self._client.nthreads)), time.monotonic()
        return max(self._workers, 1)

    def _ask(self, method: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """Call a method of Dask's, and turn its errors into those that a `Pool` raises."""
        try:
            return method(*arguments, **options)
        except distributed.KilledWorker as error:
            raise WorkerError("a worker died several times over the same work") from error
        except Exception as error:
            is_lost = isinstance(error, CancelledError | distributed.comm.CommClosedError)
            if is_lost or self._client.status != "running":
                raise ConnectionError(f"the cluster at {self._address} is gone") from error
            raise

    def _pickled(self, call: object) -> bytes:
        """The pickle includes the code of the user's own modules, which workers cannot import."""
        already = cloudpickle.list_registry_pickle_by_value()
        with ExitStack() as stack:
            for name, module in self._own_modules.items():
                if name not in already and sys.modules.get(name) is module:
                    cloudpickle.register_pickle_by_value(module)
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
            try:
                return bytes(cloudpickle.dumps(call))
            except (TypeError, ValueError, RuntimeError) as error:
                raise pickle.PicklingError(str(error)) from error


def _connect(address: str) -> Any:
    if not address.strip():
        raise ValueError("the cluster's address is empty")
    where = {"scheduler_file" if os.path.isfile(address) else "address": address}  # noqa: PTH113
    if "address" in where and ":" not in address:
        raise ValueError(f"the cluster {address!r} is neither HOST:PORT nor a scheduler file")
    try:
        return distributed.Client(**where, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise ConnectionError(f"no Dask scheduler answers at {address}: {error}") from error
    except (ValueError, KeyError) as error:
        raise ValueError(f"{address!r} does not name a Dask scheduler: {error!r}") from error


@dataclass(frozen=True)
class _Job:
    """What all tasks of one pool need on a worker.

    Attributes:
        token: Tells this job from the others that a worker serves.
        package: The digest of the client's hunl, which the worker's must equal.
        folder: The client's current folder.
        digests: The digest of each file that tasks read.
        contents: The bytes of those files that are small enough to send.
    """

    token: str
    package: str
    folder: Path
    digests: dict[Path, str]
    contents: dict[Path, bytes]

    @classmethod
    def of(cls, files: Iterable[Path]) -> "_Job":
        paths = [Path(os.path.abspath(path)) for path in files]  # noqa: PTH100
        sent = [path for path in paths if path.stat().st_size <= _LARGEST_SENT_FILE]
        return cls(
            uuid.uuid4().hex,
            package_digest(),
            Path.cwd(),
            {path: file_digest(path) for path in paths},
            {path: path.read_bytes() for path in sent},
        )

    def folder_here(self) -> Path:
        """The job's own folder if this machine shares it, and otherwise a copy of its files."""
        if os.access(self.folder, os.X_OK) and all(
            os.access(path, os.R_OK) and file_digest(path) == digest
            for path, digest in self.digests.items()
        ):
            return self.folder
        for path in self.digests.keys() - self.contents.keys():
            raise ValueError(f"{path} is too large to send: put it on a disk that the workers see")
        root = Path(distributed.get_worker().local_directory, text_digest(repr(self.digests)))

        def copy_of(path: Path) -> Path:
            return root.joinpath(*path.parts[1:])

        for path, content in self.contents.items():
            copy_of(path).parent.mkdir(parents=True, exist_ok=True)
            copy_of(path).write_bytes(content)
        copy_of(self.folder).mkdir(parents=True, exist_ok=True)
        return copy_of(self.folder)


def _run(job: _Job, call: bytes) -> Any:
    """On a worker: run one pickled task in the job's folder."""
    if job.package != package_digest():
        raise ValueError(
            f"the worker {distributed.get_worker().address} runs another version of hunl: "
            "install this one there, and restart it"
        )
    with _one_task_at_a_time:
        report_to(partial(distributed.get_worker().log_event, job.token))
        if job.token not in _latest_job:
            _undo_latest_job.close()
            _latest_job[job.token] = job.folder_here()
            _undo_latest_job.callback(_forget, job, list(sys.path))
        with chdir(_latest_job[job.token]):
            function, task = pickle.loads(call)
            with threadpool_limits(1):
                return function(*task)


def _forget(job: _Job, import_path: list[str]) -> None:
    """Unload a job's modules, since the worker's next job may bring edited ones of those names."""
    added = [Path(entry) for entry in sys.path if entry not in import_path]
    folders = [_latest_job.pop(job.token), *added]
    for name in _modules_in([*folders, *{path.parent for path in job.digests}]):
        del sys.modules[name]
    sys.path[:] = import_path


def _modules_in(folders: list[Path]) -> dict[str, ModuleType]:
    """The user's own modules that were imported from `folders`: not Python, libraries or hunl."""
    found = {}
    for name, module in list(sys.modules.items()):
        file = vars(module).get("__file__") if type(module) is ModuleType else None
        if file and _is_users(name, file) and any(map(Path(file).is_relative_to, folders)):
            found[name] = module
    return found


def _is_users(name: str, file: str) -> bool:
    top = name.partition(".")[0]
    if top in ("hunl", "__main__", "__mp_main__") or top in sys.stdlib_module_names:
        return False
    return file.endswith(".py") and not is_installed(Path(file))
