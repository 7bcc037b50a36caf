"""Named arrays on disk: safetensors files that say what they hold and in which format."""

import json
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from hunl.runtime.atomic import write_whole

Tensors = dict[str, NDArray[Any]]

# A header has both of these or, if the first release wrote it, neither. With only one key, a
# changed byte in its name would pass the file off as one that has no checksum to check.
_HEADER_CRC, _HAS_HEADER_CRC = "header_crc32", "has_header_crc32"


def write_tensors(path: Path, kind: str, version: int, tensors: Tensors, **facts: Any) -> None:
    """Write the whole file or none of it. `facts` are anything that JSON holds."""
    arrays = {name: np.ascontiguousarray(array) for name, array in tensors.items()}
    header = {"kind": kind, "format": version, "crc32": _checksum(arrays), **facts}
    # Through JSON first, so that keys are sorted as the text that a reader finds.
    write_whole(path, save(arrays, {"hunl": _header_text(json.loads(json.dumps(header)), arrays)}))


def read_tensors(path: Path, kind: str, version: int) -> tuple[Tensors, dict[str, Any]]:
    """The arrays and the facts. Raises ValueError for a damaged, foreign or newer file.

    Asking the facts for one that the file lacks raises ValueError too.
    """
    try:
        with safe_open(path, "numpy") as file:
            text = (file.metadata() or {}).get("hunl", "{}")
            header = json.loads(text, object_hook=lambda found: _Facts(found, path))
            if not isinstance(header, dict) or not header:
                raise ValueError(f"{path} does not hold {kind}")
            arrays = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
    # The last two are for a type of number that numpy lacks.
    except (SafetensorError, json.JSONDecodeError, TypeError, AttributeError) as error:
        raise ValueError(f"{path} is damaged or is not a safetensors file: {error}") from None
    checks = [header.pop(key) for key in (_HEADER_CRC, _HAS_HEADER_CRC) if key in header]
    if checks and text != _header_text(header, arrays):
        raise ValueError(f"{path} is damaged: its header's checksum is wrong")
    if header.pop("kind", None) != kind:
        raise ValueError(f"{path} does not hold {kind}")
    if (found := header["format"]) != version:
        raise ValueError(f"{path} has format {found}, not {version}: upgrade hunl")
    if header["crc32"] != _checksum(arrays):
        raise ValueError(f"{path} is damaged: its checksum is wrong")
    del header["format"], header["crc32"]
    return arrays, header


class _Facts(dict[str, Any]):
    """In a header without a checksum, a damaged name shows only when its fact is asked for."""

    def __init__(self, facts: dict[str, Any], path: Path) -> None:
        super().__init__(facts)
        self._path = path

    def __missing__(self, key: str) -> Any:
        raise ValueError(f"{self._path} is damaged: its header lacks {key!r}")


def _header_text(header: dict[str, Any], arrays: Tensors) -> str:
    """With a checksum of its facts, and of each array's type and shape."""
    layout = {name: [array.dtype.name, array.shape] for name, array in arrays.items()}
    crc = zlib.crc32(json.dumps([header, layout], sort_keys=True).encode())
    return json.dumps({**header, _HEADER_CRC: crc, _HAS_HEADER_CRC: True}, sort_keys=True)


def _checksum(arrays: Tensors) -> int:
    total = 0
    for name in sorted(arrays):
        total = zlib.crc32(arrays[name].tobytes(), zlib.crc32(name.encode(), total))
    return total
