"""Calling other libraries' models, and reading their outputs as probabilities."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, Literal, get_args

import numpy as np

from hunl.agents.adapters.network import plain_network
from hunl.agents.base import Agent
from hunl.game.cards import HANDS, live_hands
from hunl.game.menu import Mask
from hunl.game.observation import observe_hands
from hunl.game.rules import CALL, Game
from hunl.game.state import State
from hunl.runtime.arrays import Floats

Outputs = Literal["logits", "probabilities", "q-values"]
MaskedActions = Literal["mask", "nearest", "error"]

_NEGLIGIBLE = 1e-3  # a probability on masked actions that changes no result, however it is read
_NEAR_ONE = 0.1  # rows this close to summing to 1 may be probabilities that were clipped or floored


class UnclearModelError(ValueError):
    """Nothing tells which policy a model stands for."""


class ModelCall:
    """A model as a function from observations and masks to probabilities.

    Args:
        run: The model's own output for observations and masks, as an array of floats.
        takes_masks: Whether the model sees the masks, which shows that it was trained with them.
        outputs: What it returns. None is settled at the first call.
        masked_actions: As for `TorchAgent`.

    Raises:
        ValueError: If `outputs` or `masked_actions` is not one of its words.
    """

    def __init__(
        self,
        run: Callable[[Floats, Mask], Floats],
        takes_masks: bool,
        outputs: Outputs | None,
        masked_actions: MaskedActions | None,
    ) -> None:
        for name, given, kind in (
            ("outputs", outputs, Outputs),
            ("masked_actions", masked_actions, MaskedActions),
        ):
            if given not in (None, *get_args(kind)):
                raise ValueError(f"{name} is one of {get_args(kind)}, not {given!r}")
        self._run, self._is_settled = run, False
        self.outputs = outputs
        self.masked_actions = masked_actions or ("mask" if takes_masks else None)

    def settle(self, actions: int) -> None:
        """Try the model once on varied decisions, so that every later batch is read alike.

        No action is masked in them, so a softmax that is then multiplied by the masks sums to 1.
        """
        if self._is_settled:
            return
        observations = varied_observations()
        masks = np.ones((len(observations), actions), np.int8)
        scores = self._run(observations.copy(), masks.copy())
        if scores.ndim == 2 and len(scores) == len(masks) and not np.isnan(scores).any():
            scores = scores.clip(-1e30, 1e30)
            spreads = np.abs(scores - scores.mean(axis=0)).max(axis=1)
            row = int(spreads.argmax())
            alone = self._run(observations[[row] * len(masks)], masks).clip(-1e30, 1e30)
            # Quantised layers depend a little on the batch too.
            if not np.allclose(alone, scores[row], _rounding(scores), 1e-5 + spreads[row] / 10):
                raise UnclearModelError(
                    "the model's output for one hand is random, or depends on the others in its "
                    "batch, as with dropout or batch norm in training mode: call module.eval() "
                    "before you export or trace it, and return no sample"
                )
            self.outputs = self.outputs or _kind_of(scores)
            self._is_settled = True

    def __call__(self, observations: Floats, masks: Mask) -> Floats:
        self.settle(masks.shape[1])
        scores, is_legal = self._run(observations, masks), masks != 0
        if scores.shape != masks.shape or np.isnan(scores).any():
            return scores  # the caller's check names the fault
        with np.errstate(invalid="ignore", divide="ignore"):
            if self.outputs == "probabilities":
                _require_probabilities(scores, is_legal)
            if self.masked_actions == "nearest":
                return self._probabilities(scores)
            if self.masked_actions is None:
                _require_legal(self._probabilities(scores), is_legal)
            if self.outputs != "probabilities":
                return self._probabilities(np.where(is_legal, scores, -np.inf))
            return self._probabilities(scores * (is_legal | (self.masked_actions == "error")))

    def _probabilities(self, scores: Floats) -> Floats:
        weights = scores
        if self.outputs == "q-values":
            weights = 1.0 * (np.arange(scores.shape[1]) == scores.argmax(axis=1, keepdims=True))
        elif self.outputs == "logits":
            weights = np.exp(scores - scores.max(axis=1, keepdims=True))
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def require_clear(agent: Agent, game: Game) -> None:
    """Raises UnclearModelError now for a model whose play would soon raise it."""
    network = plain_network(agent)
    if network is None or not isinstance(network.fn, ModelCall):
        return
    start = State(game)
    firsts = CALL, *(start.raise_range or ())  # they mask the fold, and the raises
    for state in start, *map(start.apply, firsts):
        try:
            network.query(state, HANDS)
        except UnclearModelError:
            raise
        except Exception:
            continue  # the play reports any other fault, with its state


@contextmanager
def evaluating(module: Any) -> Iterator[None]:
    """Turn dropout and batch statistics off, and then put each part back as it was."""
    # A frozen TorchScript module has no modes.
    training = [part for part in module.modules() if getattr(part, "training", False)]
    for part in training:
        part.training = False
    try:
        yield
    finally:
        for part in training:
            part.training = True


def scores_of(output: Any, outputs: Outputs | None) -> Any:
    """The tensor in what a module returned."""
    first = output[0] if isinstance(output, tuple | list) and output else output
    return getattr(first, "probs" if outputs in (None, "probabilities") else "logits", first)


@cache
def varied_observations() -> Floats:
    """Eight hands at a decision on each street."""
    lines = ("", ""), ("r300c/c", "Ks7d2c"), ("cc/cc/r900", "9h8h3cAd"), ("cc/cc/cc/", "QsQd5c4h2s")
    states = [State.from_acpc(betting, board=board) for betting, board in lines]
    return np.concatenate(
        [observe_hands(at, at.player, HANDS[live_hands(at.board)][::131][:8]) for at in states]
    )


def _rounding(scores: Floats) -> float:
    """The relative error of the coarsest type that holds them, whichever type they came in."""
    single = scores.astype(np.float32)
    if not (single.view(np.uint32) & 0xFFFF).any():  # bfloat16
        return 2**-6
    with np.errstate(over="ignore"):
        return 2**-9 if (single.astype(np.float16) == single).all() else 1e-4


def _kind_of(scores: Floats) -> Outputs:
    errors = scores.sum(axis=1) - 1
    if scores.min() < 0 or abs(errors.max()) > _NEAR_ONE:
        return "logits"
    if (error := np.abs(errors).max()) > _rounding(scores):
        raise UnclearModelError(
            f"the model's rows sum to 1 only within {error:.2g}, so say what they are: "
            "hunl.TorchAgent(module, outputs='probabilities') or outputs='logits'. "
            "In a spec, add ,outputs=probabilities"
        )
    return "probabilities"


def _require_probabilities(scores: Floats, is_legal: Mask) -> None:
    totals = scores.sum(axis=1)
    # What a softmax gave to the masked actions may have been set to 0.
    is_cut = ~is_legal.all(axis=1) & ((scores * ~is_legal).sum(axis=1) == 0)
    if (
        scores.min() < 0
        or (totals > 1 + _NEAR_ONE).any()
        or (totals < 1 - _NEAR_ONE)[~is_cut].any()
    ):
        raise UnclearModelError(
            "the model's rows are not probabilities, so say what they are: hunl.TorchAgent(module, "
            "outputs='logits') or outputs='q-values'. In a spec, add ,outputs=logits"
        )


def _require_legal(probs: Floats, is_legal: Mask) -> None:
    if (masked := (probs * ~is_legal).sum(axis=1).max()) > _NEGLIGIBLE:
        raise UnclearModelError(
            f"the model gives masked actions a probability of {masked:.2g}, and nothing shows what "
            "its training did with them. If you applied the masks, write hunl.TorchAgent(model, "
            "masked_actions='mask'). If the environment replaced those actions, write "
            "masked_actions='nearest'. In a spec, add ,masked_actions=mask or nearest"
        )
