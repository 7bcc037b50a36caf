"""The strategies that Modicum's opponent may choose at a depth limit, and their values."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hunl.agents.blueprint.strategy import BlueprintStrategy
from hunl.agents.modicum.flop import Flop, choices_of
from hunl.agents.modicum.leaf_mapping import LeafMapping
from hunl.agents.modicum.settings import Settings
from hunl.game.arrays import Floats
from hunl.game.ranges import GRID_CELLS
from hunl.game.state import State
from hunl.runtime.tensors import Tensors, read_tensors, write_tensors
from hunl.solver.multi_valued import Continuations

_FORMAT = 1


class StoredFile(NamedTuple):
    """One of Modicum's two files. Each holds for the blueprint that it was made from."""

    name: str
    kind: str

    def write(
        self, folder: Path, blueprint: BlueprintStrategy, tensors: Tensors, **facts: Any
    ) -> None:
        key = blueprint.fingerprint
        write_tensors(folder / self.name, self.kind, _FORMAT, tensors, blueprint=key, **facts)

    def facts(self, folder: Path) -> dict[str, Any]:
        """How it was made, or nothing if the folder lacks it."""
        path = folder / self.name
        return read_tensors(path, self.kind, _FORMAT)[1] if path.exists() else {}

    def read(self, folder: Path, blueprint: BlueprintStrategy) -> Tensors:
        path = folder / self.name
        if not path.is_file():
            raise ValueError(f"{path} is missing: `hunl train modicum` makes it")
        tensors, facts = read_tensors(path, self.kind, _FORMAT)
        if facts["blueprint"] != blueprint.fingerprint:
            raise ValueError(f"{path} was made from another blueprint")
        return tensors


PREFLOP_FILE = StoredFile("preflop.safetensors", "Modicum's pre-flop values")
NETWORK_FILE = StoredFile("network.safetensors", "Modicum's flop network")


class PreflopValues(NamedTuple):
    features: Floats  # [class, feature]
    gains: Floats  # [chooser, blueprint's leaf, feature, choice, class], as in `Continuations`


class LeafValues:
    """The opponent has at most `count` choices. Without a `network`, the flop takes rollouts."""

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
        self._mappings = [LeafMapping(blueprint.betting, street, settings) for street in range(2)]
        self._flop: Flop | None = None

    def at(self, leaves: list[State], chooser: int) -> Continuations:
        """One street's leaves. Each takes the values, in stakes, of the blueprint's nearest."""
        board = leaves[0].board
        mapping = self._mappings[bool(board)]
        nearest = mapping.nearest(leaves)
        if not board:
            gains = self._preflop.gains[chooser, nearest, :, : self._count]
            return Continuations(chooser, GRID_CELLS, self._preflop.features[GRID_CELLS], gains)
        if self._flop is None or self._flop.board != board:
            self._flop = Flop(self._blueprint, board, self._settings)
        flop, variants = self._flop, choices_of(chooser)[: self._count]
        by_leaf = {
            at: flop.rolled_out(mapping.nodes[at], variants)
            if self._network is None
            else flop.predicted(self._network, mapping.described[at])[variants]
            for at in set(nearest)
        }
        gains = np.array([by_leaf[at] for at in nearest])
        gains = -gains.transpose(0, 2, 1, 3) if chooser else gains.transpose(0, 3, 1, 2)
        return Continuations(chooser, flop.groups, np.eye(flop.count)[flop.groups], gains)
