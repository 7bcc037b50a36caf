"""Files that are whole or absent, whenever the process is killed."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

PARTIAL_PREFIX = ".partial-"


def write_whole(path: Path, content: str | bytes) -> None:
    """Replace the file, or raise an OSError that names it and leave it as it was."""
    data = content.encode(errors="replace") if isinstance(content, str) else content
    # Not named after the file, or TensorBoard would read it as events.
    partial = path.with_name(f"{PARTIAL_PREFIX}{os.getpid()}")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(data)
            partial.replace(path)
        except OSError:
            with suppress(OSError):
                partial.unlink()  # it would keep a full disk full
            raise


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Around writes to `path`. An OSError keeps its class, and gains the path and what to do."""
    try:
        yield
    except OSError as error:
        message = (
            f"cannot write {path}: {error.strerror or error}. What was saved before is kept: "
            "once that is mended, the same command resumes"
        )
        raise (OSError(error.errno, message) if error.errno else OSError(message)) from error


def clear_partials(folder: Path) -> None:
    """Remove what killed processes left half written. No other process may be writing there."""
    for left in list(folder.glob(f"**/{PARTIAL_PREFIX}*")):
        left.unlink()
