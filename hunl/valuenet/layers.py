"""The value networks' forward passes, written once for NumPy arrays and torch tensors.

Each hand is described by a vector of features. A network's input is each range *projected* on the
features, which is the range-weighted mean of those vectors. Its output is a coefficient for each
player and feature, and a hand's value is the dot product of these with its features.

There are three architectures. The *bucket* network is the paper's stack of PReLU layers, where a
hand's features are 1 for its bucket and 0 elsewhere. The *soft* network is an MLP-Mixer over the
histograms of `hunl.game.cards.strength`, which spread a hand over several bins. The *pooling*
network is a soft network with further layers, whose forward pass is compiled in `pooling.py`. The
shipped ones pool. Plain soft networks are those in users' folders from releases 0.1.0 and 0.2.0.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hunl.game.cards.strength import BINS
from hunl.runtime.layers import (
    Array,
    Shapes,
    dense,
    dense_shapes,
    linear,
    relu,
)
from hunl.valuenet.pooling import pooling_shapes

POT_INPUTS = 4  # the numbers that describe the pot
BLOCK_INPUTS = 7  # the numbers that describe one bin of one histogram, or *block*, of features
# A pooling network gets four more. At deep stacks, even a thousandth of a range decides who can bet
# all-in, so these are logarithms that tell masses apart down to `_FINEST_MASS`.
_POOLING_INPUTS, _FINEST_MASS = BLOCK_INPUTS + 4, 2e-5


def turn_shapes(depth: int) -> Shapes:
    """The shapes of a pooling network's weights on the turn, whose features have four blocks."""
    return pooling_shapes(POT_INPUTS + _POOLING_INPUTS * 4, 4, depth)


def bucket_shapes(buckets: int, width: int, depth: int) -> Shapes:
    """The shapes of a bucket network's weights, with `depth` hidden layers of `width` units."""
    return dense_shapes([2 * buckets + POT_INPUTS, *[width] * depth, 2 * buckets])


def is_soft(weights: Mapping[str, Array]) -> bool:
    return "in.weight" in weights


def is_pooling(weights: Mapping[str, Array]) -> bool:
    return "pool.0.weight" in weights


def encode(
    projected: Array, uniform: Array, stakes: Array, soft: bool, pooling: bool = False, xp: Any = np
) -> Array:
    """The inputs of `forward`, scaled to about ±1: [n, input], or [n, bin, input] if `soft`.

    Args:
        projected: [n, player, feature]: the mean features of each normalised range.
        uniform: [n, feature]: the mean features of a uniform range, which describe the board.
        stakes: [n]: each player's chips in the pot, over the effective stack.
        soft: Whether the inputs are for a soft network or a bucket network.
        pooling: Whether that soft network has pooling layers.
        xp: The module of the arrays: NumPy or torch.
    """
    count, _, features = projected.shape
    floats = {"dtype": xp.float32, "device": projected.device}
    logs = xp.log(stakes)
    # A pot-sized bet triples the stake, so the shape of the betting tree is roughly periodic in
    # the logarithm of the stake. The network is told the phase.
    phase = logs * (2 * math.pi / math.log(3))
    pot = xp.stack([logs / 2 + 1.5, 2 * stakes, xp.sin(phase) / 2, xp.cos(phase) / 2])
    if not soft:
        ranges = xp.sqrt(projected * features).reshape(count, -1) - 0.7
        return xp.asarray(xp.hstack([ranges, pot.T]), **floats)
    # The array is built with the situations on its last axis, since NumPy is slow on short rows.
    masses = xp.empty((features // BINS, 2, BINS, count), **floats)
    masses[:] = xp.moveaxis(projected.reshape(count, 2, -1, BINS), (0, 2), (3, 0))
    # The mass in the stronger bins, plus half of each bin's own.
    stronger = (xp.tril(xp.ones((BINS, BINS), **floats)) - xp.eye(BINS, **floats) / 2) @ masses
    per_block = _POOLING_INPUTS if pooling else BLOCK_INPUTS
    inputs = xp.empty((POT_INPUTS + per_block * len(masses), BINS, count), **floats)
    inputs[:POT_INPUTS] = pot[:, None]
    blocks = inputs[POT_INPUTS:].reshape(-1, per_block, BINS, count)
    blocks[:, 0:2] = 3 * xp.sqrt(masses) - 0.5
    blocks[:, 2:4] = 2 * stronger - 1
    blocks[:, 4:6] = xp.log(stronger + 1e-3) / 2 + 1
    blocks[:, 6] = 3 * xp.sqrt(uniform.T).reshape(-1, BINS, count) - 0.5
    if pooling:
        blocks[:, 7:9] = xp.log(stronger + _FINEST_MASS) / 3 + 1.5
        blocks[:, 9:11] = xp.log(masses + _FINEST_MASS) / 3 + 1.5
    return inputs.swapaxes(0, 2)


def forward(weights: Mapping[str, Array], inputs: Array, projected: Array) -> Array:
    """[n, player, feature]: the coefficients, whose dot product with its features values a hand."""
    outputs = _soft(weights, inputs) if is_soft(weights) else dense(weights, inputs)
    return to_zero_sum(outputs.reshape(projected.shape), projected)


def to_zero_sum(outputs: Array, projected: Array) -> Array:
    """The paper's correction, which makes the two players' mean values cancel.

    All hands' features have the same sum, so lowering every coefficient by one amount lowers every
    hand's value equally.
    """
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
    layer = 0
    while f"across.{layer}.weight" in weights:
        mixed = weights[f"across.{layer}.weight"] @ hidden
        mixed += hidden
        step = relu(mixed.reshape(-1, width) @ weights[f"within.{layer}.weight"])
        step = (step @ weights[f"back.{layer}.weight"]).reshape(BINS, -1)
        step += hidden
        hidden, layer = step, layer + 1
    outputs = linear(weights, "out", hidden.reshape(-1, width))
    return outputs.reshape(BINS, len(inputs), 2, -1).swapaxes(0, 1).swapaxes(1, 2).swapaxes(2, 3)
