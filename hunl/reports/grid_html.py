"""An agent's range and strategy at one spot, on the 13 × 13 grid of starting hands, as HTML."""

import numpy as np

from hunl.game.cards.ranges import GRID_NAMES
from hunl.reports.formats.html import text
from hunl.results.attack import SpotGrid
from hunl.runtime.arrays import Floats

# Light enough for dark text. Blue, grey and orange stay apart for colour-blind readers.
_FOLD, _CALL = "#8ecae6", "#c8c8c8"
_RAISES = ("#fee391", "#fec44f", "#fe9929", "#ec7014", "#e05a1d", "#cc79a7")
_LEAST_WEIGHT = 0.001


def grids_html(grid: SpotGrid) -> str:
    """The range beside the strategy. Each cell's figures show when it is pointed at."""
    raises = iter(_RAISES)
    passive = {"fold": _FOLD, "call": _CALL, "check": _CALL}
    colours = [passive.get(action) or next(raises) for action in grid.actions]
    weights, strategy = list[str](), list[str]()
    for name, weight, chances in zip(GRID_NAMES, grid.range, grid.strategy, strict=True):
        if weight < _LEAST_WEIGHT:
            why = "blocked by the board" if weight < 0 else "not in the range"
            for cells in (weights, strategy):
                cells.append(f'<span class="out" title="{name}: {why}">{name}</span>')
            continue
        weights.append(_cell(name, f"{weight:.0%}", f"rgba(0,114,178,{0.08 + 0.55 * weight:.2f})"))
        shares = zip(grid.actions, chances, strict=True)
        words = ", ".join(f"{action} {share:.0%}" for action, share in shares if share >= 0.005)
        strategy.append(_cell(name, words, _bands(colours, chances)))
    keys = "".join(map(_key, grid.actions, colours))
    captions = (
        "Its range: darker hands are likelier. Suited hands are above the diagonal.",
        f"Its strategy: {keys}",
    )
    figures = (
        f"<figure><figcaption>{caption}</figcaption>"
        f'<div class="grid">{"".join(cells)}</div></figure>'
        for caption, cells in zip(captions, (weights, strategy), strict=True)
    )
    return f'<div class="grids">{"".join(figures)}</div>'


def _key(action: str, colour: str) -> str:
    words = text(action).replace(" ", "&nbsp;")
    return f'<span class="key" style="background:{colour}"></span>{words} '


def _cell(name: str, words: str, background: str) -> str:
    return f'<span title="{name}: {text(words)}" style="background:{background}">{name}</span>'


def _bands(colours: list[str], chances: Floats) -> str:
    """Each action's colour takes its share of the cell's width."""
    ends = np.round(100 * np.cumsum([0, *chances])).astype(int)
    bands = zip(colours, ends, ends[1:], strict=False)
    stops = [f"{colour} {start}% {end}%" for colour, start, end in bands if end > start]
    return f"linear-gradient(90deg,{','.join(stops)})"
