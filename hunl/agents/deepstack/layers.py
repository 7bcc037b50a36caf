"""The value networks' forward passes, written once for NumPy arrays and torch tensors.

A network reads both ranges, projected on some features of a hand, and gives each player a weight
for each feature. The `soft` network has the features of `hunl.game.strength`. The `dense` one is
the paper's stack of PReLU layers, over buckets.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hunl.game.arrays import Floats
from hunl.game.strength import BINS

Array = Any  # a NumPy array in play, and a torch tensor in training
Shapes = dict[str, tuple[int, ...]]

_POT_INPUTS = 4
_BIN_INPUTS = 7
_ABOVE = np.triu(np.ones((BINS, BINS), dtype=np.float32)) - np.eye(BINS, dtype=np.float32) / 2


def soft_shapes(features: int, width: int = 192, bin_width: int = 32) -> Shapes:
    blocks = features // BINS
    return {
        **_layer("whole.0", _BIN_INPUTS * features + _POT_INPUTS, width),
        **_layer("whole.1", width, width),
        **_layer("whole.2", width, 2 * blocks * 2 * bin_width),
        "bin.0.weight": (_BIN_INPUTS, bin_width),
        "bin.0.bias": (2, blocks, BINS, bin_width),
        **_layer("bin.1", bin_width, bin_width),
    }


def dense_shapes(features: int, width: int, depth: int) -> Shapes:
    sizes = [2 * features + _POT_INPUTS, *[width] * depth, 2 * features]
    shapes: Shapes = {f"dense.{at}.slope": (1,) for at in range(depth)}
    for at in range(depth + 1):
        shapes |= _layer(f"dense.{at}", sizes[at], sizes[at + 1])
    return shapes


def _layer(name: str, inputs: int, outputs: int) -> Shapes:
    return {f"{name}.weight": (inputs, outputs), f"{name}.bias": (outputs,)}


def encode(projected: Floats, uniform: Floats, stakes: Floats, soft: bool) -> Floats:
    """The inputs of `forward`, scaled to about ±1.

    Args:
        projected: [n, player, feature]: the mean features of each normalised range.
        uniform: [n, feature]: the same for all hands alike, which describes the board.
        stakes: [n]: each player's chips in the pot, over the effective stack.
    """
    count, _, features = projected.shape
    logs = np.log(stakes)
    # A pot-sized bet triples the stake, so the tree's shape repeats with that period.
    phase = logs * (2 * math.pi / math.log(3))
    pot = np.column_stack([logs / 2 + 1.5, 2 * stakes, np.sin(phase) / 2, np.cos(phase) / 2])
    if not soft:
        ranges = np.sqrt(projected * np.float32(features)).reshape(count, -1) - 0.7
        return np.hstack([ranges, pot], dtype=np.float32)
    # Rows 0 to 2 describe position 0's range, 3 to 5 position 1's, and 6 the board.
    rows = np.empty((count, _BIN_INPUTS, features), dtype=np.float32)
    above = (projected.reshape(-1, BINS) @ _ABOVE).reshape(projected.shape)
    rows[:, 0:6:3] = 3 * np.sqrt(projected) - 0.5
    rows[:, 1:6:3] = 2 * above - 1
    rows[:, 2:6:3] = np.log(above + np.float32(1e-3)) / 2 + 1
    rows[:, 6] = 3 * np.sqrt(uniform) - 0.5
    return np.hstack([rows.reshape(count, -1), pot], dtype=np.float32)


def forward(weights: Mapping[str, Array], inputs: Array, projected: Array) -> Array:
    """[n, player, feature]: a hand's value is its features times these."""
    outputs = _soft(weights, inputs) if "bin.0.bias" in weights else _dense(weights, inputs)
    outputs = outputs.reshape(projected.shape)
    # The zero-sum correction. Each hand's features sum to what a normalised range's do.
    surplus = (outputs * projected).sum((1, 2)) / projected.sum((1, 2))
    return outputs - surplus[:, None, None]


def _soft(weights: Mapping[str, Array], inputs: Array) -> Array:
    """One small network serves every bin, steered by a larger one that sees all of them."""
    _, blocks, _, width = weights["bin.0.bias"].shape
    whole = _relu(_linear(weights, "whole.1", _relu(_linear(weights, "whole.0", inputs))))
    steering = _linear(weights, "whole.2", whole).reshape(-1, 2, blocks, 2, width)
    by_bin = inputs[:, :-_POT_INPUTS].reshape(-1, _BIN_INPUTS, blocks * BINS).swapaxes(1, 2)
    # Each player's bins see their own range first.
    seen_by = weights["bin.0.weight"][[[0, 1, 2, 3, 4, 5, 6], [3, 4, 5, 0, 1, 2, 6]], :]
    hidden = (by_bin[:, None] @ seen_by).reshape(-1, 2, blocks, BINS, width)
    hidden += weights["bin.0.bias"]
    hidden += steering[:, :, :, :1]
    hidden = _relu(_linear(weights, "bin.1", _relu(hidden).reshape(-1, width)))
    return hidden.reshape(-1, BINS, width) @ (steering[:, :, :, 1] + 0.1).reshape(-1, width, 1)


def _dense(weights: Mapping[str, Array], inputs: Array) -> Array:
    at, hidden = 0, _linear(weights, "dense.0", inputs)
    while f"dense.{at}.slope" in weights:
        slope, at = weights[f"dense.{at}.slope"], at + 1
        hidden = _linear(weights, f"dense.{at}", slope * hidden + (1 - slope) * _relu(hidden))
    return hidden


def _linear(weights: Mapping[str, Array], name: str, inputs: Array) -> Array:
    outputs = inputs @ weights[f"{name}.weight"]
    outputs += weights[f"{name}.bias"]
    return outputs


def _relu(values: Array) -> Array:
    return np.maximum(values, np.float32(0)) if isinstance(values, np.ndarray) else values.relu()
