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

# A header has both of these keys, or neither if the first release wrote it. There are two so that
# damage to one key's name cannot make the file look like one that never had a header checksum.
_HEADER_CRC, _HAS_HEADER_CRC = "header_crc32", "has_header_crc32"


def write_tensors(path: Path, kind: str, version: int, tensors: Tensors, **metadata: Any) -> None:
    """Write the whole file or none of it. `metadata` goes into its header, as JSON."""
    arrays = {name: np.ascontiguousarray(array) for name, array in tensors.items()}
    header = {"kind": kind, "format": version, "crc32": _checksum(arrays), **metadata}
    # A round trip through JSON turns every key into text, so keys sort here as they do on reading.
    write_whole(path, save(arrays, {"hunl": _header_text(json.loads(json.dumps(header)), arrays)}))


def read_tensors(path: Path, kind: str, version: int) -> tuple[Tensors, dict[str, Any]]:
    """The arrays and the metadata. Raises ValueError for a damaged, foreign or newer file.

    Asking the metadata for a key that the file lacks raises ValueError too.
    """
    try:
        with safe_open(path, "numpy") as file:
            text = (file.metadata() or {}).get("hunl", "{}")
            header = json.loads(text, object_hook=lambda found: _Metadata(found, path))
            if not isinstance(header, dict) or not header:
                raise ValueError(f"{path} does not hold {kind}")
            arrays = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
    # TypeError and AttributeError come from a dtype that NumPy lacks.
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


def peek_header(path: Path) -> dict[str, Any]:
    """The whole header, unchecked. It is empty for a file that `read_tensors` could not open."""
    try:
        with safe_open(path, "numpy") as file:
            return dict(json.loads((file.metadata() or {})["hunl"]))
    except (OSError, SafetensorError, KeyError, ValueError, TypeError):
        return {}


class _Metadata(dict[str, Any]):
    """A header's entries. If it has no checksum, a missing key is the only sign of damage."""

    def __init__(self, metadata: dict[str, Any], path: Path) -> None:
        super().__init__(metadata)
        self._path = path

    def __missing__(self, key: str) -> Any:
        raise ValueError(f"{self._path} is damaged: its header lacks {key!r}")


def _header_text(header: dict[str, Any], arrays: Tensors) -> str:
    """The header as JSON, with a checksum of its entries and of each array's dtype and shape."""
    layout = {name: [array.dtype.name, array.shape] for name, array in arrays.items()}
    crc = zlib.crc32(json.dumps([header, layout], sort_keys=True).encode())
    return json.dumps({**header, _HEADER_CRC: crc, _HAS_HEADER_CRC: True}, sort_keys=True)


def _checksum(arrays: Tensors) -> int:
    total = 0
    for name in sorted(arrays):
        total = zlib.crc32(arrays[name].tobytes(), zlib.crc32(name.encode(), total))
    return total
