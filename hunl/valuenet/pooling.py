"""The *pooling* network: a mixer over the bins of strength that also takes means over the ranges.

A counterfactual value is a sum over the opponent's range. A plain mixer has to learn such products
of a range and a hidden value from data, and these layers are given them. With `hidden[bin]` as a
row of channels, each layer computes:

    mixed[bin] = hidden[bin] + Σ across[bin, other] * hidden[other]
    means[bin] = the mean of hidden[other], weighted by attention[bin, other] * masses[other]
    hidden[bin] += relu(mixed[bin] @ within + means[bin] @ pool) @ back

Channel c belongs to *head* c % 16. Each head has its own `across` and `attention`, and takes its
`masses` from one histogram of one range. So a head is one lane of the processor's vectors.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from hunl.game.cards.strength import BINS
from hunl.runtime.arrays import Floats
from hunl.runtime.kernels.jit import kernel
from hunl.runtime.kernels.products import BLOCK, multiply
from hunl.runtime.kernels.simd import (
    WIDE_LANES,
    aligned_zeros,
    get_wide,
    if_above,
    inlined,
    put,
    splat_wide,
    vector_kernel,
)
from hunl.runtime.layers import Shapes, linear_shapes

HEADS, WIDTH = WIDE_LANES, 64
VECTORS = WIDTH // HEADS  # in one row of channels
TOGETHER = BLOCK  # situations that go through the layers at once
ROWS = BINS * TOGETHER

POOLED_BLOCKS = 4  # the histograms of each range that heads weight by
LEAST_MASS = 1e-4  # added to each bin, so that a mean over empty bins is still defined

# Without reference counts, a function can return a view only if it is pasted into its caller.
_view = kernel(_nrt=False, inline="always")


class Layers(NamedTuple):
    """The weights as the kernels read them. Columns are padded with 0."""

    first: Floats  # [input, channel]
    first_bias: Floats  # [bin × situation, channel]
    across: Floats  # [layer, bin, other bin, head], with 1 added where the two are the same
    attention: Floats  # [layer, bin, other bin, head]
    within: Floats  # [layer, channel, channel]
    pool: Floats
    back: Floats
    last: Floats  # [channel, player × block]
    last_bias: Floats  # [player × block]


class Activations(NamedTuple):
    """What a layer computes for `TOGETHER` situations. A row is one bin of one situation."""

    inputs: Floats  # [row, input]
    masses: Floats  # [row, head]
    scales: Floats  # [row, head]: 1 over the total weight in `means`
    hidden: Floats  # [row, channel]
    mixed: Floats
    weighted: Floats  # `hidden` times `masses`
    means: Floats
    active: Floats  # after the ReLU
    outputs: Floats  # [row, player × block]


def pooling_shapes(inputs: int, blocks: int, depth: int) -> Shapes:
    """The shapes of the weights, for `inputs` numbers to a bin and `blocks` histograms."""
    shapes: Shapes = {
        "in.weight": (inputs, WIDTH),
        "in.bias": (BINS, WIDTH),
        **linear_shapes("out", WIDTH, 2 * blocks),
    }
    for layer in range(depth):
        shapes[f"across.{layer}.weight"] = shapes[f"pool.{layer}.logits"] = (BINS, BINS, HEADS)
        shapes |= {f"{name}.{layer}.weight": (WIDTH, WIDTH) for name in ("within", "pool", "back")}
    return shapes


def depth_of(weights: Iterable[str]) -> int:
    """The number of pooling layers, which is 0 in the other architectures."""
    return sum(name.endswith("logits") for name in weights)


def first_logits() -> Floats:
    """Those of an untrained layer: half the heads look at stronger bins, and half at weaker."""
    weaker_by = np.arange(BINS) - np.arange(BINS)[:, None]
    logits = np.minimum([-weaker_by, weaker_by], 0) / 2
    return logits.transpose(1, 2, 0).repeat(HEADS // 2, axis=2).astype(np.float32)


def pack(weights: Mapping[str, Floats]) -> Layers:
    """Raises KeyError or ValueError if these are not a pooling network's weights."""
    depth = depth_of(weights)
    inputs, outputs = len(weights["in.weight"]), len(weights["out.bias"])
    shapes = {name: array.shape for name, array in weights.items()}
    if shapes != pooling_shapes(inputs, outputs // 2, depth) or outputs > WIDTH:
        raise ValueError("the weights do not have the shapes of a pooling network")

    def stacked(name: str) -> Floats:
        return np.array([weights[name.format(layer)] for layer in range(depth)])

    return Layers(
        _aligned(weights["in.weight"], inputs + -inputs % BLOCK, WIDTH),
        _aligned(weights["in.bias"].repeat(TOGETHER, axis=0)),
        _aligned(stacked("across.{}.weight") + np.eye(BINS, dtype=np.float32)[..., None]),
        _aligned(np.exp(2 * stacked("pool.{}.logits"))),
        _aligned(stacked("within.{}.weight")),
        _aligned(stacked("pool.{}.weight")),
        _aligned(stacked("back.{}.weight")),
        _aligned(weights["out.weight"], WIDTH, WIDTH),
        _aligned(weights["out.bias"]),
    )


def _aligned(array: Floats, *padded_shape: int) -> Floats:
    copy = aligned_zeros(*padded_shape or array.shape)
    copy[tuple(map(slice, array.shape))] = array
    return copy


def coefficients(layers: Layers, inputs: Floats, projected: Floats) -> Floats:
    """[n, player, feature], as `layers.forward` gives them for the other architectures."""
    count, _, features = projected.shape
    fits = inputs.shape[:2] == (count, BINS) and 0 <= len(layers.first) - inputs.shape[2] < BLOCK
    if not fits or 2 * features != BINS * len(layers.last_bias):
        raise ValueError("the network is for other features than these")
    found = np.empty(projected.shape, dtype=np.float32)
    inputs, projected = (np.ascontiguousarray(each, np.float32) for each in (inputs, projected))
    masses, scales = aligned_zeros(2, ROWS, HEADS)
    masses[:] = 1  # a place that holds no situation must not divide by 0
    rows = aligned_zeros(ROWS, len(layers.first))
    state = Activations(rows, masses, scales, *aligned_zeros(6, ROWS, WIDTH))
    _fill_coefficients(layers, state, inputs, projected, found)
    return found


@vector_kernel
def _fill_coefficients(
    layers: Layers, state: Activations, inputs: Floats, projected: Floats, found: Floats
) -> None:
    for first in range(0, len(inputs), TOGETHER):
        places = min(TOGETHER, len(inputs) - first)
        for place in range(places):
            take_in(state, place, inputs[first + place], projected[first + place])
        run_layers(layers, state)
        for place in range(places):
            read_out(layers, state, place, projected[first + place], found[first + place])


@vector_kernel
def take_in(state: Activations, place: int, inputs: Floats, projected: Floats) -> None:
    """Put one situation, as inputs[bin, input] and projected[player, feature], in its rows."""
    for index in range(BINS):
        row = index * TOGETHER + place
        for column in range(inputs.shape[1]):
            state.inputs[row, column] = inputs[index, column]
        for head in range(HEADS):
            feature = head // 2 % POOLED_BLOCKS * BINS + index
            state.masses[row, head] = projected[head % 2, feature] + np.float32(LEAST_MASS)


@vector_kernel
def run_layers(layers: Layers, state: Activations) -> None:
    _, _, scales, hidden, mixed, weighted, means, active, _ = state
    multiply(by_row(hidden), state.inputs, by_row(layers.first), by_row(layers.first_bias))
    for layer in range(len(layers.back)):
        multiply(by_bin(mixed), layers.across[layer], by_bin(hidden), None)
        scale_heads(weighted, hidden, state.masses)
        multiply(by_bin(means), layers.attention[layer], by_bin(weighted), None)
        multiply(by_bin(scales), layers.attention[layer], by_bin(state.masses), None)
        for row in range(ROWS):
            put(scales, row, splat_wide(1) / get_wide(scales, row))
        scale_heads(means, means, scales)
        multiply(by_row(active), mixed, by_row(layers.within[layer]), None)
        multiply(by_row(active), means, by_row(layers.pool[layer]), by_row(active))
        for index in range(ROWS * VECTORS):  # the ReLU
            value, zero = get_wide(active, index), splat_wide(0)
            put(active, index, if_above(value, zero, value, zero))
        multiply(by_row(hidden), active, by_row(layers.back[layer]), by_row(hidden))
    multiply(by_row(state.outputs), hidden, by_row(layers.last), None)


@vector_kernel
def read_out(
    layers: Layers, state: Activations, place: int, projected: Floats, found: Floats
) -> None:
    """Fill found[player, feature] with one situation's coefficients, corrected to a zero sum."""
    blocks, surplus, total = found.shape[1] // BINS, 0.0, 0.0
    for column in range(2 * blocks):
        player, first = column // blocks, column % blocks * BINS
        for index in range(BINS):
            value = state.outputs[index * TOGETHER + place, column] + layers.last_bias[column]
            found[player, first + index] = value
            surplus += value * projected[player, first + index]
            total += projected[player, first + index]
    for player in range(2):
        for feature in range(found.shape[1]):
            found[player, feature] -= np.float32(surplus / total)


@_view
def by_row(matrix: Floats) -> Floats:
    """[row, channel] as vectors, for a product over channels."""
    return matrix.reshape(len(matrix), VECTORS, HEADS)


@_view
def by_bin(matrix: Floats) -> Floats:
    """[row, channel or head] as vectors with one row for each bin, for a product over bins."""
    return matrix.reshape(BINS, matrix.size // (BINS * HEADS), HEADS)


@inlined
def scale_heads(out: Floats, matrix: Floats, factors: Floats) -> None:
    """`out[row, channel] = matrix[row, channel] * factors[row, its head]`."""
    for index in range(ROWS * VECTORS):
        put(out, index, get_wide(matrix, index) * get_wide(factors, index // VECTORS))
