"""Reading what a training left: an agent's weights, their game, and the folder's record."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from hunl.game.rules import Game
from hunl.runtime.tensors import Tensors, read_tensors

TRAINING_FILE = "training.json"
"""The file in which a training folder records its agent, version and settings."""


def read_training_record(folder: Path) -> dict[str, Any]:
    """The folder's `TRAINING_FILE`, or nothing if it has none. Raises ValueError if damaged."""
    path = folder / TRAINING_FILE
    try:
        # Release 0.1.0 recorded no version.
        return {"version": 1, **json.loads(path.read_text())} if path.is_file() else {}
    except (ValueError, TypeError):
        raise ValueError(f"{path} is damaged") from None


def weights_file(path: Path, agent: str) -> Path:
    """`path`, or the agent's file in it if it is a folder. Raises ValueError if that is missing."""
    path = path / f"{agent}.safetensors" if path.is_dir() else path
    if not path.is_file():
        raise ValueError(f"{path} is missing: `hunl train {agent}` makes it")
    return path


def read_weights(
    path: Path, agent: str, kind: str, file_format: int
) -> tuple[Tensors, dict[str, Any]]:
    """As `read_tensors`, in 32-bit floats, from the agent's `weights_file`."""
    weights, metadata = read_tensors(weights_file(path, agent), kind, file_format)
    return {name: array.astype(np.float32) for name, array in weights.items()}, metadata


def stored_game(metadata: dict[str, Any], path: Path) -> Game:
    """The game in `metadata`, the header of the file at `path`.

    Raises:
        ValueError: If it is no valid game. The first release's headers have no checksum, so damage
            to one may show only here.
    """
    try:
        return Game(**metadata["game"])
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged: its header names no game: {error}") from None
