"""Compiled kernels on disk, each in a file that is named after what it was compiled from.

numba's own cache looks only at a kernel's own file, so it serves old machine code after a change to
a function or a constant in another. It also fails where no folder is writable.
"""

import hashlib
import pickle
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import serialize, sigutils
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.misc.appdirs import AppDirs

from hunl.runtime.atomic import write_whole
from hunl.runtime.kernels.key import source_key, target_key
from hunl.runtime.notices import say_once

_CHECKSUM_BYTES = 32
_KEEP_OTHER_VERSIONS_SECONDS = 30 * 24 * 3600
# Made absolute on import, since an agent may change the current folder.
_CHOSEN_FOLDER = Path(numba.config.CACHE_DIR, "hunl").absolute() if numba.config.CACHE_DIR else None


class KernelCache(NullCache):  # type: ignore[misc]
    """The cache of one kernel, with the methods that numba calls.

    A file that cannot be read or written costs a compilation, and is never an error.
    """

    def __init__(self, kernel: Any) -> None:
        self._name = f"{kernel.__module__}.{kernel.__name__}"
        # Read now: by the first call, an upgrade may have replaced the file that was imported.
        self._version = f"{self._name}-{source_key(kernel.__module__)}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The kernel as compiled for `signature`, or None to make numba compile it."""
        context.refresh()
        name = self._file_name(signature, context.codegen())
        for folder in _folders():
            with suppress(OSError):
                content = (folder / name).read_bytes()
                checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if _checksum(name, payload) == checksum:
                    return CompileResult._rebuild(context, *pickle.loads(payload))
        if _writable_folder():
            say_once("compiling kernels, which later runs read from a cache")
        else:
            say_once("compiling kernels; to keep them, set NUMBA_CACHE_DIR to a writable folder")
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Keep what numba has compiled for `signature`."""
        folder = _writable_folder()
        # Code with dynamic globals holds addresses that are valid in this process only.
        if folder is None or compiled.library.has_dynamic_globals or compiled.lifted:
            return
        payload = serialize.dumps(compiled._reduce())
        with suppress(OSError):
            name = self._file_name(signature, compiled.codegen)
            write_whole(folder / name, _checksum(name, payload) + payload)
            self._remove_old_versions(folder)

    def _file_name(self, signature: Any, codegen: Any) -> str:
        argument_types, result_type = sigutils.normalize_signature(signature)
        return f"{self._version}-{target_key([*argument_types, result_type], codegen)}.kernel"

    def _remove_old_versions(self, folder: Path) -> None:
        """Recent versions are kept, since other checkouts that share the folder may use them."""
        for path in folder.glob(f"{self._name}-*"):
            is_old = path.stat().st_mtime < time.time() - _KEEP_OTHER_VERSIONS_SECONDS
            if is_old and not path.name.startswith(self._version):
                path.unlink()


def _checksum(name: str, payload: bytes) -> bytes:
    """It covers the name, as two machines that share a folder may pick the same temporary file."""
    return hashlib.sha256(name.encode() + payload).digest()


@cache
def _folders() -> list[Path]:
    """Where kernels are looked for. A read-only folder may have been filled at installation."""
    if _CHOSEN_FOLDER and _is_writable(_CHOSEN_FOLDER):
        return [_CHOSEN_FOLDER]
    in_package = Path(__file__).parents[2] / "__pycache__" / "kernels"
    in_home = Path(AppDirs(appname="numba", appauthor=False).user_cache_dir, "hunl")
    # For a user who has no home, the last is a relative path that begins with "~".
    return [path for path in (_CHOSEN_FOLDER, in_package, in_home) if path and path.is_absolute()]


@cache
def _writable_folder() -> Path | None:
    return next(filter(_is_writable, _folders()), None)


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
