"""A range on the 13 × 13 grid of starting hands, for the terminal."""

import numpy as np
from rich.text import Text

from hunl.game.arrays import Floats
from hunl.game.ranges import GRID_CELLS, GRID_NAMES


def grid(part: Floats, whole: Floats) -> Text:
    """For each starting hand, the percentage that `part[1326]` is of `whole[1326]`.

    Suited hands are above the diagonal. A dot marks a starting hand with no weight in `whole`.
    """
    parts, wholes = (np.bincount(GRID_CELLS, weights).reshape(13, 13) for weights in (part, whole))
    ranks = [pair[0] for pair in GRID_NAMES[::14]]
    text = Text.assemble((" " + "".join(f"{rank:>4}" for rank in ranks), "bold"))
    for rank, part_row, whole_row in zip(ranks, parts, wholes, strict=True):
        text.append(f"\n{rank}", "bold")
        for cell_part, cell_whole in zip(part_row, whole_row, strict=True):
            share = cell_part / cell_whole if cell_whole else 0
            style = "bold green" if share >= 0.75 else "green" if share >= 0.25 else "dim"
            text.append(f"{100 * share:4.0f}" if cell_whole else "   .", style)
    return text
