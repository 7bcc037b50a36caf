"""Fitting the distilled network to a teacher's labels."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch

from hunl.agents.zoo.distilled.inputs import (
    BOARD_INPUTS,
    BOARD_RANK_INPUTS,
    INPUTS,
    LINE_INPUTS,
    network_inputs,
)
from hunl.agents.zoo.distilled.network import BETS, logits
from hunl.game.batch.hands import ManyHands
from hunl.game.cards import HANDS
from hunl.game.cards.best_hands import equities_of_many
from hunl.game.menu import ActionMenu
from hunl.game.seeds import keyed_rng
from hunl.runtime.arrays import Ints
from hunl.runtime.tensors import Tensors
from hunl.train.torch_setup import Descent, half_precision

_STATES_IN_BATCH, _HANDS_OF_EACH = 512, 4
_HELD_OUT_BATCHES = 20
_RATE, _DECAY = 4e-3, 0.15
# The standard deviation of the noise on each input. Without it, the network recognises each solve
# by its board and betting, and learns that solve's arbitrary choices by heart.
_NOISE = np.zeros(INPUTS, np.float32)
_NOISE[BOARD_INPUTS], _NOISE[BOARD_RANK_INPUTS], _NOISE[LINE_INPUTS] = 0.25, 1.0, 0.05
_STREET_SHARES = (0.08, 0.16, 0.28, 0.48)  # of each batch
_STAKE_POWER = 0.25  # large pots are drawn more often than they occur, since errors cost more there


class Batch(NamedTuple):
    inputs: torch.Tensor
    masks: torch.Tensor
    targets: torch.Tensor


class Labels:
    """Draws batches from what `read_shards` gives, each state as often as its weight says."""

    def __init__(self, states: ManyHands, arrays: Tensors) -> None:
        self._states, self._hands, self._chances = states, arrays["hands"], arrays["chances"]
        stakes = states.records["spent"].min(axis=1).clip(min=states.game.big_blind)
        weights, streets = arrays["weights"] * stakes**_STAKE_POWER, states.records["street"]
        shares = np.take(_STREET_SHARES, streets) / np.bincount(streets, weights)[streets]
        self._totals = np.cumsum(weights * shares)
        self._menu = ActionMenu(states.game, BETS)

    def batch(self, rng: np.random.Generator) -> Batch:
        drawn = self._totals.searchsorted(rng.random(_STATES_IN_BATCH) * self._totals[-1])
        rows: Ints = drawn.repeat(_HANDS_OF_EACH)
        columns = rng.integers(self._hands.shape[1], size=len(rows))
        many, hands = self._states.as_seen(rows), self._hands[rows, columns]
        records = many.records
        records["cards"][:, :4] = np.tile(HANDS[hands], 2)  # only the player to act's are read
        equities = equities_of_many(records["cards"][:, 4:], hands, records["street"], 5)
        chances = self._chances[rows, columns].astype(np.float32)
        return Batch(
            torch.from_numpy(network_inputs(many, equities)),
            torch.from_numpy(many.masks(np.arange(len(rows)), self._menu) == 1),
            torch.from_numpy(chances / chances.sum(axis=1, keepdims=True)),
        )


def fit(
    weights: Tensors, training: Labels, held_out: Labels, stops: list[int], done: int, seed: int
) -> Iterator[tuple[int, Tensors, dict[str, float]]]:
    """Minimise the divergence from the teacher. At each stop, yield the step, weights and losses.

    `stops` end with the last step, and `done` steps are taken already.
    """
    descent = Descent(weights, stops[-1], _RATE, _DECAY, rotate=True, done=done)
    for stop in (stop for stop in stops if stop > done):
        rng = keyed_rng(seed, "batches", stop)
        batches = (_with_noise(training.batch(rng), rng) for _ in range(stop - done))
        loss = np.mean([descent.step(_losses(descent.weights, batch)[0]) for batch in batches])
        rng, done = keyed_rng(seed, "held out"), stop
        with torch.no_grad():
            rows = [_losses(descent.weights, held_out.batch(rng)) for _ in range(_HELD_OUT_BATCHES)]
        divergence, variation = np.mean(rows, axis=0).tolist()
        losses = {"training": float(loss), "held_out": divergence, "total_variation": variation}
        yield stop, descent.arrays(), losses


def _with_noise(batch: Batch, rng: np.random.Generator) -> Batch:
    noise = (rng.random(batch.inputs.shape, np.float32) - 0.5) * (12**0.5 * _NOISE)
    return batch._replace(inputs=batch.inputs + torch.from_numpy(noise))


def _losses(weights: dict[str, torch.Tensor], batch: Batch) -> tuple[torch.Tensor, torch.Tensor]:
    """The mean Kullback-Leibler divergence from the teacher, and the mean total variation."""
    with half_precision(True):
        scores = logits(weights, batch.inputs)
    logs = scores.float().masked_fill(~batch.masks, -1e4).log_softmax(dim=1)
    divergence = (torch.xlogy(batch.targets, batch.targets) - batch.targets * logs).sum(dim=1)
    return divergence.mean(), (logs.detach().exp() - batch.targets).abs().sum(dim=1).mean() / 2
