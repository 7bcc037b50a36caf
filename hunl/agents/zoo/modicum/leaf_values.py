"""The strategies that may be chosen at Modicum's depth limit, and their values."""

from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hunl.agents.zoo.blueprint.strategy import FILE_NAME, SHIPPED, BlueprintStrategy
from hunl.agents.zoo.modicum.flop import CHOICES, Flop, variants_of
from hunl.agents.zoo.modicum.leaf_mapping import LeafMapping
from hunl.agents.zoo.modicum.settings import Settings
from hunl.game.cards.ranges import GRID_CELLS
from hunl.game.state import State
from hunl.runtime.arrays import Floats
from hunl.runtime.tensors import Tensors, read_tensors, write_tensors
from hunl.solver.leaves.base import MakeLeaves
from hunl.solver.leaves.multi_valued import (
    ContinuationPairs,
    Continuations,
    both_choose,
    multi_valued,
)

_FORMAT = 1


class StoredFile(NamedTuple):
    """One of Modicum's two files. Each is valid only with the blueprint it was made from."""

    name: str
    kind: str

    def write(
        self, folder: Path, blueprint: BlueprintStrategy, tensors: Tensors, **metadata: Any
    ) -> None:
        key = blueprint.fingerprint
        write_tensors(folder / self.name, self.kind, _FORMAT, tensors, blueprint=key, **metadata)

    def read(self, folder: Path, blueprint: BlueprintStrategy) -> Tensors:
        """Raises ValueError if the file is missing, or was made from another blueprint."""
        path = folder / self.name
        if not path.is_file():
            raise ValueError(f"{path} is missing: `hunl train modicum` makes it")
        tensors, metadata = read_tensors(path, self.kind, _FORMAT)
        if metadata["blueprint"] != blueprint.fingerprint:
            raise ValueError(f"{path} was made from another blueprint")
        return tensors


PREFLOP_FILE = StoredFile("preflop.safetensors", "Modicum's pre-flop values")
NETWORK_FILE = StoredFile("network.safetensors", "Modicum's flop network")


def blueprint_in(folder: Path) -> BlueprintStrategy:
    """The copy that a training folder holds, or else the shipped one."""
    return BlueprintStrategy.read(folder if (folder / FILE_NAME).exists() else SHIPPED)


class PreflopValues(NamedTuple):
    """The values over checking down at the end of the pre-flop, for the 169 classes of hands.

    The fields' names are the keys in the stored file.
    """

    features: Floats  # [class, feature]
    gains: Floats  # [chooser, blueprint's leaf, feature, choice, class], as in `Continuations`


class LeafValues:
    """The continuation strategies' values at the end of the pre-flop and of the flop.

    Args:
        blueprint: The strategy that the values were made from.
        preflop: The stored values for the end of the pre-flop.
        count: The most continuations that a player may choose among.
        settings: The agent's constants.
        network: The weights of the flop's network. Without them, the flop uses rollouts.
    """

    def __init__(
        self,
        blueprint: BlueprintStrategy,
        preflop: PreflopValues,
        count: int,
        settings: Settings,
        network: Tensors | None = None,
    ) -> None:
        self._blueprint = blueprint
        self._preflop = preflop
        self._count = count
        self._settings = settings
        self._network = network
        self._mappings = [LeafMapping(blueprint.betting, street) for street in range(2)]
        self._flop: Flop | None = None

    def leaves(self, me: int) -> MakeLeaves:
        """For a solve by position `me`."""
        if self._settings.both_choose:
            return both_choose(self.pairs_at)
        return multi_valued(partial(self.at, chooser=1 - me))

    def at(self, leaves: list[State], chooser: int) -> Continuations:
        """The choices of position `chooser` at `leaves`, which all end the same street.

        Each leaf takes the values, in units of its stake, of the blueprint's most similar leaf.
        """
        if not leaves[0].board:
            nearest = self._mappings[0].nearest(leaves)
            values = self._preflop.gains[chooser, nearest, :, : self._count]
            return Continuations(chooser, GRID_CELLS, self._preflop.features[GRID_CELLS], values)
        choices = range(min(self._count, CHOICES))
        flop, values = self._on_flop(leaves, [(0, own) if chooser else (own, 0) for own in choices])
        # From position 0's view to the chooser's: [leaf, other's group, choice, chooser's group].
        values = -values.transpose(0, 2, 1, 3) if chooser else values.transpose(0, 3, 1, 2)
        return Continuations(chooser, flop.groups, np.eye(flop.count)[flop.groups], values)

    def pairs_at(self, leaves: list[State]) -> ContinuationPairs:
        """As `at`, for both positions' choices."""
        if not leaves[0].board:
            return self._preflop_pairs(leaves)
        count = min(self._count, CHOICES)
        flop, values = self._on_flop(leaves, list(product(range(count), range(count))))
        values = values.reshape(len(leaves), count, count, flop.count, flop.count)
        return ContinuationPairs(flop.groups, np.eye(flop.count), values.transpose(0, 1, 3, 2, 4))

    def _preflop_pairs(self, leaves: list[State]) -> ContinuationPairs:
        """Each of the two choices adds what it gains when the other player keeps the blueprint."""
        features = self._preflop.features
        inverse = np.linalg.pinv(features).T
        first, second = (  # each [leaf, other's feature, choice, own feature]
            self.at(leaves, chooser).gains.astype(np.float32) @ inverse for chooser in range(2)
        )
        own = first.transpose(0, 2, 3, 1)[:, :, :, None]
        return ContinuationPairs(GRID_CELLS, features, own - own[:, :1] - second[:, None])

    def _on_flop(self, leaves: list[State], pairs: list[tuple[int, int]]) -> tuple[Flop, Floats]:
        """The flop, and position 0's values[leaf, pair of choices, group, group]."""
        board, mapping = leaves[0].board, self._mappings[1]
        if self._flop is None or self._flop.board != board:
            self._flop = Flop(self._blueprint, board, self._settings)
        flop, nearest = self._flop, mapping.nearest(leaves)
        variants = list(map(variants_of(self._settings).index, pairs))
        by_leaf = {
            index: flop.rolled_out(mapping.nodes[index], variants)
            if self._network is None
            else flop.predicted(self._network, mapping.described[index])[variants]
            for index in set(nearest)
        }
        return flop, np.array([by_leaf[index] for index in nearest])
