"""An attack's deals added up, and the checkpoint that a run resumes from."""

import math
from array import array
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hunl.evaluation.attack.leaks.ledger import Ledger, SpotEntry
from hunl.evaluation.attack.leaks.task import LeafModel
from hunl.evaluation.play.batches import Samples
from hunl.game.spot_kinds import SpotKind
from hunl.runtime.arrays import Floats
from hunl.runtime.tensors import read_tensors, write_tensors

_KIND, _FORMAT = "an attack's checkpoint", 1
_METADATA = ("big_blind", "traced", "is_exact", "seconds", "core_seconds")


@dataclass
class SpotSums(SpotEntry):
    """One spot, summed over the deals on which spots were traced."""

    squared_costs: float = 0.0
    cubed_costs: float = math.nan  # unknown where a checkpoint lacks them


class Tally:
    """The first deals of an attack. Amounts are the attacker's, in chips per hand.

    Attributes:
        model: The leaf model that they were played with, once it is fitted.
        traced: The number of deals on which `spots` were traced.
        is_exact: Whether no deal needed a random draw, so that all deals are the same.
    """

    def __init__(self, big_blind: int) -> None:
        self.big_blind = big_blind
        self.model: LeafModel | None = None
        self.spots: dict[SpotKind, SpotSums] = {}
        self.traced = 0
        self.is_exact = True
        self.seconds = self.core_seconds = 0.0
        self._totals, self._parts = array("d"), array("d")

    def __len__(self) -> int:
        return len(self._totals)

    def add(self, batch: Samples[Ledger]) -> None:
        for ledger in batch.items:
            self._totals.append(ledger.total)
            self._parts.extend(ledger.parts.ravel())
            self.is_exact &= ledger.is_exact
            self.traced += ledger.spots is not None
            for spot, entry in (ledger.spots or {}).items():
                sums = self.spots.setdefault(spot, SpotSums(cubed_costs=0.0))
                sums.cost += entry.cost
                sums.squared_costs += entry.cost**2
                sums.cubed_costs += entry.cost**3
                sums.usage += entry.usage
                sums.example = max(sums.example, entry.example)

    @property
    def mbb_per_chip(self) -> float:
        return 1000 / self.big_blind

    def samples(self) -> Floats:
        return np.asarray(np.array(self._totals) * self.mbb_per_chip)

    def parts(self) -> Floats:
        """[deal, street, the target's position], in mbb/g."""
        return np.asarray(np.reshape(self._parts, (-1, 4, 2)) * self.mbb_per_chip)

    def write(self, path: Path) -> None:
        assert self.model is not None
        write_tensors(
            path,
            _KIND,
            _FORMAT,
            {
                "totals": np.array(self._totals),
                "parts": np.array(self._parts),
                "leaf_weights": self.model.fitted.weights,
            },
            leaves=self.model.base,
            spots=[
                [spot, it.cost, it.usage.tolist(), it.example, it.squared_costs, it.cubed_costs]
                for spot, it in self.spots.items()
            ],
            **{key: getattr(self, key) for key in _METADATA},
        )

    @classmethod
    def read(cls, path: Path) -> "Tally":
        try:
            tensors, metadata = read_tensors(path, _KIND, _FORMAT)
        except ValueError as error:
            raise ValueError(f"{error}; without that file, its deals are played again") from None
        tally = cls(metadata["big_blind"])
        for key in _METADATA:
            setattr(tally, key, metadata[key])
        tally.model = LeafModel.of(metadata["leaves"], tensors["leaf_weights"])
        tally._totals.frombytes(tensors["totals"].tobytes())
        tally._parts.frombytes(tensors["parts"].tobytes())
        for spot, cost, usage, (worst, betting, board), *powers in metadata["spots"]:
            example = worst, betting, tuple(board)
            tally.spots[SpotKind(*spot)] = SpotSums(cost, np.array(usage), example, *powers)
        return tally
