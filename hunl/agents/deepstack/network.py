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

from hunl.agents.deepstack.layers import encode, forward, is_soft
from hunl.game.arrays import Floats, frozen
from hunl.game.ranges import GRID_CELLS
from hunl.game.strength import BINS, flop_features, turn_features
from hunl.runtime.tensors import Tensors, read_tensors, write_tensors

AUX, FLOP, TURN = range(3)  # for the end of the pre-flop, and the start of the flop and the turn
NETWORK_NAMES = ("aux", "flop", "turn")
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


def network_path(folder: Path, street: int) -> Path:
    return folder / f"{NETWORK_NAMES[street]}.safetensors"


@dataclass(frozen=True, eq=False)
class ValueNetwork:
    """`weights` may hold `centres`, which turn the strength features into buckets."""

    weights: Tensors
    facts: dict[str, Any] = field(default_factory=dict)  # how it was trained

    @classmethod
    def read(cls, path: Path) -> "ValueNetwork":
        return cls(*read_tensors(path, _KIND, _FORMAT))

    @classmethod
    def in_folder(cls, folder: Path, street: int) -> "ValueNetwork":
        path = network_path(folder, street)
        if not path.is_file():
            raise ValueError(f"{path} is missing: `hunl train deepstack` makes it")
        network = cls.read(path)
        try:
            network._try_out(street)
        except (ValueError, KeyError, IndexError):
            raise ValueError(f"{path} does not hold the {NETWORK_NAMES[street]} network") from None
        return network

    def write(self, path: Path) -> None:
        write_tensors(path, _KIND, _FORMAT, self.weights, **self.facts)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ValueNetwork) and other.fingerprint == self.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    @cached_property
    def fingerprint(self) -> str:
        content = b"".join(array.tobytes() for _, array in sorted(self.weights.items()))
        return hashlib.sha256(content).hexdigest()[:16]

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
        inputs = encode(projected, uniform, stakes, is_soft(self.weights))
        return np.asarray(forward(self.weights, inputs, projected))

    def gains(self, board: tuple[int, ...], stake: float, ranges: Floats) -> Floats:
        """[player, hand] in one situation. `ranges` sum to 1; `stake` is a share of the stack."""
        features = self.features(strength_features(board))
        projected = (ranges.astype(np.float32) @ features)[None]
        outputs = self.predict(projected, mean_features(features)[None], np.array([stake]))
        return np.asarray(outputs[0] @ features.T)

    def _try_out(self, street: int) -> None:
        size = (169, 3 * BINS, 2 * BINS)[street]
        features = self.features(np.full((1, size), 1 / size, dtype=np.float32))
        self.predict(np.stack([features, features], axis=1), features, np.ones(1))


def mean_features(features: Floats) -> Floats:
    """[..., feature]: the mean over the hands that the board allows."""
    live = features.any(axis=-1).sum(axis=-1, dtype=np.float32)
    return np.asarray(features.sum(axis=-2) / live[..., None])


def cumulative(strength: Floats) -> Floats:
    """The river histogram summed up: distances between these approximate the earth mover's."""
    return np.asarray(strength[..., :BINS].cumsum(axis=-1))
