"""SOAP (Vyas et al., 2024): Adam in the eigenbases of the gradient's covariance along each axis.

`pytorch_optimizer`'s takes each weight on its own and counts in Python, so on a GPU it costs more
than a small network. This one takes stacks of weights, and a CUDA graph can replay its `move`.
"""

from collections.abc import Iterable

import torch
from torch import Tensor

_MOMENTUM, _EPSILON = 0.9, 1e-8
# Adam's steps cannot exceed this. Here one could by far, just after the bases have changed.
_LONGEST_STEP = 1.2


class Soap:
    """The optimiser. Vectors get plain AdamW.

    Args:
        parameters: The tensors to fit.
        decay: The weights' decay, per unit of the learning rate.
        memory: The share of the second moments that each step keeps.
        stacked: Whether the first axis of each parameter lists separate weights.
        rotate: If false, all weights get plain AdamW, which is quicker on wide layers.
    """

    def __init__(
        self,
        parameters: Iterable[Tensor],
        decay: float,
        memory: float = 0.95,
        stacked: bool = False,
        rotate: bool = True,
    ) -> None:
        self._stacks = [_Stack(each, stacked, rotate) for each in parameters]
        self._decay, self._memory, self._steps = (
            decay,
            memory,
            self._stacks[0].weights.new_zeros(()),
        )

    def step(self, rate: float, refresh_every: int = 30) -> None:
        """`move`, and now and then `refresh`."""
        self.move(rate)
        if int(self._steps - 1) % refresh_every == 0:
            self.refresh()

    @torch.no_grad()
    def move(self, rate: Tensor | float) -> None:
        """Move the weights by their gradients, in the present eigenbases."""
        self._steps += 1
        size = rate * (1 - self._memory**self._steps).sqrt() / (1 - _MOMENTUM**self._steps)
        kept = 1 - rate * self._decay
        for stack in self._stacks:
            stack.weights.mul_(kept).addcmul_(stack.direction(self._memory), size, value=-1)

    def refresh(self) -> None:
        """Find the eigenbases anew, which is slow, and which a graph cannot hold."""
        for stack in self._stacks:
            for basis, covariance in zip(stack.bases, stack.covariances, strict=True):
                # At these sizes a CPU is several times quicker than a GPU.
                basis.copy_(torch.linalg.eigh(covariance.cpu().double()).eigenvectors)


class _Stack:
    def __init__(self, parameter: Tensor, stacked: bool, rotate: bool) -> None:
        self.parameter = parameter
        self.weights = weights = parameter.detach() if stacked else parameter.detach()[None]
        self.mean, self.square = torch.zeros_like(weights), torch.zeros_like(weights)
        self.bases = [
            torch.eye(size, device=weights.device).repeat(len(weights), 1, 1)
            for size in (weights.shape[1:] if rotate and weights.ndim > 2 else ())
        ]
        self.covariances = [torch.zeros_like(basis) for basis in self.bases]

    def direction(self, memory: float) -> Tensor:
        """Take in the weights' gradient, and return Adam's step in the eigenbases."""
        assert self.parameter.grad is not None
        gradient = self.parameter.grad.view_as(self.weights)
        self.mean.lerp_(gradient, 1 - _MOMENTUM)
        self.square.lerp_(_rotated(gradient, self.bases).square(), 1 - memory)
        for axis, covariance in enumerate(self.covariances, start=1):
            rows = gradient.movedim(axis, 1).flatten(2)
            covariance.baddbmm_(rows, rows.mT, beta=memory, alpha=1 - memory)
        step = _rotated(self.mean, self.bases) / (self.square.sqrt() + _EPSILON)
        step.clamp_(-_LONGEST_STEP, _LONGEST_STEP)
        return _rotated(step, [basis.mT for basis in self.bases])


def _rotated(stack: Tensor, bases: list[Tensor]) -> Tensor:
    """Each product takes the first axis after the stack's, and leaves it last."""
    shape = stack.shape
    for basis in bases:
        stack = stack.reshape(*basis.shape[:2], -1).mT @ basis
    return stack.reshape(shape)
