"""The 13 × 13 grid as HTML, for a run's page and for the explorer. grid.css has its styles."""

from collections.abc import Callable, Iterable
from html import escape

import numpy as np

from hunl.game.cards.ranges import GRID_NAMES
from hunl.results.attack import SpotGrid
from hunl.results.grid import OTHER_SIZES

_NAMED = {"fold": "fold", "check": "call", "call": "call", "all-in": "all-in"}
_LEAST_WEIGHT, _LEAST_SHARE = 0.001, 0.005


def grids_html(grid: SpotGrid) -> str:
    """The grid, under the key to its colours."""
    keys = "".join(
        f'<span class="key" style="--colour:{colour}">{escape(action)}</span> '
        for action, colour in zip(grid.actions, colours(grid.actions), strict=True)
    )
    note = "A cell is filled as high as its weight in the range."
    return f"<figure><figcaption>{keys}<br>{note}</figcaption>{cells_html(grid)}</figure>"


def cells_html(grid: SpotGrid, more: Callable[[str], str] | None = None) -> str:
    """Each cell's figures show when it is pointed at. `more` adds attributes, such as `href`."""
    cells, own = [], colours(grid.actions)
    for name, weight, shares in zip(GRID_NAMES, grid.range, grid.strategy, strict=True):
        attributes = f"{more(name)}" if more and weight >= 0 else ""
        tag = "a" if "href=" in attributes else "span"
        words = "blocked by the board" if weight < 0 else "not in the range"
        if weight >= _LEAST_WEIGHT:
            taken = zip(grid.actions, shares, strict=True)
            words = ", ".join(
                f"{each} {share:.0%}" for each, share in taken if share >= _LEAST_SHARE
            )
            words += f"; weight {weight:.0%}"
            attributes += f' style="--weight:{weight:.1%};--bands:{bands(own, shares)}"'
        cells.append(f'<{tag} title="{name}: {escape(words)}"{attributes}>{name}</{tag}>')
    return f'<div class="grid">{"".join(cells)}</div>'


def colours(actions: list[str]) -> list[str]:
    """A CSS colour for each action in words. Raises run from light to dark as they grow."""
    names = ["other" if words == OTHER_SIZES else _NAMED.get(words.split()[0]) for words in actions]
    steps = iter(np.linspace(0, 100, names.count(None)) if names.count(None) > 1 else [40])
    return [
        f"var(--{name})"
        if name
        else f"color-mix(in oklab,var(--small),var(--large) {next(steps):.0f}%)"
        for name in names
    ]


def bands(own: list[str], shares: Iterable[float]) -> str:
    """A CSS gradient in which each colour takes its share of the width."""
    ends = np.round(100 * np.cumsum([0, *shares])).astype(int).tolist()
    spans = zip(own, ends, ends[1:], strict=False)
    stops = [f"{colour} {start}% {end}%" for colour, start, end in spans if end > start]
    return f"linear-gradient(90deg,{','.join(stops)})"
