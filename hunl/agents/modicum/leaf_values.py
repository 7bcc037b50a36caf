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
    """One of Modicum's two files. Each is valid only with the blueprint it was made from."""

    name: str
    kind: str

    def write(
        self, folder: Path, blueprint: BlueprintStrategy, tensors: Tensors, **facts: Any
    ) -> None:
        key = blueprint.fingerprint
        write_tensors(folder / self.name, self.kind, _FORMAT, tensors, blueprint=key, **facts)

    def facts(self, folder: Path) -> dict[str, Any]:
        """The file's metadata on how it was made. It is empty if the file does not exist."""
        path = folder / self.name
        return read_tensors(path, self.kind, _FORMAT)[1] if path.exists() else {}

    def read(self, folder: Path, blueprint: BlueprintStrategy) -> Tensors:
        """Raises ValueError if the file is missing, or was made from another blueprint."""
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
        count: The most continuations that the opponent may choose among.
        settings: The constants of the agent's version.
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
        self._mappings = [LeafMapping(blueprint.betting, street, settings) for street in range(2)]
        self._flop: Flop | None = None

    def at(self, leaves: list[State], chooser: int) -> Continuations:
        """The choices of position `chooser` at `leaves`, which all end the same street.

        Each leaf takes the values, in units of its stake, of the blueprint's most similar leaf.
        """
        board = leaves[0].board
        mapping = self._mappings[bool(board)]
        nearest = mapping.nearest(leaves)
        if not board:
            values = self._preflop.gains[chooser, nearest, :, : self._count]
            return Continuations(chooser, GRID_CELLS, self._preflop.features[GRID_CELLS], values)
        if self._flop is None or self._flop.board != board:
            self._flop = Flop(self._blueprint, board, self._settings)
        flop, variants = self._flop, choices_of(chooser)[: self._count]
        by_leaf = {
            index: flop.rolled_out(mapping.nodes[index], variants)
            if self._network is None
            else flop.predicted(self._network, mapping.described[index])[variants]
            for index in set(nearest)
        }
        values = np.array([by_leaf[index] for index in nearest])
        # From position 0's view to the chooser's: [leaf, other's group, choice, chooser's group].
        values = -values.transpose(0, 2, 1, 3) if chooser else values.transpose(0, 3, 1, 2)
        return Continuations(chooser, flop.groups, np.eye(flop.count)[flop.groups], values)
