"""A trained counterfactual value network, and its file.

A network predicts *gains*: counterfactual values less the exact check-down values, against the
opponent's normalised range and in units of the stake, which is one player's share of the pot.
"""

import hashlib
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from hunl.agents.deepstack.layers import encode, forward
from hunl.agents.tensors import Tensors, read_tensors, write_tensors
from hunl.game.arrays import Floats, frozen
from hunl.game.ranges import GRID_CELLS
from hunl.game.strength import BINS, flop_features, turn_features

NETWORK_NAMES = ("aux", "flop", "turn")  # by street
SMALLEST_STAKE = 1 / 200  # of the effective stack, in training

_KIND, _FORMAT = "a DeepStack value network", 1
_BY_CLASS = np.argsort(GRID_CELLS, kind="stable")
_CLASS_STARTS = GRID_CELLS[_BY_CLASS].searchsorted(np.arange(169))


@cache
def class_features() -> Floats:
    """[hand, class]: 1 for its one of the 169 kinds of hand before the flop."""
    return frozen(np.eye(169, dtype=np.float32)[GRID_CELLS])


def sum_by_class(weights: Floats) -> Floats:
    """[..., hand] -> [..., class]."""
    return np.add.reduceat(weights.take(_BY_CLASS, axis=-1), _CLASS_STARTS, axis=-1)


def strength_features(board: tuple[int, ...]) -> Floats:
    if not board:
        return class_features()
    return flop_features(board) if len(board) == 3 else turn_features(board)


@dataclass(frozen=True)
class ValueNetwork:
    """`weights` may hold `centres`, which turn the strength features into buckets."""

    weights: Tensors
    facts: dict[str, Any] = field(default_factory=dict)  # how it was trained

    @classmethod
    def read(cls, path: Path) -> "ValueNetwork":
        return cls(*read_tensors(path, _KIND, _FORMAT))

    def write(self, path: Path) -> None:
        facts = {key: it for key, it in self.facts.items() if key not in ("kind", "format")}
        write_tensors(path, _KIND, _FORMAT, self.weights, **facts)

    @cached_property
    def fingerprint(self) -> str:
        content = b"".join(array.tobytes() for _, array in sorted(self.weights.items()))
        return hashlib.sha256(content).hexdigest()[:16]

    @property
    def is_soft(self) -> bool:
        return "bin.0.bias" in self.weights

    def features(self, strength: Floats) -> Floats:
        """[..., hand, feature], from `strength_features`."""
        centres = self.weights.get("centres")
        if centres is None:
            return strength
        points = cumulative(strength)
        nearest = ((centres**2).sum(axis=1) - 2 * points @ centres.T).argmin(axis=-1)
        live = strength.any(axis=-1, keepdims=True)
        return np.asarray((nearest[..., None] == np.arange(len(centres))) & live, dtype=np.float32)

    def predict(self, projected: Floats, uniform: Floats, stakes: Floats) -> Floats:
        """[n, player, feature]: the weights that give the gains. The arguments are `encode`'s."""
        stakes = np.maximum(stakes, SMALLEST_STAKE)
        inputs = encode(projected, uniform, stakes, self.is_soft)
        return np.asarray(forward(self.weights, inputs, projected))

    def gains(self, board: tuple[int, ...], stake: float, ranges: Floats) -> Floats:
        """[player, hand] in one situation. `ranges` sum to 1; `stake` is a share of the stack."""
        features = self.features(strength_features(board))
        projected = (ranges.astype(np.float32) @ features)[None]
        outputs = self.predict(projected, mean_features(features)[None], np.array([stake]))
        return np.asarray(outputs[0] @ features.T)


def mean_features(features: Floats) -> Floats:
    """[..., feature]: the mean over the hands that the board allows."""
    live = features.any(axis=-1).sum(axis=-1, dtype=np.float32)
    return np.asarray(features.sum(axis=-2) / live[..., None])


def cumulative(strength: Floats) -> Floats:
    """The river histogram summed up: distances between these approximate the earth mover's."""
    return np.asarray(strength[..., :BINS].cumsum(axis=-1))
