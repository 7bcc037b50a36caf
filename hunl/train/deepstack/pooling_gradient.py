"""A pooling network's loss and its gradient, by hand, which is several times quicker than torch."""

from collections.abc import Mapping
from concurrent.futures import Executor

import numpy as np

from hunl.agents.deepstack.pooling import (
    HEADS,
    ROWS,
    TOGETHER,
    VECTORS,
    WIDTH,
    Activations,
    Layers,
    by_bin,
    by_row,
    keep_active,
    pack,
    read_out,
    run_layers,
    scale_heads,
    take_in,
)
from hunl.game.arrays import Floats, Ints
from hunl.game.strength import BINS
from hunl.runtime.jit import kernel
from hunl.runtime.tensors import Tensors
from hunl.solver.products import multiply
from hunl.solver.simd import aligned_zeros, get_wide, inlined, put, splat_wide, vector_kernel
from hunl.train.deepstack.rows import Rows

PARTS = 2
"""Each batch is split in so many, however many threads there are, so that it rounds alike."""


def loss_and_gradients(
    weights: Mapping[str, Floats], rows: Rows, chosen: Ints, threads: Executor | None = None
) -> tuple[float, Tensors]:
    """The mean Huber loss per hand of the `chosen` rows, and its gradient for each weight."""
    layers = pack(weights)
    # On the way back, each product is with the transposed weights.
    backwards = layers._replace(
        across=layers.across.swapaxes(1, 2),
        attention=layers.attention.swapaxes(1, 2),
        **{name: _transposed(getattr(layers, name)) for name in ("within", "pool", "back", "last")},
    )
    share = 1 / (len(chosen) * rows.targets[0].size)

    def of_part(part: Ints) -> tuple[float, Layers]:
        sums = Layers._make(aligned_zeros(*array.shape) for array in layers)
        state, slopes = Activations.new(layers, len(layers.back)), Activations.new(layers, 1)
        scratch = aligned_zeros(2, *rows.projected.shape[1:])
        spaces = state, slopes, scratch, sums
        return _add_gradients(layers, backwards, rows, part, share, *spaces), sums

    apply = threads.map if threads else map
    (loss, sums), *others = apply(of_part, np.array_split(chosen, PARTS))
    for other_loss, other_sums in others:
        loss += other_loss
        for total, more in zip(sums, other_sums, strict=True):
            total += more
    gradients = {
        "in.weight": sums.first[: len(weights["in.weight"])],
        "in.bias": sums.first_bias.reshape(BINS, TOGETHER, WIDTH).sum(axis=1),
        "out.weight": sums.last[:, : len(sums.last_bias)].copy(),
        "out.bias": sums.last_bias,
    }
    for layer in range(len(layers.back)):
        gradients[f"pool.{layer}.logits"] = 2 * layers.attention[layer] * sums.attention[layer]
        for name in ("across", "within", "pool", "back"):
            gradients[f"{name}.{layer}.weight"] = getattr(sums, name)[layer]
    return loss, gradients


def _transposed(matrices: Floats) -> Floats:
    copy = aligned_zeros(*matrices.shape)
    copy[:] = matrices.swapaxes(-1, -2)
    return copy


