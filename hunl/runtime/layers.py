"""Layers of networks, written once for NumPy arrays and torch tensors."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

Array = Any  # a NumPy array in play, and a torch tensor in training
Shapes = dict[str, tuple[int, ...]]


def linear_shapes(name: str, inputs: int, outputs: int) -> Shapes:
    """The shapes of the weight and bias of the linear layer `name`."""
    return {f"{name}.weight": (inputs, outputs), f"{name}.bias": (outputs,)}


def linear(weights: Mapping[str, Array], name: str, inputs: Array) -> Array:
    """[n, output]: the linear layer `name` of `weights`, applied to inputs[n, input]."""
    outputs = inputs @ weights[f"{name}.weight"]
    outputs += weights[f"{name}.bias"]
    return outputs


def relu(values: Array) -> Array:
    return np.maximum(values, np.float32(0)) if isinstance(values, np.ndarray) else values.relu()


def dense_shapes(sizes: Sequence[int]) -> Shapes:
    """The shapes for `dense`. `sizes` are the widths of the input, each hidden layer and output."""
    shapes: Shapes = {f"dense.{layer}.slope": (1,) for layer in range(len(sizes) - 2)}
    for layer, pair in enumerate(pairwise(sizes)):
        shapes |= linear_shapes(f"dense.{layer}", *pair)
    return shapes


def dense(weights: Mapping[str, Array], inputs: Array) -> Array:
    """A multilayer perceptron: linear layers with PReLU between them."""
    layer, hidden = 0, linear(weights, "dense.0", inputs)
    while f"dense.{layer}.slope" in weights:
        slope, layer = weights[f"dense.{layer}.slope"], layer + 1
        hidden = linear(weights, f"dense.{layer}", slope * hidden + (1 - slope) * relu(hidden))
    return hidden
