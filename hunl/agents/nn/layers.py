"""Layers of networks, written once for NumPy arrays and torch tensors."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

Array = Any  # a NumPy array in play, and a torch tensor in training
Shapes = dict[str, tuple[int, ...]]


def linear_shapes(name: str, inputs: int, outputs: int) -> Shapes:
    return {f"{name}.weight": (inputs, outputs), f"{name}.bias": (outputs,)}


def linear(weights: Mapping[str, Array], name: str, inputs: Array) -> Array:
    outputs = inputs @ weights[f"{name}.weight"]
    outputs += weights[f"{name}.bias"]
    return outputs


def relu(values: Array) -> Array:
    return np.maximum(values, np.float32(0)) if isinstance(values, np.ndarray) else values.relu()


def dense_shapes(sizes: Sequence[int]) -> Shapes:
    """From the inputs, through the hidden layers, to the outputs."""
    shapes: Shapes = {f"dense.{at}.slope": (1,) for at in range(len(sizes) - 2)}
    for at, pair in enumerate(pairwise(sizes)):
        shapes |= linear_shapes(f"dense.{at}", *pair)
    return shapes


def dense(weights: Mapping[str, Array], inputs: Array) -> Array:
    """Linear layers with PReLU between them."""
    at, hidden = 0, linear(weights, "dense.0", inputs)
    while f"dense.{at}.slope" in weights:
        slope, at = weights[f"dense.{at}.slope"], at + 1
        hidden = linear(weights, f"dense.{at}", slope * hidden + (1 - slope) * relu(hidden))
    return hidden
