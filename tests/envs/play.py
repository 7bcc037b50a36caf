"""Games and random play for the tests of observations, menus, environments and networks."""

import numpy as np

from hunl import CALL, FOLD, Game, State
from hunl.game.deal import Deal

GAMES = {
    "hunl": Game(),
    "nlfh": Game.preset("nlfh"),
    "hulh": Game.preset("hulh"),
    "fhp": Game.preset("fhp"),
    "short big blind": Game(stacks=(730, 5000)),
    "short small blind": Game(stacks=(900, 70)),
    "blinds all-in": Game(stacks=(100, 50)),
    "one chip": Game(stacks=1, blinds=(1, 0)),
    "short limit": Game(stacks=(450, 620), raise_sizes=(100, 100, 200, 200)),
}


def random_action(state, rng):
    """Mostly calls and small raises of any size, so that hands reach the river."""
    draw = rng.random()
    if draw < 0.08 and state.can_fold:
        return FOLD
    if draw < 0.55 or state.raise_range is None:
        return CALL
    low, high = state.raise_range
    return high if draw > 0.97 else int(rng.integers(low, min(high, 2 * low) + 1))


def random_states(game, hands, seed=0):
    """Each state of some random hands, the last one too, with its deal."""
    rng = np.random.default_rng(seed)
    for _ in range(hands):
        deal, state = Deal.draw(rng), State(game)
        yield state, deal
        while not state.is_terminal:
            state = deal.reveal(state.apply(random_action(state, rng)))
            yield state, deal
