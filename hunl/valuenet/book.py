"""A *book*: solves of the standard game's common pre-flop lines, stored beside their networks."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hunl.game.cards.ranges import GRID_CELLS, GRID_HANDS
from hunl.game.state import State
from hunl.runtime.arrays import Floats
from hunl.runtime.tensors import read_tensors, write_tensors

_FORMAT = 1


class Book(NamedTuple):
    """One agent's file. It keeps an array for each line, with one hand of each of the 169 classes.

    Attributes:
        name: Of the file.
        kind: What its header says that it holds.
        key: All that the solves depend on. Stored books hold this text, so keep its form.
    """

    name: str
    kind: str
    key: str

    def write(self, folder: Path, rows: Mapping[str, Floats], lines: object) -> None:
        """Store rows[betting][..., hand]. `lines` is a list or a dict of those bettings."""
        tensors = {f"line {line}": rows[line][..., GRID_HANDS].astype(np.float32) for line in rows}
        write_tensors(folder / self.name, self.kind, _FORMAT, tensors, lines=lines, key=self.key)

    def read(self, folder: Path) -> tuple[dict[State, Floats], Any]:
        """The rows[..., class] by state, and the `lines`. There are none if the key differs."""
        if not (folder / self.name).is_file():
            return {}, []
        tensors, metadata = read_tensors(folder / self.name, self.kind, _FORMAT)
        lines = metadata["lines"] if metadata["key"] == self.key else []
        return {State.from_acpc(line): tensors[f"line {line}"] for line in lines}, lines


def by_hand(by_class: Floats) -> Floats:
    """[..., class] -> [..., hand]."""
    return by_class[..., GRID_CELLS].astype(np.float64)
