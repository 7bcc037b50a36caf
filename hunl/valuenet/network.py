"""A trained counterfactual value network, and its file.

A network predicts each hand's *value over check-down*: its counterfactual value, less its exact
value if both players checked to the showdown. Both are against the opponent's normalised range.
The unit is the *stake*, which is the chips that each player has put in the pot.
"""

import hashlib
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from hunl.game.cards.equity import opposing_mass
from hunl.game.cards.ranges import GRID_CELLS
from hunl.game.cards.strength import BINS, flop_features, turn_features, with_quantiles
from hunl.runtime.arrays import Floats, frozen
from hunl.runtime.layers import Array
from hunl.runtime.tensors import Tensors, read_tensors, write_tensors
from hunl.valuenet import pooling
from hunl.valuenet.layers import encode, forward, is_pooling, is_soft

# The auxiliary network values the end of the pre-flop. The others value the start of their street.
AUX, FLOP, TURN = range(3)
NETWORK_NAMES = ("aux", "flop", "turn")
SMALLEST_STAKE = 1 / 200  # the smallest in the training data, as a share of the effective stack
SHIPPED = Path(__file__).parent / "weights"
"""The folder of the shipped networks, and of the pre-flop books that they gave."""

_KIND, _FORMAT = "a DeepStack value network", 1
_BY_CLASS = np.argsort(GRID_CELLS, kind="stable")
_CLASS_STARTS = GRID_CELLS[_BY_CLASS].searchsorted(np.arange(169))


@cache
def class_features() -> Floats:
    """[hand, class]: a one-hot encoding of the 169 classes of pre-flop hands, such as AKs."""
    return frozen(np.eye(169, dtype=np.float32)[GRID_CELLS])


def sum_by_class(weights: Floats) -> Floats:
    """[..., hand] -> [..., class]: the total weight of each pre-flop class."""
    return np.add.reduceat(weights.take(_BY_CLASS, axis=-1), _CLASS_STARTS, axis=-1)


@cache
def classes_that_meet() -> Floats:
    """[class, class]: the chance that a hand of each of the two has no card of the other's."""
    one_hand_each = (class_features() / class_features().sum(axis=0)).T
    chances: Floats = opposing_mass(one_hand_each) @ one_hand_each.T
    return frozen(chances.astype(np.float32))


def strength_features(board: tuple[int, ...]) -> Floats:
    """[hand, feature]: each hand's class before the flop, or its histograms on a flop or turn."""
    if not board:
        return class_features()
    return flop_features(board) if len(board) == 3 else turn_features(board)


def network_path(folder: Path, street: int) -> Path:
    return folder / f"{NETWORK_NAMES[street]}.safetensors"


@dataclass(frozen=True, eq=False)
class ValueNetwork:
    """One street's network. Two networks are equal if their weights are.

    Attributes:
        weights: The layers' arrays. A flop or turn network over buckets also has `centres`, the
            k-means centres that assign each hand to a bucket.
        metadata: How it was trained, which is stored in its file.
    """

    weights: Tensors
    metadata: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def read(cls, path: Path) -> "ValueNetwork":
        return cls(*read_tensors(path, _KIND, _FORMAT))

    @classmethod
    def in_folder(cls, folder: Path, street: int) -> "ValueNetwork":
        """Raises ValueError if the file is missing, damaged or for another street."""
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
        write_tensors(path, _KIND, _FORMAT, self.weights, **self.metadata)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ValueNetwork) and other.fingerprint == self.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    @cached_property
    def fingerprint(self) -> str:
        """A short hash of the weights, which identifies the network in caches and shards."""
        content = b"".join(array.tobytes() for _, array in sorted(self.weights.items()))
        return hashlib.sha256(content).hexdigest()[:16]

    def features(self, strength: Floats) -> Floats:
        """[..., hand, feature]: `strength_features` in the form that this architecture reads."""
        if is_pooling(self.weights):
            return with_quantiles(strength)
        centres = self.weights.get("centres")
        if centres is None:
            return strength
        points = cumulative(strength)
        nearest = ((centres**2).sum(axis=1) - 2 * points @ centres.T).argmin(axis=-1)
        live = strength.any(axis=-1, keepdims=True)
        return np.asarray((nearest[..., None] == np.arange(len(centres))) & live, dtype=np.float32)

    def with_blockers(self, ranges: Floats) -> tuple[Floats, Floats | None]:
        """The ranges that the network reads, and the factor on each value that it predicts.

        A pooling network is told each hand's real chance, given that it must share no card with
        the opponent's. It predicts a value for each opposing hand that is met, so a hand's value
        is scaled by the share of the opponent's range that it does not block. The other networks
        ignore blockers, and get None.

        Args:
            ranges: [player, ..., hand or class], each of which sums to 1.
        """
        if not is_pooling(self.weights):
            return ranges, None
        if ranges.shape[-1] == len(_CLASS_STARTS):
            unblocked = ranges[::-1] @ classes_that_meet()
        else:
            unblocked = opposing_mass(ranges[::-1]).astype(np.float32)
        return real_chances(ranges, unblocked), unblocked

    def predict(self, projected: Floats, uniform: Floats, stakes: Floats) -> Floats:
        """[n, player, feature]: the coefficients of `forward`. `encode` explains the arguments."""
        stakes = np.maximum(stakes, SMALLEST_STAKE)
        inputs = encode(projected, uniform, stakes, is_soft(self.weights), is_pooling(self.weights))
        if is_pooling(self.weights):
            return pooling.coefficients(self._pooling_layers, inputs, projected)
        return np.asarray(forward(self.weights, inputs, projected))

    @cached_property
    def _pooling_layers(self) -> pooling.Layers:
        return pooling.pack(self.weights)

    def value_over_check_down(self, board: tuple[int, ...], stake: float, ranges: Floats) -> Floats:
        """[player, hand]: the prediction for one situation, in stakes.

        Args:
            board: No cards for the auxiliary network, and otherwise the flop or the turn.
            stake: Each player's chips in the pot, over the effective stack.
            ranges: [player, hand], each of which sums to 1.
        """
        features = self.features(strength_features(board))
        ranges, unblocked = self.with_blockers(ranges)
        projected = (ranges.astype(np.float32) @ features)[None]
        outputs = self.predict(projected, mean_features(features)[None], np.array([stake]))
        values = outputs[0] @ features.T
        return np.asarray(values if unblocked is None else values * unblocked)

    def _try_out(self, street: int) -> None:
        """Run one made-up situation, which fails if the shapes are not those of this street."""
        size = (169, 3 * BINS, 2 * BINS)[street]
        features = self.features(np.full((1, size), 1 / size, dtype=np.float32))
        self.predict(np.stack([features, features], axis=1), features, np.ones(1))


def real_chances(ranges: Array, unblocked: Array) -> Array:
    """Each hand's chance, given the share of the opponent's range that it does not block."""
    # Rounding can leave less than nothing, and two ranges that never meet would have no sum.
    chances = ranges * unblocked.clip(min=1e-6)
    return chances / chances.sum(axis=-1, keepdims=True)


def mean_features(features: Floats) -> Floats:
    """[..., feature]: the mean over the hands that the board allows."""
    live = features.any(axis=-1).sum(axis=-1, dtype=np.float32)
    return np.asarray(features.sum(axis=-2) / live[..., None])


def cumulative(strength: Floats) -> Floats:
    """The cumulative sums of each hand's first histogram, on which k-means finds the buckets.

    The Euclidean distance between these approximates the earth mover's between the histograms.
    """
    return np.asarray(strength[..., :BINS].cumsum(axis=-1))
