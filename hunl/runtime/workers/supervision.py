"""What a worker process tells its parent besides results, and how workers are ended."""

import os
import shutil
import signal
import sys
import threading
import time
from collections import defaultdict
from contextlib import suppress
from multiprocessing import Pipe
from pathlib import Path
from typing import Any

import loky

from hunl.runtime.notices import forward_notices, say_once
from hunl.runtime.workers.stalls import current_call

_POLL_SECONDS = 0.2
# A pipe keeps the messages of several writers apart only while they are short.
_LONGEST_TEXT = 400


class Supervisor:
    """The parent's side. Each worker must first call `prepare_worker(*worker_arguments)`."""

    def __init__(self) -> None:
        self._reader, self._writer = Pipe(duplex=False)
        self.worker_arguments = os.getpid(), self._writer
        self._stalls: dict[int, str] = {}  # by process id, the oldest first
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def longest_stall(self) -> str | None:
        """The call that a worker has been stuck in for longest, even if that worker has died."""
        return next(iter(self._stalls.copy().values()), None)

    def stalled_workers(self) -> list[int]:
        """The process ids of the workers that have reported a stall."""
        return list(self._stalls.copy())

    def forget(self, workers: list[int]) -> None:
        """Drop the reports of workers that have been replaced."""
        for worker in workers:
            self._stalls.pop(worker, None)

    def close(self) -> None:
        """Read the workers' last messages and stop listening. The workers must have ended."""
        self._writer.send(None)
        self._listener.join()
        self._reader.close()
        self._writer.close()

    def _listen(self) -> None:
        for kind, worker, text in iter(self._reader.recv, None):
            if kind == "notice":
                say_once(text)
                continue
            self._stalls.pop(worker, None)
            if text:
                self._stalls[worker] = text


def prepare_worker(parent: int, pipe: Any) -> None:
    """Run first in each worker, with its parent's process id and the pipe to its `Supervisor`."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    os.dup2(2, 1)  # an agent's prints must not reach the results on stdout

    def send(kind: str, text: str) -> None:
        with suppress(OSError):  # the parent is gone
            pipe.send((kind, os.getpid(), text[:_LONGEST_TEXT]))

    def watch() -> None:
        # A stall is reported as soon as it is seen. The parent cannot ask later, since a job
        # scheduler's SIGTERM ends all processes at once.
        previous, reported = None, None
        while os.getppid() == parent:
            time.sleep(_POLL_SECONDS)
            call = current_call()
            stalled = call if call == previous else None
            if stalled != reported:
                send("stall", stalled.description if stalled else "")
            previous, reported = call, stalled
        os._exit(1)  # a parent that is killed outright cannot end its workers

    forward_notices(lambda text: send("notice", text))
    threading.Thread(target=watch, daemon=True).start()


def let_loky_kill_workers() -> None:
    """Give loky a way to end a worker's children. Without psutil or `pgrep`, it would hang."""
    has_tools = loky.backend.utils.psutil is not None or shutil.which("pgrep") is not None
    if not has_tools and sys.platform != "win32":
        loky.process_executor.kill_process_tree = _kill_with_descendants


def _kill_with_descendants(process: Any) -> None:
    children = defaultdict(list)
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, IndexError):  # that process has just ended
            # The parent's id is the second field after the name, which may hold any character.
            parent = (folder / "stat").read_bytes().rpartition(b")")[2].split()[1]
            children[int(parent)].append(int(folder.name))
    # The id of a worker that has ended may belong to another process by now.
    to_kill = [process.pid] if process.is_alive() else []
    while to_kill:
        pid = to_kill.pop()
        to_kill += children.pop(pid, [])
        with suppress(OSError):
            os.kill(pid, signal.SIGKILL)
    process.join()
