"""Named arrays on disk: safetensors files that say what they hold and in which format."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

Tensors = dict[str, NDArray[Any]]


def write_tensors(path: Path, kind: str, version: int, tensors: Tensors, **facts: Any) -> None:
    """Write the whole file or none of it. `facts` are anything that JSON holds."""
    header = json.dumps({"kind": kind, "format": version, **facts}, sort_keys=True)
    arrays = {name: np.ascontiguousarray(array) for name, array in tensors.items()}
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    partial.write_bytes(save(arrays, {"hunl": header}))
    partial.replace(path)


def read_tensors(path: Path, kind: str, version: int) -> tuple[Tensors, dict[str, Any]]:
    """The arrays and the facts. Raises ValueError for a damaged, foreign or newer file."""
    try:
        with safe_open(path, "numpy") as file:
            facts = json.loads((file.metadata() or {}).get("hunl", "{}"))
            if facts.get("kind") != kind:
                raise ValueError(f"{path} does not hold {kind}")
            if facts["format"] != version:
                raise ValueError(
                    f"{path} has format {facts['format']}, not {version}: upgrade hunl"
                )
            return {name: file.get_tensor(name) for name in file.keys()}, facts  # noqa: SIM118
    except (SafetensorError, json.JSONDecodeError) as error:
        raise ValueError(f"{path} is damaged or is not a safetensors file: {error}") from None
