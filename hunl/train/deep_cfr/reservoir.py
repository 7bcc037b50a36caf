"""Deep CFR's memories."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hunl.agents.zoo.deep_cfr.inputs import VIEW_SIZE

Samples = NDArray[np.void]


def sample_type(outputs: int) -> np.dtype[Any]:
    """One sample: a player's view, the node, the iteration, and the advantages or the strategy."""
    fields = [("node", np.int32), ("iteration", np.float32), ("targets", np.float16, outputs)]
    return np.dtype([("view", np.uint8, VIEW_SIZE), *fields])


class Reservoir:
    """A uniform sample of all that was ever added (Vitter's algorithm R)."""

    def __init__(self, capacity: int, kind: np.dtype[Any]) -> None:
        self._slots = np.empty(capacity, kind)
        self.seen = 0

    @property
    def samples(self) -> Samples:
        return self._slots[: self.seen]

    def add(self, samples: Samples, rng: np.random.Generator) -> None:
        numbers, capacity = self.seen + np.arange(len(samples)), len(self._slots)
        places = np.where(numbers < capacity, numbers, rng.integers(numbers + 1))
        self._slots[places[places < capacity]] = samples[places < capacity]
        self.seen += len(samples)

    def draw(self, count: int, rng: np.random.Generator) -> Samples:
        return self.samples.take(rng.integers(len(self.samples), size=count))
