"""Fitting the network that stands in for rollouts at the end of the flop."""

import math

import numpy as np
import torch

from hunl.agents.zoo.modicum.flop import NETWORK_INPUTS
from hunl.runtime.arrays import Floats
from hunl.runtime.layers import dense, dense_shapes
from hunl.runtime.tensors import Tensors
from hunl.train.folder import Curves
from hunl.train.torch_setup import Descent, initial_weights

_HIDDEN = (256, 128, 128, 128)  # the paper's
_BATCH, _EPOCHS = 1024, 3
_HELD_OUT = 0.03


def fit_network(
    inputs: Floats, targets: Floats, rng: np.random.Generator, curves: Curves
) -> tuple[Tensors, dict[str, float]]:
    """Fit the network by squared error, and return its weights and its last losses.

    The paper uses the Huber loss, but rollouts are skewed, so that would miss their mean.

    Args:
        inputs: [row, input]. The last rows are held out, so they should have flops of their own.
        targets: [row, variant]: the values from rollouts.
        rng: Draws the first weights and the order of the rows.
        curves: They get each epoch's losses.
    """
    rows, goals = torch.from_numpy(inputs), torch.from_numpy(targets)
    count = len(rows) - math.ceil(_HELD_OUT * len(rows))
    batches = math.ceil(count / _BATCH)
    weights = initial_weights(dense_shapes((NETWORK_INPUTS, *_HIDDEN, targets.shape[1])), rng)
    descent = Descent(weights, _EPOCHS * batches, rate=3e-3, decay=0.1, rotate=False)

    def loss(chosen: torch.Tensor | slice) -> torch.Tensor:
        return torch.nn.functional.mse_loss(dense(descent.weights, rows[chosen]), goals[chosen])

    for epoch in range(1, _EPOCHS + 1):
        order = torch.from_numpy(rng.permutation(count)).chunk(batches)
        training = float(np.mean([descent.step(loss(batch)) for batch in order]))
        with torch.no_grad():
            held_out = loss(slice(count, None)).item()
        check_down = goals[count:].square().mean().item()
        losses = {"training": training, "held_out": held_out, "check_down": check_down}
        curves.add(epoch, {f"losses/{part}": value for part, value in losses.items()})
    return descent.arrays(), losses
