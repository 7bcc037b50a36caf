"""What the trainers share for fitting with torch: threads, initial weights and the optimiser."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from pytorch_optimizer import SOAP
from threadpoolctl import threadpool_limits

from hunl.runtime.layers import Shapes
from hunl.runtime.tensors import Tensors

_WARM_UP = 0.03  # of the steps


@contextmanager
def torch_threads(count: int) -> Iterator[None]:
    """Give torch `count` threads and NumPy one. Denormal numbers are slow, so they become 0."""
    threads = torch.get_num_threads()
    torch.set_num_threads(count)
    torch.set_flush_denormal(True)
    try:
        with threadpool_limits(1, "blas"):
            yield
    finally:
        torch.set_flush_denormal(False)
        torch.set_num_threads(threads)


def half_precision(wanted: bool) -> torch.autocast:
    """A context whose matrix products use bfloat16, if `wanted` and the CPU is quicker so."""
    return torch.autocast("cpu", enabled=wanted and has_quick_bfloat16())


def has_quick_bfloat16() -> bool:
    """Whether this CPU multiplies matrices faster in bfloat16 than in float32."""
    # Older versions of torch cannot say.
    capabilities: dict[str, bool] = getattr(torch.cpu, "get_capabilities", dict)()
    # Without AMX, Intel's bfloat16 has half the speed of float32. Only AMD has SSE4a.
    amx, avx, is_amd = map(capabilities.get, ("amx_bf16", "avx512_bf16", "sse4a"))
    return bool(amx or (avx and is_amd))


def initial_weights(shapes: Shapes, rng: np.random.Generator) -> Tensors:
    """Weights uniform within ±1/√(inputs), biases of 0, and PReLU slopes of 0.25."""
    weights: Tensors = {}
    for name, shape in shapes.items():
        if name.endswith("weight"):
            weights[name] = rng.uniform(-1, 1, shape) / math.sqrt(shape[0])
        else:
            weights[name] = np.full(shape, 0.25 if name.endswith("slope") else 0.0)
    return {name: array.astype(np.float32) for name, array in weights.items()}


class Descent:
    """Gradient descent with a learning rate that warms up and then falls linearly to 0.

    Args:
        weights: The starting point, which is copied into the tensors `self.weights`.
        steps: The length of the whole schedule.
        rate: The peak learning rate.
        soap: Whether to use SOAP (Vyas et al., 2024) in place of AdamW. It reaches a lower loss,
            but is slow on wide layers.
        done: The steps of the schedule that an earlier, stopped fit took.
        **soap_options: Further arguments of `SOAP`.
    """

    def __init__(
        self,
        weights: Tensors,
        steps: int,
        rate: float,
        soap: bool = False,
        done: int = 0,
        **soap_options: Any,
    ) -> None:
        self.weights = {
            name: torch.tensor(array, requires_grad=True) for name, array in weights.items()
        }
        tensors = list(self.weights.values())
        options: dict[str, Any] = {"betas": (0.9, 0.95), "weight_decay": 0.05} | soap_options
        self._optimiser = (
            SOAP(tensors, rate, **options)
            if soap
            else torch.optim.AdamW(tensors, rate, weight_decay=0.1, fused=True)
        )
        self._schedule = torch.optim.lr_scheduler.LambdaLR(
            self._optimiser,
            lambda step: min((step + 1) / (_WARM_UP * steps), 1 - (done + step) / steps),
        )

    def step(self, loss: torch.Tensor) -> float:
        self._optimiser.zero_grad()
        loss.backward()  # type: ignore[no-untyped-call]
        self._update()
        return loss.item()

    def follow(self, gradients: Tensors) -> None:
        """As `step`, with gradients that were computed without torch."""
        for name, tensor in self.weights.items():
            tensor.grad = torch.from_numpy(gradients[name])
        self._update()

    def _update(self) -> None:
        torch.nn.utils.clip_grad_norm_(self.weights.values(), 0.3)
        self._optimiser.step()
        self._schedule.step()

    def arrays(self) -> Tensors:
        return {name: tensor.detach().numpy().copy() for name, tensor in self.weights.items()}
