"""Counterfactual values at the ends of a street, and their scale across a deal."""

import math

import numpy as np

from hunl.game.cards import NUM_CARDS
from hunl.game.cards.equity import equity_on
from hunl.game.state import State
from hunl.runtime.arrays import Floats


def end_values(states: list[State], reach: Floats, position: int) -> Floats:
    """[state, hand]: `position`'s values against reach[state, hand], if no more is bet."""
    first = states[0]
    equity, values = equity_on(first.board, first.game.board_size), np.empty_like(reach)
    folds = np.array([state.folder is not None for state in states])
    chips = [end.stake if end.folder is None else end.payoffs(())[position] for end in states]
    values[folds], values[~folds] = equity.mass(reach[folds]), equity.edge(reach[~folds])
    return np.asarray(np.array(chips)[:, None] * values)


def deal_weight(leaf: State) -> float:
    """The factor from a sum over pairs of hands after a uniformly drawn deal to one before it.

    It is the number of deals that the board allows, over the number that two given hands leave.
    """
    unseen, due = NUM_CARDS - len(leaf.board), leaf.cards_due
    return math.comb(unseen, due) / math.comb(unseen - 4, due)


def per_meeting(values: Floats, meetings: Floats) -> Floats:
    """values[..., hand] over `meetings`, without blowing up for a hand that meets almost nobody."""
    least = 1e-3 * meetings.max(axis=-1, keepdims=True) + np.finfo(float).tiny
    return np.asarray(values / np.maximum(meetings, least))
