"""Making sure that a run never writes into the folder of another."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import filelock

from hunl.runtime.atomic import PARTIAL_PREFIX, writing

_LOCK = ".lock"


class FolderTakenError(ValueError):
    """The folder holds something other than this run, and was left as it is."""

    def __init__(self, path: Path, why: str) -> None:
        super().__init__(f"{str(path)!r} {why}: a run never overwrites another")


def require_unused(folder: Path) -> None:
    """Raise FolderTakenError unless the folder is new or empty.

    A lock and half-written files do not count: a run that is killed as it begins leaves those.
    """
    leftovers = (_LOCK, PARTIAL_PREFIX)
    if folder.exists() and not (
        folder.is_dir() and all(path.name.startswith(leftovers) for path in folder.iterdir())
    ):
        raise FolderTakenError(folder, "is neither an empty folder nor a run of this command")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Lock the folder against other runs. The system frees the lock if this process is killed."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            held = filelock.FileLock(folder / _LOCK).acquire(blocking=False)
        except filelock.Timeout:
            raise FolderTakenError(folder, "is in use by a run that is still going") from None
    with held:
        yield


def first_change(name: str, saved: Any, wanted: Any) -> str | None:
    """The first difference between a saved and a wanted setting, in words, or None if equal."""
    if saved == wanted:
        return None
    if isinstance(saved, dict) and isinstance(wanted, dict) and saved.keys() == wanted.keys():
        key = next(key for key in saved if saved[key] != wanted[key])
        return first_change(f"{name}: {key}", saved[key], wanted[key])
    return f"{name} was {saved!r:.200} and is now {wanted!r:.200}"
