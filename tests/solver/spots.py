import numpy as np

from hunl import CALL
from hunl.game.cards import live_hands

ANY = np.ones((2, 1326))


def random_ranges(board, hands=60, seed=0):
    """Two ranges that sum to 1, on the same few hands."""
    rng = np.random.default_rng(seed)
    chosen = rng.choice(np.flatnonzero(live_hands(board)), hands, replace=False)
    ranges = np.zeros((2, 1326))
    ranges[:, chosen] = rng.uniform(0.1, 1, (2, hands))
    return ranges / ranges.sum(axis=1, keepdims=True)


def checked_through(state):
    return state.apply(CALL).apply(CALL)
