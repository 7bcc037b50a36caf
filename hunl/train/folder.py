"""What every training run has: a folder of its own, TensorBoard curves and notes of progress."""

import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from tensorboard.summary import Writer

from hunl.agents.loading.registry import versions_of
from hunl.agents.versions import TRAINING_FILE, read_training_record
from hunl.runtime.atomic import clear_partials, write_whole
from hunl.runtime.folders import FolderTakenError, first_change, locked, require_unused

_FORMAT = 1


@contextmanager
def claim_folder(
    folder: Path, agent: str, builds_on: Mapping[str, int] | None = None, **settings: Any
) -> Iterator[None]:
    """Begin a run there, or check that the one in it has these settings, which JSON must hold.

    A new run records the agent's newest version. A run that goes on keeps its own. `builds_on`
    has the versions of other agents' weights that the user gave in place of the shipped ones.
    """
    path, versions = folder / TRAINING_FILE, versions_of(agent)
    wanted = json.loads(json.dumps({"format": _FORMAT, "agent": agent, **settings}))
    if not path.is_file():
        require_unused(folder)
    with locked(folder):
        version = versions.training(folder)  # refuses one that this hunl does not know
        if not path.is_file():
            bases = {**versions[version].builds_on, **(builds_on or {})}
            write_whole(path, json.dumps(wanted | {"version": version, "builds_on": bases}))
        found = read_training_record(path)
        for key, value in wanted.items():
            if change := first_change(key, found.get(key), value):
                raise FolderTakenError(folder, f"holds a run with other settings ({change})")
        clear_partials(folder)
        yield


def resume_path(folder: Path, name: str) -> Path:
    """Not beside the weights, since all files there count as the agent's."""
    return folder / "resume" / f"{name}.safetensors"


def checkpoint_path(folder: Path, iterations: int) -> Path:
    return folder / "checkpoints" / f"{iterations}.safetensors"


def has_more_to_do(folder: Path, done: int, wanted: int) -> bool:
    """Raises FolderTakenError if going on from `done` would replace weights that had more."""
    kept = [int(it.stem) for it in folder.glob("checkpoints/*.safetensors") if it.stem.isdecimal()]
    most = max([done, *kept])
    if most > wanted or (done == wanted and done not in kept):
        raise FolderTakenError(folder, f"already holds {most:,} iterations, so ask for more")
    if len(kept) > 1 and not done:  # a kill can leave one checkpoint ahead of the saved state
        raise FolderTakenError(folder, "cannot go on without its folder `resume`")
    if done:
        say(f"{done:,} of {wanted:,} iterations are done")
    return done < wanted


def even_steps(total: int, count: int) -> list[int]:
    """
    >>> even_steps(10, 3), even_steps(2, 3)
    ([3, 6, 10], [1, 2])
    """
    count = min(count, total)
    return [total * step // count for step in range(1, count + 1)]


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


@contextmanager
def needing_torch(otherwise: str = "") -> Iterator[None]:
    """Around the imports that need it."""
    try:
        yield
    except ImportError as error:
        remedy = f"""run `pip install ".[train]"` in hunl's clone{otherwise}"""
        raise ValueError(f"fitting needs torch ({error}): {remedy}") from None


class Curves:
    """One run under the folder's `tensorboard`."""

    def __init__(self, folder: Path, run: str) -> None:
        self._writer = Writer(str(folder / "tensorboard" / run))

    def add(self, step: int, values: Mapping[str, float]) -> None:
        for tag, value in values.items():
            self._writer.add_scalar(tag, value, step)
        self._writer.flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._writer.close()