@vector_kernel
def _add_gradients(
    layers: Layers,
    backwards: Layers,
    rows: Rows,
    chosen: Ints,
    share: float,
    state: Activations,
    slopes: Activations,
    scratch: Floats,
    sums: Layers,
) -> float:
    """Add to `sums`, and return the loss. Each hand counts with its weight times `share`.

    `slopes` is space for the loss's derivative by each of the activations in `state`.
    """
    loss, found, pulls, blocks = 0.0, scratch[0], scratch[1], len(layers.last_bias) // 2
    for first in range(0, len(chosen), TOGETHER):
        some = chosen[first : first + TOGETHER]
        for place, row in enumerate(some):
            take_in(state, place, rows.inputs[row], rows.projected[row])
        run_layers(layers, state)
        slopes.outputs[:] = 0
        for place, row in enumerate(some):
            read_out(layers, state, place, rows.projected[row], found)
            loss += share * _huber(rows, row, found, pulls)
            for column in range(2 * blocks):
                for index in range(BINS):
                    pull = share * pulls[column // blocks, column % blocks * BINS + index]
                    slopes.outputs[index * TOGETHER + place, column] = pull
                    sums.last_bias[column] += pull
        _run_backwards(backwards, state, slopes, sums)
    return loss


@kernel(fastmath=True, _nrt=False)
def _huber(rows: Rows, row: int, found: Floats, pulls: Floats) -> float:
    """One row's summed loss. `pulls` receives its derivative by the uncorrected coefficients."""
    hands, projected, loss = rows.hands[rows.samples[row]], rows.projected[row], np.float32(0)
    one, half, unit = np.float32(1), np.float32(0.5), np.float32(1 / 255)
    pulls[:] = 0
    for player in range(2):
        coefficients, pull = found[player], pulls[player]
        for hand, features in enumerate(hands):
            value, factor = np.float32(0), rows.unblocked[row, player, hand] * unit
            for feature in range(len(features)):
                value += coefficients[feature] * np.float32(features[feature])
            error = value * factor - rows.targets[row, player, hand]
            slope = min(max(error, -one), one)
            loss += rows.weights[row, hand] * slope * (error - half * slope)
            slope *= rows.weights[row, hand] * factor
            for feature in range(len(features)):
                pull[feature] += slope * np.float32(features[feature])
    through_surplus = pulls.sum() / projected.sum()
    for player in range(2):
        for feature in range(pulls.shape[1]):
            pulls[player, feature] -= through_surplus * projected[player, feature]
    return float(loss)


@vector_kernel
def _run_backwards(layers: Layers, state: Activations, slopes: Activations, sums: Layers) -> None:
    """`run_layers` in reverse, from `slopes.outputs`, with transposed `layers`."""
    hidden, mixed, weighted = slopes.hidden[0], slopes.mixed[0], slopes.weighted[0]
    means, totals, active = slopes.means[0], slopes.scales[0], slopes.active[0]
    _add_over_rows(sums.last, state.hidden[-1], slopes.outputs)
    used = slopes.outputs[:, : len(sums.last_bias)]
    multiply(by_row(hidden), used, by_row(layers.last[: used.shape[1]]), None)
    for layer in range(len(layers.back) - 1, -1, -1):
        _add_over_rows(sums.back[layer], state.active[layer], hidden)
        multiply(by_row(active), hidden, by_row(layers.back[layer]), None)
        keep_active(active, state.active[layer])
        _add_over_rows(sums.within[layer], state.mixed[layer], active)
        _add_over_rows(sums.pool[layer], state.means[layer], active)
        multiply(by_row(mixed), active, by_row(layers.within[layer]), None)
        multiply(by_row(means), active, by_row(layers.pool[layer]), None)

        _add_over_bins(sums.across[layer], mixed, state.hidden[layer])
        multiply(by_bin(hidden), layers.across[layer], by_bin(mixed), by_bin(hidden))

        # A mean is a sum over a total weight, and the attention enters both.
        scale_heads(means, means, state.scales[layer])
        for row in range(ROWS):
            total = splat_wide(0)
            for index in range(row * VECTORS, (row + 1) * VECTORS):
                total -= get_wide(means, index) * get_wide(state.means[layer], index)
            put(totals, row, total)
        _add_over_bins(sums.attention[layer], means, state.weighted[layer])
        _add_over_bins(sums.attention[layer], totals, state.masses)
        multiply(by_bin(weighted), layers.attention[layer], by_bin(means), None)
        scale_heads(weighted, weighted, state.masses)
        _add(hidden, weighted)
    _add_over_rows(sums.first, state.inputs, hidden)
    _add(sums.first_bias, hidden)


@inlined
def _add_over_rows(total: Floats, inputs: Floats, slopes: Floats) -> None:
    """Add the gradient of a matrix that maps each row of `inputs`."""
    multiply(by_row(total), inputs.T, by_row(slopes), by_row(total))


@kernel(_nrt=True)  # `transpose` allocates
def _add_over_bins(total: Floats, slopes: Floats, inputs: Floats) -> None:
    """Add the gradient of each head's matrix over the bins."""
    multiply(total, by_bin(slopes), by_bin(inputs).transpose(1, 0, 2), total)


@inlined
def _add(total: Floats, matrix: Floats) -> None:
    for index in range(total.size // HEADS):
        put(total, index, get_wide(total, index) + get_wide(matrix, index))
