"""Running a user's code in a throwaway copy of this process, so that it changes nothing here.

Copying the object is not enough: `copy.deepcopy` shares closures, and pickling shares the globals
of importable modules. A fork copies all of them, and needs nothing to be picklable but the result.
"""

import os
import signal
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from pathlib import Path
from typing import TypeVar

from threadpoolctl import threadpool_limits

Result = TypeVar("Result")


class ForkError(Exception):
    """The copy gave no result. The message says why."""


def call_in_fork(function: Callable[[], Result], seconds: int) -> Result:
    """Call a function in a forked process, cut off from this one's open files, pipes and sockets.

    Args:
        function: Takes no arguments and returns something picklable. What it prints is discarded.
        seconds: How long to wait for its result.

    Raises:
        ForkError: If the system cannot fork, or the function raises, crashes or takes too long.

    >>> cards = [51, 45]
    >>> call_in_fork(cards.pop, seconds=60), cards
    (45, [51, 45])
    """
    if not hasattr(os, "fork"):
        raise ForkError("this system cannot fork a process")
    try:
        receiver, sender = Pipe(duplex=False)
        with warnings.catch_warnings():
            # Python and JAX warn that forking with threads may deadlock. The time limit covers it.
            warnings.simplefilter("ignore")
            child = os.fork()
    except OSError as error:
        raise ForkError(f"no process could be forked ({error})") from None
    if child == 0:
        try:
            _isolate(sender.fileno(), seconds)
            sender.send(function())
        finally:
            os._exit(0)  # the caller's own code and its exit handlers must not run twice
    try:
        sender.close()
        if not receiver.poll(seconds):
            raise ForkError(f"a copy of it did not finish in {seconds} seconds")
        result: Result = receiver.recv()
    except (EOFError, OSError):
        raise ForkError("a copy of it crashed") from None
    finally:
        receiver.close()
        with suppress(ProcessLookupError, ChildProcessError):  # if the program ignores SIGCHLD
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
    return result


def _isolate(kept_descriptor: int, seconds: int) -> None:
    """Prepare the forked process, which keeps only one of the descriptors that it inherited."""
    # The copy ends by itself even if it hangs and its parent has been killed.
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(2 * seconds)
    # A shared descriptor would let the copy write to the original's log or talk to its engine.
    null = os.open(os.devnull, os.O_RDWR)
    for descriptor in [int(path.name) for path in Path("/dev/fd").iterdir()]:
        if descriptor != kept_descriptor:
            os.dup2(null, descriptor)
    sys.stdout = sys.stderr = os.fdopen(null, "w", errors="ignore")
    # OpenMP's threads do not survive a fork, and a library that waited for them would hang.
    threadpool_limits(1, user_api="openmp")
    if torch := sys.modules.get("torch"):
        torch.set_num_threads(1)  # threadpoolctl cannot reach the MKL that is built into torch
