"""The mean target of each pre-flop decision in a reservoir.

There are few such decisions, each with thousands of very noisy samples. Giving each sample their
mean as its target leaves the expected gradient as it is, and takes that noise out of every step.
"""

from collections.abc import Callable

import numpy as np

from hunl.game.cards import NUM_CARDS
from hunl.runtime.arrays import Bools, Floats, Ints
from hunl.train.deep_cfr.reservoir import Samples

Weighting = Callable[[Floats], Floats]
"""From samples' iterations to their weights."""


class PreflopMeans:
    """The means of `samples`, weighted by `weigh`. `is_preflop[node]` marks the first street."""

    def __init__(self, samples: Samples, is_preflop: Bools, weigh: Weighting) -> None:
        self._places = np.where(is_preflop, is_preflop.cumsum() - 1, -1)
        chosen = samples[is_preflop[samples["node"]]]
        keys, weights = self._keys(chosen), weigh(chosen["iteration"])
        size = is_preflop.sum() * NUM_CARDS**2
        sums = [np.bincount(keys, weights * column, size) for column in chosen["targets"].T]
        totals = np.maximum(np.bincount(keys, weights, size), 1)
        self._means = (sums / totals).T.astype(np.float32, order="C")

    def in_place_of(self, targets: Floats, samples: Samples) -> Floats:
        """The targets[n, output] of some of those samples, with means for the pre-flop ones."""
        keys = self._keys(samples)
        return np.where(keys[:, None] >= 0, self._means[np.maximum(keys, 0)], targets)

    def _keys(self, samples: Samples) -> Ints:
        """Each sample's node and hole cards as one number, which is negative after the pre-flop."""
        cards = samples["view"]
        keys = (self._places[samples["node"]] * NUM_CARDS + cards[:, 0]) * NUM_CARDS + cards[:, 1]
        return np.asarray(keys)
