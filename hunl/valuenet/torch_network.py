"""A value network as a torch module, to fit it or to run it on a GPU."""

from collections import defaultdict
from itertools import chain

import torch
from torch import Tensor, nn

from hunl.game.cards import HOLDS, NUM_HANDS
from hunl.game.cards.strength import BINS
from hunl.valuenet.layers import encode, forward, is_pooling, is_soft, to_zero_sum
from hunl.valuenet.network import (
    SMALLEST_STAKE,
    ValueNetwork,
    classes_that_meet,
    real_chances,
)
from hunl.valuenet.pooling import HEADS, LEAST_MASS, POOLED_BLOCKS, VECTORS, WIDTH, depth_of


class TorchNetwork(nn.Module):
    """It has `ValueNetwork`'s methods `predict` and `with_blockers`, for tensors.

    All weights of one shape are stacked in one parameter, so that an optimiser takes few steps.

    Args:
        network: Gives the architecture and the weights, which are copied.
        device: Where it runs.
        precision: That of a pooling network's layers. The weights are always float32.
    """

    def __init__(
        self, network: ValueNetwork, device: torch.device, precision: torch.dtype = torch.float32
    ) -> None:
        super().__init__()
        self._start, self._precision, by_shape = network, precision, defaultdict(list)
        for name, array in sorted(network.weights.items()):
            if name != "centres":
                by_shape[array.shape].append(name)
        self._names = list(by_shape.values())
        self.stacks = nn.ParameterList(
            torch.stack([torch.tensor(network.weights[name], device=device) for name in names])
            for names in self._names
        )
        holds = torch.tensor(HOLDS, dtype=torch.float32, device=device)
        self._hands_meet = (holds.T @ holds == 0).float()
        self._classes_meet = torch.tensor(classes_that_meet(), device=device)

    def weights(self) -> dict[str, Tensor]:
        """Views of the parameters, by their names in a network's file."""
        return dict(zip(chain(*self._names), chain(*self.stacks), strict=True))

    def exported(self) -> ValueNetwork:
        arrays = {name: each.detach().cpu().numpy().copy() for name, each in self.weights().items()}
        return ValueNetwork(self._start.weights | arrays)

    def forward(self, projected: Tensor, uniform: Tensor, stakes: Tensor) -> Tensor:
        weights, stakes = self.weights(), stakes.clamp(min=SMALLEST_STAKE)
        inputs = encode(projected, uniform, stakes, is_soft(weights), is_pooling(weights), torch)
        if is_pooling(weights):
            outputs = _pool(weights, inputs, projected, self._precision)
            return torch.as_tensor(to_zero_sum(outputs, projected))
        return torch.as_tensor(forward(weights, inputs, projected))

    predict = torch.no_grad()(forward)

    def with_blockers(self, ranges: Tensor) -> tuple[Tensor, Tensor | None]:
        if not is_pooling(self._start.weights):
            return ranges, None
        meets = self._hands_meet if ranges.shape[-1] == NUM_HANDS else self._classes_meet
        unblocked = ranges.flip(0) @ meets
        return real_chances(ranges, unblocked), unblocked


def _pool(
    weights: dict[str, Tensor], inputs: Tensor, projected: Tensor, precision: torch.dtype
) -> Tensor:
    """The layers of `hunl.valuenet.pooling`, before the correction to a zero sum.

    Activations are [channel, bin × situation], so that no product needs them transposed.
    """
    count, layers = len(inputs), range(depth_of(weights))

    def stacked(name: str) -> Tensor:
        return torch.stack([weights[name.format(layer)] for layer in layers])

    def by_channel(matrices: Tensor) -> Tensor:
        """[layer, bin, other bin, head] -> [layer, channel, bin, other bin]."""
        return matrices.to(precision).permute(0, 3, 1, 2).repeat(1, VECTORS, 1, 1)

    identity = torch.eye(BINS, device=inputs.device)[..., None]
    across = by_channel(stacked("across.{}.weight") + identity)
    attention = by_channel((2 * stacked("pool.{}.logits")).exp())
    dense = (stacked(name + ".{}.weight").to(precision).mT for name in ("within", "pool", "back"))
    histograms = projected.reshape(count, 2, -1, BINS)[:, :, :POOLED_BLOCKS] + LEAST_MASS
    masses = histograms.permute(2, 1, 3, 0).flatten(0, 1).to(precision)
    masses = masses.repeat(HEADS // len(masses), 1, 1)  # [head, bin, situation]
    scales = (attention[:, :HEADS] @ masses).reciprocal()

    hidden = weights["in.weight"].T.to(precision) @ inputs.swapaxes(0, 2).flatten(1).to(precision)
    hidden = hidden.view(WIDTH, BINS, count) + weights["in.bias"].T[..., None].to(precision)
    for mix, attend, scale, within, pool, back in zip(
        across, attention, scales, *dense, strict=True
    ):
        weighted = (hidden.view(VECTORS, *masses.shape) * masses).view_as(hidden)
        means = (attend @ weighted).view(VECTORS, *masses.shape) * scale
        active = (within @ (mix @ hidden).flatten(1)).addmm_(pool, means.view(WIDTH, -1)).relu_()
        hidden = torch.addmm(hidden.flatten(1), back, active).view_as(hidden)
    outputs = weights["out.weight"].T.to(precision) @ hidden.flatten(1)
    return (outputs + weights["out.bias"][:, None]).view(-1, count).T.reshape(projected.shape)
