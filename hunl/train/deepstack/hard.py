"""*Hard* situations: random ones, with more of those in which a network expects large values.

The tenth of the supplement's situations with the largest values holds two fifths of the loss.
"""

from collections.abc import Iterator

import numpy as np

from hunl.runtime.arrays import Floats
from hunl.train.deepstack.situations import STACK, Situation, random_group
from hunl.valuenet.network import ValueNetwork, mean_features, strength_features

_CANDIDATES = 4  # for each situation that is chosen
_TILT = 2  # a candidate's chance is its mean absolute value to this power


def hard_situations(
    street: int, network: ValueNetwork, rng: np.random.Generator, group_size: int = 1
) -> Iterator[Situation]:
    """An endless stream of them, for the flop (1) or the turn (2), chosen by that `network`."""
    while True:
        candidates = random_group(street, rng, _CANDIDATES * group_size)
        chances = _sizes(candidates, network) ** _TILT
        for index in rng.choice(len(candidates), group_size, False, chances / chances.sum()):
            yield candidates[index]


def _sizes(candidates: list[Situation], network: ValueNetwork) -> Floats:
    """Each one's mean absolute value over check-down, roughly: blockers are left out."""
    features = network.features(strength_features(candidates[0].board))
    projected = np.array([each.ranges for each in candidates], dtype=np.float32) @ features
    uniform = np.tile(mean_features(features), (len(candidates), 1))
    stakes = np.array([each.stake / STACK for each in candidates])
    values = network.predict(projected, uniform, stakes) @ features.T
    return np.asarray(np.abs(values).mean(axis=(1, 2)), dtype=np.float64)
