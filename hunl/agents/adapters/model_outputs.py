"""Reading the outputs of other libraries' models as probabilities."""

from functools import cache
from typing import Any, Literal, get_args

import numpy as np

from hunl.agents.adapters.network import plain_network
from hunl.agents.base import Agent
from hunl.game.cards import HANDS, live_hands
from hunl.game.menu import ActionMenu, Bets, Mask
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
    """A `Form` as a function from observations and masks to probabilities.

    The other arguments are `TorchAgent`'s, and None leaves them to the form.
    """

    def __init__(self, form: Any, outputs: Outputs | None, masked: MaskedActions | None) -> None:
        options = ("outputs", outputs, Outputs), ("masked_actions", masked, MaskedActions)
        for name, given, kind in options:
            if given not in (None, *get_args(kind)):
                raise ValueError(f"{name} is one of {get_args(kind)}, not {given!r}")
        self.form, self.outputs, self._masked = form, outputs or form.outputs, masked
        self._kind: Outputs | None = None  # `outputs`, once it is settled

    @property
    def masked_actions(self) -> MaskedActions | None:
        return self._masked or self.form.masked_actions()

    def settle(self, actions: int) -> None:
        """Try the model once on varied decisions, so that every later batch is read alike.

        No action is masked in them, so a softmax that is then multiplied by the masks sums to 1.
        """
        observations = _varied_observations()
        masks = np.ones((len(observations), actions), np.int8)
        scores = self.form.scores(observations.copy(), masks, self.outputs).clip(-1e30, 1e30)
        if scores.ndim != 2 or len(scores) != len(masks) or np.isnan(scores).any():
            return
        spreads = np.abs(scores - scores.mean(axis=0)).max(axis=1)
        row = int(spreads.argmax())
        alone = self.form.scores(observations[[row] * len(masks)], masks, self.outputs)
        # Quantised layers depend a little on the batch too.
        slack = 1e-5 + spreads[row] / 10
        if not np.allclose(alone.clip(-1e30, 1e30), scores[row], _rounding(scores), slack):
            raise UnclearModelError(
                "the model's output for one hand is random, or depends on the others in its "
                "batch, as with dropout or batch norm in training mode: call module.eval() "
                "before you export or trace it, and return no sample"
            )
        errors = scores.sum(axis=1) - 1
        if self.outputs or scores.min() < 0 or abs(errors.max()) > _NEAR_ONE:
            self._kind = self.outputs or "logits"
        elif (error := np.abs(errors).max()) <= _rounding(scores):
            self._kind = "probabilities"
        else:
            cause = f"the model's rows sum to 1 only within {error:.2g}"
            raise _unclear(cause, "outputs", "probabilities", "logits")

    def __call__(self, observations: Floats, masks: Mask) -> Floats:
        if self._kind is None:
            self.settle(masks.shape[1])
        scores: Floats = self.form.scores(observations, masks, self.outputs)
        if scores.shape != masks.shape or np.isnan(scores).any():
            return scores  # the caller's check names the fault
        is_legal, masked_actions = masks != 0, self.masked_actions
        are_probs = self._kind == "probabilities"
        if are_probs and (scores.min() < 0 or scores.sum(axis=1).max() > 1 + _NEAR_ONE):
            raise _unclear(
                "the model's rows are not probabilities", "outputs", "logits", "q-values"
            )
        if masked_actions == "nearest" or (are_probs and masked_actions == "error"):
            return self._probabilities(scores)
        if masked_actions is None:
            stray = (self._probabilities(scores) * ~is_legal).sum(axis=1).max()
            if stray > _NEGLIGIBLE:
                cause = (
                    f"the model gives masked actions a probability of {stray:.2g}, and nothing "
                    "shows whether its training applied the masks, as MaskablePPO does by "
                    "default, or let the environment play the nearest legal action"
                )
                raise _unclear(cause, "masked_actions", "mask", "nearest")
        return self._probabilities(np.where(is_legal, scores, 0 if are_probs else -np.inf))

    def _probabilities(self, scores: Floats) -> Floats:
        if self._kind == "q-values":
            return np.asarray(np.arange(scores.shape[1]) == scores.argmax(axis=1)[:, None], float)
        with np.errstate(invalid="ignore", divide="ignore"):
            if self._kind == "logits":
                scores = np.exp(scores - scores.max(axis=1, keepdims=True))
            return np.asarray(scores / scores.sum(axis=1, keepdims=True))


def _unclear(cause: str, option: str, one: str, other: str) -> UnclearModelError:
    return UnclearModelError(
        f"{cause}. Say which it is: add ,{option}={one} or ,{option}={other} to its spec, or "
        f"write hunl.TorchAgent(model, {option}={one!r}) or {option}={other!r}"
    )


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


@cache
def _varied_observations() -> Floats:
    """Eight hands at a decision on each street."""
    lines = ("", ""), ("r300c/c", "Ks7d2c"), ("cc/cc/r900", "9h8h3cAd"), ("cc/cc/cc/", "QsQd5c4h2s")
    states = [State.from_acpc(betting, board=board) for betting, board in lines]
    return np.concatenate(
        [observe_hands(at, at.player, HANDS[live_hands(at.board)][::131][:8]) for at in states]
    )


def example_inputs(bets: Bets) -> tuple[Floats, Mask]:
    """Two rows, since `torch.export` would take a batch of one for the only size."""
    return _varied_observations()[:2].copy(), np.ones((2, ActionMenu(Game(), bets).size), np.int8)


def _rounding(scores: Floats) -> float:
    """The relative error of the coarsest type that holds them, whichever type they came in."""
    single = scores.astype(np.float32)
    if not (single.view(np.uint32) & 0xFFFF).any():  # bfloat16
        return 2**-6
    with np.errstate(over="ignore"):
        return 2**-9 if (single.astype(np.float16) == single).all() else 1e-4
