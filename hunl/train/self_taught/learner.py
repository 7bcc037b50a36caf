"""The two networks, their optimiser, and the workers whose self-play moves them."""

from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np
import torch
from torch import Tensor

from hunl.agents.zoo.self_taught.betting import SLOTS
from hunl.agents.zoo.self_taught.network import Network
from hunl.game.rules import Game
from hunl.game.seeds import keyed_rng
from hunl.runtime.graphs import replayed
from hunl.runtime.tensors import Tensors
from hunl.train.self_taught.deck import Deck
from hunl.train.self_taught.self_play import SelfPlay
from hunl.train.self_taught.settings import Settings
from hunl.train.soap import Soap
from hunl.train.torch_setup import has_quick_bfloat16, initial_weights

_WARM_UP_STEPS = 50
_LAST_RATE = 0.03  # of the highest

_Gradients = tuple[tuple[Tensor, ...], Tensor]  # and the `Losses`


class Learner:
    """Takes steps of self-play, and keeps the average of the policy's weights.

    Args:
        game: The rules, and the deepest stack.
        settings: The sizes and schedules.
        device: Where everything runs.
        seed: Of the first weights and of all draws.
        workers: How many sets of tables are played in a step. A GPU takes one.
        saved: The `state` of an earlier learner to go on from.
    """

    def __init__(
        self,
        game: Game,
        settings: Settings,
        device: torch.device,
        seed: int,
        workers: int = 1,
        saved: Tensors | None = None,
    ) -> None:
        self._settings = settings
        self.steps = int(saved["steps"].item()) if saved else 0
        saved = saved or _first_state(settings, seed)
        self._policy, self._value, self._average = (
            {
                name.removeprefix(part): torch.tensor(array, device=device)
                for name, array in saved.items()
                if name.startswith(part)
            }
            for part in ("policy.", "value.", "average.")
        )
        self._trained = [
            it.requires_grad_() for it in [*self._policy.values(), *self._value.values()]
        ]
        # Its moments are not saved: they come back within the steps that warm it up.
        self._optimiser = Soap(self._trained, decay=0.0, memory=0.99)
        self._began = self.steps
        self.streets_a_step = workers * sum(settings.tables[: game.streets])
        self._sharpness, self._entropy = torch.ones(2, device=device)
        self._precision = (
            torch.bfloat16 if device.type == "cuda" or has_quick_bfloat16() else torch.float32
        )
        deck, self._workers = Deck(game, device), []
        for worker in range(workers):
            rng = torch.Generator(device)
            rng.manual_seed(int(keyed_rng(seed, self.steps, worker).integers(2**62)))
            gradients = self._gradients_of(SelfPlay(game, settings, deck, rng))
            self._workers.append(replayed(gradients, device, rng))

    def step(self, done: float, threads: Executor | None = None) -> Tensor:
        """One step, at the share `done` of the schedules. Returns the `Losses`, on the device."""
        settings = self._settings
        for tensor, (start, end) in (
            (self._sharpness, settings.sharpness),
            (self._entropy, settings.entropy),
        ):
            tensor.fill_(start * (end / start) ** done)
        run = threads.map if threads and len(self._workers) > 1 else map
        gradients, losses = zip(*run(lambda work: work(), self._workers), strict=True)
        for tensor, (first, *others) in zip(
            self._trained, zip(*gradients, strict=True), strict=True
        ):
            tensor.grad = sum(others, first) / len(gradients) if others else first
        self.steps += 1
        warm = min((self.steps - self._began) / _WARM_UP_STEPS, 1)
        rate = settings.rate * warm * (1 - (1 - _LAST_RATE) * done)
        self._optimiser.step(rate, settings.refresh)
        with torch.no_grad():
            share = min(1 / (settings.averaged * self.steps), 1)
            torch._foreach_lerp_(
                list(self._average.values()), [self._policy[it] for it in self._average], share
            )
        return torch.stack(losses).mean(0)

    def policy(self) -> Tensors:
        """The weights that play."""
        return _arrays("", self._average)

    def state(self) -> Tensors:
        parts = _arrays("policy.", self._policy) | _arrays("value.", self._value)
        return parts | _arrays("average.", self._average) | {"steps": np.array([self.steps])}

    def _gradients_of(self, self_play: SelfPlay) -> Callable[[], _Gradients]:
        def gradients() -> _Gradients:
            policy, value = (
                Network({name: tensor.to(self._precision) for name, tensor in weights.items()})
                for weights in (self._policy, self._value)
            )
            losses = self_play.step(policy, value, self._sharpness, self._entropy)
            found = torch.autograd.grad(
                losses.policy + losses.value, self._trained, materialize_grads=True
            )
            for part in (found[: len(self._policy)], found[len(self._policy) :]):
                norm = torch.stack(torch._foreach_norm(part)).norm()
                torch._foreach_mul_(part, (5 / norm).clamp(max=1))
            return found, torch.stack(losses).detach()

        return gradients


def _first_state(settings: Settings, seed: int) -> Tensors:
    state = {}
    for part, size, outputs in (("policy", settings.policy, SLOTS), ("value", settings.value, 1)):
        for name, array in initial_weights(size.shapes(outputs), keyed_rng(seed, part)).items():
            # Play starts near the prior, with the narrow tower hardly steered.
            state[f"{part}.{name}"] = array * (0.3 if name.startswith(("steer", "head")) else 1)
    return state | {name.replace("policy", "average", 1): it for name, it in state.items()}


def _arrays(prefix: str, weights: dict[str, Tensor]) -> Tensors:
    return {prefix + name: it.detach().cpu().numpy().copy() for name, it in weights.items()}
