import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

# The tests already run on every core.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# A shell starts background jobs with Ctrl-C ignored, and some tests send it.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _without_notices():
    """Otherwise whichever test compiles the first kernel would find a notice in its stderr."""
    from hunl.runtime.notices import forward_notices

    forward_notices(lambda _: None)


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
def exploited_parts(monkeypatch):
    """Grows by one for each group of flops that an exact best response takes in this process."""
    from hunl.evaluation import exploit

    parts, real = [], exploit._gains
    monkeypatch.setattr(exploit, "_gains", lambda *part: parts.append(part) or real(*part))
    return parts
