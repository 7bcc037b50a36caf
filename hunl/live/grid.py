"""A range on the 13 × 13 grid of starting hands, for the terminal."""

import numpy as np
from rich.text import Text

from hunl.game.cards.ranges import GRID_CELLS, GRID_NAMES
from hunl.runtime.arrays import Floats

_RANKS = [pair[0] for pair in GRID_NAMES[::14]]


def grid(part: Floats, whole: Floats) -> Text:
    """For each starting hand, the percentage that `part[1326]` is of `whole[1326]`.

    Suited hands are above the diagonal. A dot marks a starting hand with no weight in `whole`.
    """
    rows = _rows(part, whole, 4)
    return Text("\n").join(label + row for label, row in zip(_labels(), rows, strict=True))


def two_grids(left: tuple[Floats, Floats], right: tuple[Floats, Floats]) -> Text:
    """Two of `grid`, each from its (part, whole), side by side in 80 columns.

    That leaves two characters for a number, so 100 is written `##`.
    """
    lines = zip(_labels(), _rows(*left, 3), _rows(*right, 3), strict=True)
    return Text("\n").join(label + first + "|" + second for label, first, second in lines)


def _labels() -> list[Text]:
    return [Text.assemble((rank, "bold")) for rank in (" ", *_RANKS)]


def _rows(part: Floats, whole: Floats, width: int) -> list[Text]:
    """The heading and the 13 rows, with `width` characters to a cell."""
    parts, wholes = (np.bincount(GRID_CELLS, weights).reshape(13, 13) for weights in (part, whole))
    rows = [Text.assemble(("".join(rank.rjust(width) for rank in _RANKS), "bold"))]
    for part_row, whole_row in zip(parts, wholes, strict=True):
        row = Text()
        for cell_part, cell_whole in zip(part_row, whole_row, strict=True):
            share = cell_part / cell_whole if cell_whole else 0
            style = "bold green" if share >= 0.75 else "green" if share >= 0.25 else "dim"
            number = f"{100 * share:.0f}" if cell_whole else "."
            row.append((number if len(number) < width else "##").rjust(width), style)
        rows.append(row)
    return rows
