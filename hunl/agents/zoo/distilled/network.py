"""The distilled network, written once for NumPy arrays and torch tensors, and its file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hunl.agents.weights import read_weights
from hunl.agents.zoo.distilled.inputs import INPUTS
from hunl.runtime.layers import Array, Shapes, linear, linear_shapes, relu
from hunl.runtime.tensors import Tensors, write_tensors

FILE_NAME = "distilled.safetensors"

BETS = (0.25, 0.5, 0.75, 1, 1.5, 2, 2.5)
"""The pot fractions of its outputs, which are those of an environment with these `bets`."""
CHOICES = len(BETS) + 3

_KIND, _FORMAT = "a distilled policy", 1


def network_shapes(width: int, blocks: int) -> Shapes:
    shapes = linear_shapes("in", INPUTS, width) | linear_shapes("out", width, CHOICES)
    for block in range(blocks):
        shapes |= linear_shapes(f"block.{block}.first", width, width)
        shapes |= linear_shapes(f"block.{block}.second", width, width)
    return shapes


def logits(weights: Mapping[str, Array], inputs: Array) -> Array:
    """[n, choice], from a residual perceptron."""
    hidden, block = linear(weights, "in", inputs), 0
    while f"block.{block}.first.weight" in weights:
        step = relu(linear(weights, f"block.{block}.first", relu(hidden)))
        step = linear(weights, f"block.{block}.second", step)
        step += hidden
        hidden, block = step, block + 1
    return linear(weights, "out", relu(hidden))


def read_network(path: Path) -> tuple[Tensors, dict[str, Any]]:
    """The weights and how they were trained, from a file or the folder of `hunl train distilled`.

    Raises:
        ValueError: If the file is missing or damaged.
    """
    return read_weights(path, "distilled", _KIND, _FORMAT)


def write_network(path: Path, weights: Tensors, **metadata: Any) -> None:
    write_tensors(path, _KIND, _FORMAT, weights, **metadata)
