import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

# pytest-xdist already keeps every core busy, so more threads would only compete.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Triton's interpreter runs the GPU's kernels on a CPU. Set this to 0 to test them on a GPU.
os.environ.setdefault("TRITON_INTERPRET", "1")
# A shell starts background jobs with Ctrl-C ignored, and some tests send it.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _without_notices():
    """Otherwise whichever test compiles the first kernel would find a notice in its stderr."""
    from hunl.runtime.notices import forward_notices

    forward_notices(lambda _: None)


@pytest.fixture(scope="session", autouse=True)
def _without_whole_tables(tmp_path_factory):
    """Building a whole table takes a minute, and the user's own cache is not to be touched."""
    from hunl.game.cards import board_tables

    os.environ["HUNL_CACHE_DIR"] = str(tmp_path_factory.mktemp("tables"))
    board_tables.BUILT_AFTER = 1


@pytest.fixture(scope="session")
def reference_data():
    """The folder of reference data beside the checkout. Tests that use it skip without it."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "hands").is_dir():
        pytest.skip("the reference data is not beside the checkout")
    return folder


@pytest.fixture
def no_pictures():
    """Runs draw no chart and write no TensorBoard pages, which is slow, until `undo` is called."""
    from hunl.evaluation.runs.folder import RunFolder

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(RunFolder, "write_pictures", lambda *_: None)
        yield patch


@pytest.fixture
def users_folder(tmp_path, monkeypatch, no_pictures):
    """An empty current folder, in which runs are quick: one worker, and one flop in `exploit`."""
    import numpy as np

    from hunl.evaluation.best_response import checks, flop_sum
    from hunl.runtime.workers import processes

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(processes.loky, "cpu_count", lambda: 1)
    flops, copies = np.array([[45, 22, 0]]), np.array([22_100])
    monkeypatch.setattr(flop_sum, "flop_groups", lambda _: [(flops, copies)])
    monkeypatch.setattr(checks, "_SAMPLE_FLOPS", flops)


@pytest.fixture
def exploited_parts(monkeypatch):
    """A list of the groups of flops that `exploit` computes in this process."""
    from hunl.evaluation.best_response import flop_sum

    groups, compute = [], flop_sum.Flops.gains

    def counting(*group):
        groups.append(group)
        return compute(*group)

    monkeypatch.setattr(flop_sum.Flops, "gains", counting)
    return groups
