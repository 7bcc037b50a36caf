"""A range and a strategy, summed up for the 13 × 13 grid of starting hands."""

from collections.abc import Mapping

import numpy as np

from hunl.game.action_names import describe_action
from hunl.game.cards import live_hands
from hunl.game.cards.ranges import GRID_CELLS
from hunl.game.rules import CALL
from hunl.game.state import State
from hunl.results.attack import SpotGrid
from hunl.runtime.arrays import Floats

OTHER_SIZES = "other sizes"

_MOST_RAISES = 8  # a bot may bet another size with each hand


def action_groups(state: State, *frequencies: Mapping[int, float]) -> dict[str, list[int]]:
    """The actions of these strategies in rising order, by their words. The rarest raises share."""
    most = {
        action: max(each.get(action, 0) for each in frequencies)
        for action in sorted({action for each in frequencies for action in each})
    }
    rare = sorted((action for action in most if action > CALL), key=lambda a: -most[a])
    rare = rare[_MOST_RAISES:]
    groups = {describe_action(state, action): [action] for action in most if action not in rare}
    return groups | ({OTHER_SIZES: rare} if rare else {})


def grid_of(actions: list[str], probs: Floats, weights: Floats, board: tuple[int, ...]) -> SpotGrid:
    """A cell's strategy is the mean of `probs[hand, action]` over its hands.

    They are weighted by the range, or evenly if none of them is in it.
    """
    live = live_hands(board)
    totals, counts = np.bincount(GRID_CELLS, weights), np.bincount(GRID_CELLS, live)
    shares = np.where(totals[GRID_CELLS] > 0, weights, live)
    sums = np.column_stack([np.bincount(GRID_CELLS, shares * column) for column in probs.T])
    strategy = sums / np.where(totals > 0, totals, np.maximum(counts, 1))[:, None]
    means = totals / np.maximum(counts, 1)
    return SpotGrid(actions, np.where(counts > 0, means / (means.max() or 1), -1), strategy)


def grouped(actions: tuple[int, ...], probs: Floats, groups: Mapping[str, list[int]]) -> Floats:
    """`probs[..., action]`, summed to [..., group]."""
    return np.asarray(probs @ np.array([np.isin(actions, each) for each in groups.values()]).T)
