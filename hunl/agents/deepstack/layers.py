"""The value networks' forward passes, written once for NumPy arrays and torch tensors.

A network reads both ranges, projected on some features of a hand, and gives each player a weight
for each feature. The *soft* network has the features of `hunl.game.strength`. The other is the
paper's stack of PReLU layers, over buckets.
"""

import math
from collections.abc import Mapping

import numpy as np

from hunl.agents.nn.layers import Array, Shapes, dense, dense_shapes, linear, linear_shapes, relu
from hunl.game.arrays import Floats
from hunl.game.strength import BINS

POT_INPUTS = 4
BLOCK_INPUTS = 7

_SOFT_SIZE = 48, 4  # its width and depth
_ABOVE = np.tril(np.ones((BINS, BINS), dtype=np.float32)) - np.eye(BINS, dtype=np.float32) / 2


def soft_shapes(blocks: int) -> Shapes:
    width, depth = _SOFT_SIZE
    shapes: Shapes = {
        "in.weight": (POT_INPUTS + BLOCK_INPUTS * blocks, width),
        "in.bias": (BINS, 1, width),
        **linear_shapes("out", width, 2 * blocks),
    }
    for at in range(depth):
        shapes |= {
            f"across.{at}.weight": (BINS, BINS),
            f"within.{at}.weight": (width, width),
            f"back.{at}.weight": (width, width),
        }
    return shapes


def bucket_shapes(buckets: int, width: int, depth: int) -> Shapes:
    return dense_shapes([2 * buckets + POT_INPUTS, *[width] * depth, 2 * buckets])


def is_soft(weights: Mapping[str, Array]) -> bool:
    return "in.weight" in weights


def encode(projected: Floats, uniform: Floats, stakes: Floats, soft: bool) -> Floats:
    """The inputs of `forward`, scaled to about ±1: [n, input], or [n, bin, input] if `soft`.

    Args:
        projected: [n, player, feature]: the mean features of each normalised range.
        uniform: [n, feature]: the same for all hands alike, which describes the board.
        stakes: [n]: each player's chips in the pot, over the effective stack.
    """
    count, _, features = projected.shape
    logs = np.log(stakes)
    # A pot-sized bet triples the stake, so the tree's shape repeats with that period.
    phase = logs * (2 * math.pi / math.log(3))
    pot = np.array([logs / 2 + 1.5, 2 * stakes, np.sin(phase) / 2, np.cos(phase) / 2])
    if not soft:
        ranges = np.sqrt(projected * np.float32(features)).reshape(count, -1) - 0.7
        return np.hstack([ranges, pot.T], dtype=np.float32)
    # The situations come last while it is built, since NumPy is slow on short rows.
    masses = np.ascontiguousarray(projected.reshape(count, 2, -1, BINS).transpose(2, 1, 3, 0))
    above = _ABOVE @ masses
    inputs = np.empty((POT_INPUTS + BLOCK_INPUTS * len(masses), BINS, count), dtype=np.float32)
    inputs[:POT_INPUTS] = pot[:, None]
    blocks = inputs[POT_INPUTS:].reshape(-1, BLOCK_INPUTS, BINS, count)
    blocks[:, 0:2] = 3 * np.sqrt(masses) - 0.5
    blocks[:, 2:4] = 2 * above - 1
    blocks[:, 4:6] = np.log(above + np.float32(1e-3)) / 2 + 1
    blocks[:, 6] = 3 * np.sqrt(uniform.T).reshape(-1, BINS, count) - 0.5
    return inputs.T


def forward(weights: Mapping[str, Array], inputs: Array, projected: Array) -> Array:
    """[n, player, feature]: a hand's value is its features times these."""
    outputs = _soft(weights, inputs) if is_soft(weights) else dense(weights, inputs)
    outputs = outputs.reshape(projected.shape)
    # The zero-sum correction. Each hand's features sum to what a normalised range's do.
    surplus = (outputs * projected).sum((1, 2)) / projected.sum((1, 2))
    return outputs - surplus[:, None, None]


def _soft(weights: Mapping[str, Array], inputs: Array) -> Array:
    """An MLP-Mixer (Tolstikhin et al., 2021) over the bins of strength.

    Steps across the bins alternate with one small network that serves every bin, so what it learns
    about one strength carries over to the others.
    """
    width = weights["in.weight"].shape[1]
    hidden = inputs.swapaxes(0, 1).reshape(-1, inputs.shape[2]) @ weights["in.weight"]
    hidden = (hidden.reshape(BINS, -1, width) + weights["in.bias"]).reshape(BINS, -1)
    at = 0
    while f"across.{at}.weight" in weights:
        mixed = weights[f"across.{at}.weight"] @ hidden
        mixed += hidden
        step = relu(mixed.reshape(-1, width) @ weights[f"within.{at}.weight"])
        step = (step @ weights[f"back.{at}.weight"]).reshape(BINS, -1)
        step += hidden
        hidden, at = step, at + 1
    outputs = linear(weights, "out", hidden.reshape(-1, width))
    return outputs.reshape(BINS, len(inputs), 2, -1).swapaxes(0, 1).swapaxes(1, 2).swapaxes(2, 3)
