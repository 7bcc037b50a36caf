"""Worker processes, as seen from outside the program that starts them."""

import os
import signal
import sys
import time
from contextlib import closing

import pytest

from hunl.runtime.workers.processes import Processes
from tests.cli.in_process import run_hunl
from tests.runtime.jobs import SLEEPER, STOPPED, job, wait_for

SLIM_CONTAINER = """
import os, pathlib, subprocess, sys
from hunl.runtime.workers.processes import open_pool
def die_once():
    if not os.path.exists("died"):
        pathlib.Path("died").touch()
        os._exit(1)
    # A child of the worker's own, which holds stderr open until it is killed.
    subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
    return "done"
with open_pool(2) as pool:
    print(*pool.starmap(die_once, [()]))
"""

COMPILING_WORKERS = """
import os, time
from hunl.runtime.workers.processes import open_pool
def work():
    from hunl.envs.draws import _advance, np
    open(f"worker-{os.getpid()}", "w").close()
    while sum(name.startswith("worker-") for name in os.listdir()) < 2:
        time.sleep(0.01)
    _advance(np.zeros(1, int), np.zeros(1, int))
    return os.getpid()
with open_pool(2) as pool:
    print(len(set(pool.starmap(work, [(), ()]))))
"""


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT], ids=["sigterm", "ctrl-c"])
def test_stopping_several_workers_names_the_agent_that_hangs(tmp_path, number):
    (tmp_path / "bot.py").write_text(SLEEPER)
    line = "match always-call slow=bot.py:Sleeper --estimator chips --workers 2"
    with job(tmp_path, [sys.executable, "-m", "hunl", *line.split()]) as process:
        wait_for(tmp_path / "stuck", process)
        os.killpg(process.pid, number)  # to every process, as Slurm and terminals do
        printed, errors = process.communicate(timeout=60)
    assert (process.returncode, printed, errors.count(STOPPED)) == (130, "", 1), errors
    assert "Traceback" not in errors


def test_stopping_one_worker_names_the_agent_and_not_the_lbr_that_asks_it(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    signals = SLEEPER.replace("time.sleep(1)", "import signal; signal.raise_signal(signal.SIGTERM)")
    (tmp_path / "bot.py").write_text(signals)
    line = "lbr slow=bot.py:Sleeper --setting fcpa --estimator chips --workers 1"
    assert run_hunl(*line.split()) == 130
    errors = capsys.readouterr().err
    assert errors.count("stopped while") == errors.count(STOPPED) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="slim containers run Linux")
def test_workers_and_their_children_end_without_pgrep(tmp_path):
    with job(tmp_path, [sys.executable, "-c", SLIM_CONTAINER], PATH=str(tmp_path)) as process:
        printed, errors = process.communicate(timeout=60)
    assert (process.returncode, printed) == (0, "done\n")
    assert "Traceback" not in errors


def test_workers_that_compile_say_so_once(tmp_path):
    command = [sys.executable, "-c", COMPILING_WORKERS]
    with job(tmp_path, command, NUMBA_CACHE_DIR=str(tmp_path)) as process:
        printed, errors = process.communicate(timeout=120)
    assert (printed, errors.count("compiling")) == ("2\n", 1), errors


def test_a_worker_whose_caches_fill_is_kept():
    def fill(megabytes):
        os.kept_by_the_test = b"x" * megabytes * 10**6
        time.sleep(1.1 * (megabytes > 0))  # loky looks at a worker's memory once a second
        return os.getpid()

    with closing(Processes(1)) as pool:
        assert len({pool.submit(fill, (size,)).result() for size in (0, 400, 0)}) == 1
