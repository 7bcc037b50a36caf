"""What every training run has: a folder of its own, TensorBoard curves and notes of progress."""

import json
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any, Self

import loky
import numpy as np
from tensorboard.summary import Writer

from hunl.agents.loading.registry import version_of
from hunl.agents.weights import TRAINING_FILE, read_training_record
from hunl.runtime.atomic import clear_partials, write_whole, writing
from hunl.runtime.folders import FolderTakenError, first_change, locked, require_unused
from hunl.runtime.tensors import Tensors, write_tensors
from hunl.runtime.workers.processes import open_pool, with_progress

SHARD_FORMAT = 1

_FORMAT = 1
# The value of each setting in folders from a release that did not record it.
_UNRECORDED: dict[str, dict[str, Any]] = {
    "deep-cfr": {"hands": 1, "joint_width": 64, "relations": False},
    "belief-search": {"depth": 6, "device": "cpu"},
    "deepstack": {"guide": "shipped"},
}
# Release 0.2.0 recorded its shipped networks by their fingerprints. A guide only chooses the
# situations to solve, so such a run goes on with those that ship now.
_SHIPPED_GUIDES = (
    "663ff832683ee09a-0ff9852b28d72cee-d1afe3ada4179df5",
    "60f6313dd9945b10-e804d270576e77cb-5cac4047e0c9ad2e",
)


@dataclass(frozen=True)
class Training(ABC):
    """The settings of one run. Each is a flag of its command, whose help these docstrings give.

    Attributes:
        out: A new or empty folder. The same command resumes there.
        seed: Fixes all random draws.
        workers: Cores to use. By default, all.
    """

    out: Path
    _: KW_ONLY
    seed: int = 0
    workers: int | None = None

    @abstractmethod
    def run(self) -> None:
        """Train, or go on training.

        Raises:
            ValueError: For invalid settings, or if a fit lacks torch or its device.
            FolderTakenError: If the folder is in use, has other settings or has had more training.
        """

    @property
    def cores(self) -> int:
        return self.workers or int(loky.cpu_count())

    def require_at_least(self, **least: int) -> None:
        """Raises ValueError if one of these settings, or a number in it, is less."""
        for name, limit in least.items():
            value = getattr(self, name)
            if value is not None and (lowest := np.min(value, initial=limit)) < limit:
                flag = "--" + name.replace("_", "-")
                raise ValueError(f"{flag} must be {limit} or more, not {lowest}")


@contextmanager
def claim_folder(folder: Path, agent: str, **settings: Any) -> Iterator[None]:
    """Lock a folder, and begin a run there or check that the run in it has these settings.

    Args:
        folder: A new or empty one, or that of an earlier run.
        agent: The name of the built-in agent that is trained.
        **settings: All that must not change while the run goes on, as values that JSON can hold.

    Raises:
        FolderTakenError: If the folder is in use, holds other files or has other settings.
        ValueError: If its record is damaged, or is from a later hunl.
    """
    path, version = folder / TRAINING_FILE, version_of(agent)
    wanted = json.loads(json.dumps({"format": _FORMAT, "agent": agent, **settings}))
    if not path.is_file():
        require_unused(folder)
    with locked(folder):
        if not path.is_file():
            write_whole(path, json.dumps(wanted | {"version": version}))
        found = _upgraded(read_training_record(folder))
        if found.get("agent") == agent and found["version"] not in range(1, version + 1):
            raise ValueError(f"{path} is of version {found['version']!r}: upgrade hunl")
        for key, value in wanted.items():
            if change := first_change(key, found.get(key), value):
                raise FolderTakenError(folder, f"holds a run with other settings ({change})")
        clear_partials(folder)
        yield


def _upgraded(record: dict[str, Any]) -> dict[str, Any]:
    """An earlier release's record in today's form. Its file stays: runs hold a digest of it."""
    record = _UNRECORDED.get(str(record.get("agent")), {}) | record
    return record | {"guide": "shipped"} if record.get("guide") in _SHIPPED_GUIDES else record


def resume_path(folder: Path, name: str) -> Path:
    """Where a run saves its unfinished state.

    That is a subfolder, because every file beside the weights enters the digest by which stored
    evaluation runs recognise the agent.
    """
    return folder / "resume" / f"{name}.safetensors"


def checkpoint_path(folder: Path, iterations: int) -> Path:
    return folder / "checkpoints" / f"{iterations}.safetensors"


def has_more_to_do(folder: Path, done: int, wanted: int) -> bool:
    """Whether a run whose saved state has `done` iterations must go on to reach `wanted`.

    Raises FolderTakenError if going on would replace weights that have had more training.
    """
    names = (path.stem for path in folder.glob("checkpoints/*.safetensors"))
    kept = [int(name) for name in names if name.isdecimal()]
    most = max([done, *kept])
    if most > wanted or (done == wanted and done not in kept):
        raise FolderTakenError(folder, f"already holds {most:,} iterations, so ask for more")
    if len(kept) > 1 and not done:  # a kill can leave one checkpoint ahead of the saved state
        raise FolderTakenError(folder, "cannot go on without its folder `resume`")
    if done:
        say(f"{done:,} of {wanted:,} iterations are done")
    return done < wanted


def make_shards(
    stem: Path,
    count: int,
    make: Callable[[int], Tensors],
    kind: str,
    workers: int | None,
    cluster: str | None,
    **metadata: Any,
) -> list[Path]:
    """The first `count` files of a series of data. The workers `make(index)` each missing one."""
    paths = [Path(f"{stem}-{index:05}.safetensors") for index in range(count)]
    if missing := [index for index, path in enumerate(paths) if not path.exists()]:
        with open_pool(workers, cluster) as pool:
            made = pool.starmap(_timed, ((make, index) for index in missing))
            shown = with_progress(made, len(missing), stem.name)
            for index, (tensors, seconds) in zip(missing, shown, strict=True):
                write_tensors(
                    paths[index], kind, SHARD_FORMAT, tensors, core_seconds=seconds, **metadata
                )
    return paths


def _timed(make: Callable[[int], Tensors], index: int) -> tuple[Tensors, float]:
    began = time.thread_time()
    return make(index), time.thread_time() - began


def even_steps(total: int, count: int) -> list[int]:
    """The iterations at which to keep `count` evenly spaced checkpoints, the last at `total`.

    >>> even_steps(10, 3), even_steps(2, 3)
    ([3, 6, 10], [1, 2])
    """
    count = min(count, total)
    return [total * step // count for step in range(1, count + 1)]


def say(text: str) -> None:
    """Note progress on standard error."""
    print(text, file=sys.stderr, flush=True)


@contextmanager
def needing_torch(otherwise: str = "") -> Iterator[None]:
    """Turn a failed import of torch into advice. `otherwise` is appended, as another way out."""
    try:
        yield
    except ImportError as error:
        remedy = f"""run `pip install ".[train]"` in hunl's clone{otherwise}"""
        raise ValueError(f"fitting needs torch ({error}): {remedy}") from None


class Curves:
    """TensorBoard curves in `folder/tensorboard/run`. A failed write's OSError names that path."""

    def __init__(self, folder: Path, run: str) -> None:
        self._path = folder / "tensorboard" / run
        with writing(self._path):
            self._writer = Writer(str(self._path))

    def add(self, step: int, values: Mapping[str, float]) -> None:
        with writing(self._path):
            for tag, value in values.items():
                self._writer.add_scalar(tag, value, step)
            self._writer.flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with writing(self._path):
            self._writer.close()
