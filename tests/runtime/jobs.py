"""Programs that start other processes, and an agent that hangs in them."""

import os
import signal
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import hunl

# It hangs at one state, and leaves the file `stuck` once it has been there for a while.
SLEEPER = """
import pathlib, time, numpy as np, hunl
class Sleeper(hunl.Agent):
    def policy(self, state):
        if state.betting == "cc/":
            time.sleep(1)
            pathlib.Path("stuck").touch()
            time.sleep(600)
        return hunl.Policy((hunl.CALL,), np.ones((1326, 1)))
"""
STOPPED = "hunl: stopped while agent 'slow' was answering at State('cc/', board='"


@contextmanager
def job(folder, command, **settings):
    """A program in a process group of its own, all of which is killed in the end."""
    environment = {**os.environ, "PYTHONPATH": str(Path(hunl.__file__).parents[1]), **settings}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        command, cwd=folder, env=environment, start_new_session=True, **pipes
    ) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_for(path, process):
    while not path.exists():
        assert process.poll() is None, process.communicate()
        time.sleep(0.02)
