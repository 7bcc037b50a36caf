"""A real Dask scheduler and two worker processes, all on the loopback interface."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

import hunl
from hunl.evaluation.runs import runner
from hunl.runtime.workers.processes import open_pool
from hunl.train.valuenet.data import DataSet
from hunl.train.valuenet.shards import read_shard
from hunl.valuenet.network import TURN
from tests.runtime.jobs import SLEEPER, STOPPED

distributed = pytest.importorskip("distributed")

# The first worker to see the ace of spades on the board deletes the file `victim` and kills itself.
BOT = """
import contextlib, os, numpy as np, hunl
from parts.features import STRENGTH
class Bot(hunl.Agent):
    def __init__(self, weights):
        self.calls = STRENGTH * float(open(weights).read())
    def policy(self, state):
        if 51 in state.board and "VICTIM" in os.environ:
            with contextlib.suppress(FileNotFoundError):
                os.unlink(os.environ["VICTIM"])
                os.kill(os.getpid(), 9)
        other = hunl.FOLD if state.can_fold else state.raise_to(0.5)
        return hunl.Policy((hunl.CALL, other), np.column_stack([self.calls, 1 - self.calls]))
"""
FEATURES = "import hunl\nSTRENGTH = hunl.HANDS.sum(axis=1) / {}"
SHORT_GAME = hunl.Game(streets=2, raise_sizes=(100, 100), max_raises=(1, 0))
OPTIONS = {"hands": 80, "game": "nlfh"}


@contextmanager
def cluster_in(folder):
    """The scheduler's address and the workers' processes."""
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    options = {"dashboard": False, "scheduler_file": str(folder / "scheduler.json")}
    with ExitStack() as stack:
        scheduler = stack.enter_context(
            distributed.LocalCluster(n_workers=0, scheduler_kwargs=options, **local)
        )
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command += ["--nthreads", "1", "--no-nanny", "--local-directory", folder]
        environment = {**os.environ, "VICTIM": str(folder / "victim")}
        workers = []
        for _ in range(2):
            workers.append(
                stack.enter_context(subprocess.Popen(command, cwd=folder, env=environment))
            )
            stack.callback(workers[-1].kill)
        scheduler.wait_for_workers(2, timeout=120)
        yield scheduler.scheduler_address, workers


def write_agent(folder, scale):
    (folder / "parts").mkdir(parents=True, exist_ok=True)
    (folder / "bot.py").write_text(BOT)
    (folder / "parts" / "features.py").write_text(FEATURES.format(scale))
    (folder / "weights.txt").write_text("0.9")
    return f"bot.py:Bot,weights={folder / 'weights.txt'}"


def figures(result):
    return result.pair_mbb.tolist(), result.raw_mbb, result.action_counts.tolist()


def press_ctrl_c_once_created(path):
    while not path.exists():
        time.sleep(0.02)
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)


# One test, since starting the workers is most of its cost.
def test_a_cluster_gives_the_local_results(tmp_path, monkeypatch, capsys):
    home = tmp_path / "home"
    spec = write_agent(home, 102)
    monkeypatch.chdir(home)
    with cluster_in(tmp_path) as (address, workers):
        with open_pool(None, str(tmp_path / "scheduler.json")) as pool:
            assert list(pool.starmap(pow, ((n, 2) for n in range(30)))) == [n**2 for n in range(30)]

        # With a shared disk, while a worker is killed.
        (tmp_path / "victim").touch()
        first = hunl.match(spec, "random", cluster=address, **OPTIONS)
        assert sorted(worker.poll() or 0 for worker in workers) == [-9, 0]
        assert figures(first) == figures(hunl.match(spec, "random", workers=1, **OPTIONS))

        # An agent object whose classes the workers cannot import.
        agent = hunl.make_agent(spec)
        assert figures(hunl.match(agent, "random", cluster=address, **OPTIONS)) == figures(first)

        # Training data, and an exact best response.
        data = DataSet(0, TURN, "random", None)
        (there,), (here,) = (
            data.generate(tmp_path / "there", 2, None, address),
            data.generate(home, 2, 1),
        )
        for one, other in zip(read_shard(there), read_shard(here), strict=True):
            assert (one.value_over_check_down == other.value_over_check_down).all()
        (exact,) = hunl.exploit("always-fold", game=SHORT_GAME, cluster=address)
        assert exact.mbb == 750

        # An attack, whose leaves are fitted on the workers too.
        attack = {"game": "nlfh", "deals": 3, "fit_deals": 4}
        (there,), (here,) = (
            hunl.attack(spec, **attack, **where).attacks
            for where in ({"cluster": address}, {"workers": 1})
        )
        assert (there.samples.tolist(), there.spots) == (here.samples.tolist(), here.spots)

        # An edited module, which the workers cannot see: the files are gone once they are sent.
        write_agent(home, 1020)
        edited = hunl.match(spec, "random", workers=1, **OPTIONS)
        assert edited.mbb != first.mbb

        @contextmanager
        def without_a_shared_disk(*arguments):
            with open_pool(*arguments) as pool:
                for name in ("bot.py", "parts/features.py", "weights.txt"):
                    Path(name).write_text("another machine's file")
                yield pool

        monkeypatch.setattr(runner, "open_pool", without_a_shared_disk)
        assert figures(hunl.match(spec, "random", cluster=address, **OPTIONS)) == figures(edited)

        with monkeypatch.context() as patch:
            patch.setattr("hunl.runtime.workers.cluster.package_digest", lambda: "newer")
            with pytest.raises(ValueError, match="another version of hunl"):
                hunl.match("random", "always-call", cluster=address, **OPTIONS)

        # Last, since the worker stays stuck.
        monkeypatch.setattr(runner, "open_pool", open_pool)
        Path("sleeper.py").write_text(SLEEPER)
        threading.Thread(
            target=press_ctrl_c_once_created, args=(home / "stuck",), daemon=True
        ).start()
        agents = {"slow": "sleeper.py:Sleeper", "caller": "always-call"}
        with pytest.raises(KeyboardInterrupt):
            hunl.tournament(agents, ["fc"], cluster=address, estimator="chips", **OPTIONS)
        assert STOPPED in capsys.readouterr().err


def test_an_address_without_a_scheduler(monkeypatch, tmp_path):
    monkeypatch.setattr("hunl.runtime.workers.cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = "{}:{}".format(*unused.getsockname())
        with pytest.raises(ConnectionError, match=f"no Dask scheduler answers at {address}"):
            hunl.match("random", "always-call", cluster=address, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()
