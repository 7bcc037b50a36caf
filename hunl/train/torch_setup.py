"""What the trainers share for fitting with torch: threads, initial weights and the optimiser."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from hunl.runtime.layers import Shapes
from hunl.runtime.tensors import Tensors
from hunl.train.soap import Soap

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


def rate_share(taken: int, done: int, steps: int) -> float:
    """The share of the peak learning rate, which warms up and then falls linearly to 0.

    `steps` is the whole schedule's length. An earlier, stopped fit took `done`, and this `taken`.
    """
    return min((taken + 1) / (_WARM_UP * steps), 1 - (done + taken) / steps)


class Descent:
    """Gradient descent on a CPU, at the rates of `rate_share`.

    Args:
        weights: The starting point, which is copied into the tensors `self.weights`.
        steps: The length of the whole schedule.
        rate: The peak learning rate.
        decay: As for `Soap`.
        rotate: As for `Soap`.
        done: The steps of the schedule that an earlier, stopped fit took.
    """

    def __init__(
        self, weights: Tensors, steps: int, rate: float, decay: float, rotate: bool, done: int = 0
    ) -> None:
        self.weights = {
            name: torch.tensor(array, requires_grad=True) for name, array in weights.items()
        }
        self._optimiser = Soap(self.weights.values(), decay, rotate=rotate)
        self._rates = (rate * rate_share(taken, done, steps) for taken in range(steps))

    def step(self, loss: torch.Tensor) -> float:
        backward(loss, self.weights.values())
        self._optimiser.step(next(self._rates))
        return loss.item()

    def arrays(self) -> Tensors:
        return {name: tensor.detach().numpy().copy() for name, tensor in self.weights.items()}


def backward(loss: torch.Tensor, parameters: Iterable[torch.Tensor], longest: float = 0.3) -> None:
    """Set the parameters' gradients to those of `loss`, clipped to the norm `longest`."""
    parameters = list(parameters)
    for parameter in parameters:
        parameter.grad = None
    loss.backward()  # type: ignore[no-untyped-call]
    torch.nn.utils.clip_grad_norm_(parameters, longest, foreach=True)
