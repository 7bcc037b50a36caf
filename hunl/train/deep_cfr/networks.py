"""Running and fitting Deep CFR's networks with torch."""

from collections.abc import Callable
from functools import partial

import numpy as np
import torch

from hunl.agents.zoo.deep_cfr.inputs import bet_inputs, card_inputs
from hunl.agents.zoo.deep_cfr.layers import bet_branch, card_branch, joint, network_shapes
from hunl.runtime.arrays import Bools, Floats, Ints
from hunl.runtime.devices import torch_device
from hunl.runtime.layers import Array
from hunl.runtime.tensors import Tensors
from hunl.solver.abstract.game import STREET, AbstractGame
from hunl.train.deep_cfr.preflop_means import PreflopMeans, Weighting
from hunl.train.deep_cfr.reservoir import Reservoir
from hunl.train.deep_cfr.settings import Settings
from hunl.train.soap import Soap
from hunl.train.torch_setup import backward, half_precision, initial_weights

Advantages = Callable[[Ints, Ints], Floats]
_Loss = Callable[[torch.Tensor, torch.Tensor, torch.Tensor], torch.Tensor]

_FOCUS = 7  # an action's error counts half where its predicted advantage is -1 over this


class Networks:
    """Runs and fits the networks of one abstract game. Weights go in and out as NumPy arrays.

    Attributes:
        legal: [node, output]: whether that output of a network is an action at that node.
    """

    def __init__(
        self, betting: AbstractGame, settings: Settings, device: str | None = None
    ) -> None:
        self._settings, self._streets = settings, betting.game.streets
        self._is_preflop = betting.nodes[:, STREET] == 0
        self._device = torch_device(device or ("cuda" if torch.cuda.is_available() else "cpu"))
        # On a CPU, few enough rows to stay in its cache.
        self._rows_at_once = 4096 if self._device.type == "cpu" else 1 << 20
        states = dict(betting.decisions())
        slots = 1 + max(len(state.history[-1]) for state in states.values())
        # Each node's first output, which skips the fold's if there is none, and its action count.
        spans = {
            node: (not state.can_fold, len(betting.children(node)))
            for node, state in states.items()
        }
        outputs = max(map(sum, spans.values()))
        self._shapes = network_shapes(
            self._streets,
            slots,
            outputs,
            settings.card_width,
            settings.joint_width,
            settings.relations,
        )
        self._bets = np.zeros((len(betting.nodes), 2 * self._streets * slots), dtype=np.float32)
        self.legal: Bools = np.zeros((len(betting.nodes), outputs), dtype=np.bool_)
        for node, (first, count) in spans.items():
            self._bets[node] = bet_inputs(states[node], slots)
            self.legal[node, first : first + count] = True

    def untrained(self, rng: np.random.Generator) -> Tensors:
        """Random weights whose outputs are all 0."""
        weights = initial_weights(self._shapes, rng)
        weights["embeddings.weight"] *= np.sqrt(len(weights["embeddings.weight"]), dtype=np.float32)
        weights["out.weight"][:] = 0
        return weights

    @torch.no_grad()
    def advantages(self, arrays: Tensors, seen: Ints) -> Advantages:
        """The network with the weights `arrays`, as a function for the views `seen`.

        It takes rows[n] of `seen` and nodes[n], and returns advantages[n, output].
        """
        weights = {name: self._tensor(array) for name, array in arrays.items()}
        cards = self._card_branch(weights, seen)

        def predict(rows: Ints, nodes: Ints) -> Floats:
            distinct, places = np.unique(nodes, return_inverse=True)
            bets = bet_branch(weights, self._tensor(self._bets[distinct]))
            parts = (torch.split(self._tensor(ints), self._rows_at_once) for ints in (rows, places))
            outputs = [
                joint(weights, cards.index_select(0, card_rows) + bets.index_select(0, bet_rows))
                for card_rows, bet_rows in zip(*parts, strict=True)
            ]
            return torch.cat(outputs).cpu().numpy()

        return predict

    def fit_advantages(
        self, last: Tensors, memory: Reservoir, rng: np.random.Generator
    ) -> tuple[Tensors, float]:
        loss = partial(_squared_error, focus=_FOCUS if self._settings.tuned else 0)
        return self._fit(last, memory, self._settings.steps, loss, _linear, rng)

    def fit_strategy(
        self, last: Tensors, memory: Reservoir, iteration: int, rng: np.random.Generator
    ) -> tuple[Tensors, float]:
        """`iteration` is the latest one in `memory`."""
        settings = self._settings

        def tapered(iterations: Floats) -> Floats:
            # The strategies swing slowly around the equilibrium. An average that ends abruptly
            # keeps the unfinished last swing, and one that fades out does not.
            return iterations * (iteration + 1 - iterations)

        loss = _cross_entropy if settings.tuned else _squared_error_of_chances
        weigh = tapered if settings.tuned else _linear
        return self._fit(last, memory, settings.strategy_steps, loss, weigh, rng)

    def _fit(
        self,
        last: Tensors,
        memory: Reservoir,
        steps: int,
        loss: _Loss,
        weigh: Weighting,
        rng: np.random.Generator,
    ) -> tuple[Tensors, float]:
        """The new weights, and the mean loss of the last tenth of the steps."""
        if not memory.seen:
            return last, 0.0
        settings, losses = self._settings, []
        start = last if settings.tuned else self.untrained(rng)
        weights = {
            name: self._tensor(array.copy()).requires_grad_() for name, array in start.items()
        }
        means = PreflopMeans(memory.samples, self._is_preflop, weigh) if settings.tuned else None
        take_step = self._optimiser(list(weights.values()))
        for step in range(steps):
            samples = memory.draw(settings.batch, rng)
            nodes, shares = samples["node"], weigh(samples["iteration"])
            with half_precision(settings.tuned):
                both = self._card_branch(weights, samples["view"]) + self._bet_branch(
                    weights, nodes
                )
                outputs = joint(weights, both).float()
            own = samples["targets"].astype(np.float32)
            targets = self._tensor(means.in_place_of(own, samples) if means else own)
            each = loss(outputs, targets, self._tensor(self.legal[nodes])).sum(1)
            total = each @ self._tensor(shares / shares.sum())
            backward(total, weights.values(), longest=1.0)
            take_step(settings.rate * min(step / 10, 1 - step / steps))
            losses.append(total.detach())
        fitted = {name: tensor.detach().cpu().numpy() for name, tensor in weights.items()}
        return fitted, torch.stack(losses[-1 - steps // 10 :]).mean().item()

    def _card_branch(self, weights: dict[str, torch.Tensor], seen: Ints) -> Array:
        inputs = card_inputs(seen, self._streets, self._settings.relations)
        return card_branch(weights, *map(self._tensor, inputs))

    def _optimiser(self, weights: list[torch.Tensor]) -> Callable[[float], None]:
        """The function that takes a step at a given rate. The paper's Adam keeps its own."""
        if self._settings.tuned:
            return Soap(weights, decay=0.01, memory=0.99).step
        adam = torch.optim.Adam(weights, self._settings.rate, fused=True)
        return lambda _: adam.step()

    def _bet_branch(self, weights: dict[str, torch.Tensor], nodes: Ints) -> Array:
        """[n, unit]. A small game has far fewer nodes than a batch has samples."""
        if 10 * len(self._bets) > len(nodes):
            return bet_branch(weights, self._tensor(self._bets[nodes]))
        chosen = self._tensor(np.eye(len(self._bets), dtype=np.float32)[nodes])
        return chosen @ bet_branch(weights, self._tensor(self._bets))

    def _tensor(self, array: np.ndarray) -> torch.Tensor:
        return torch.from_numpy(array).to(self._device)


def _linear(iterations: Floats) -> Floats:
    """Linear CFR's weights."""
    return iterations


def _squared_error(
    outputs: torch.Tensor, targets: torch.Tensor, legal: torch.Tensor, focus: float
) -> torch.Tensor:
    """With a `focus`, an action counts less, the further below 0 its predicted advantage is.

    Regret matching ignores such an action. The weights do not depend on the targets, so the best
    prediction is still their mean.
    """
    errors = (outputs - targets).square() * legal
    return errors / (1 + (outputs.detach().clamp(max=0) * focus).square()) if focus else errors


def _squared_error_of_chances(
    logits: torch.Tensor, targets: torch.Tensor, legal: torch.Tensor
) -> torch.Tensor:
    return (logits.masked_fill(~legal, -1e4).softmax(1) - targets).square()


def _cross_entropy(
    logits: torch.Tensor, targets: torch.Tensor, legal: torch.Tensor
) -> torch.Tensor:
    return -targets * logits.masked_fill(~legal, -1e4).log_softmax(1)
