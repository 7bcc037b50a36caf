"""The streets before a response begins, where it plays the target's own strategy."""

from typing import NamedTuple

import numpy as np

from hunl.agents.base import Policy, draw_index
from hunl.agents.beliefs import action_masses, update_range
from hunl.game.cards import NUM_HANDS, live_hands
from hunl.game.cards.equity import opposing_mass
from hunl.game.deal import Deal
from hunl.game.rules import Game
from hunl.game.state import State
from hunl.runtime.arrays import Floats
from hunl.solver.strategies import PolicyFunction
from hunl.solver.street_ends import deal_weight

_PAIRS_OF_HANDS = NUM_HANDS * 1225


class Start(NamedTuple):
    state: State
    ranges: Floats  # [position, hand]
    weight: float  # turns a sum over the pairs of hands here into an estimate of chips per hand


def draw_start(
    policy: PolicyFunction,
    game: Game,
    street: int,
    tilt: float,
    deal: Deal,
    rng: np.random.Generator,
    ranges: Floats | None = None,
) -> Start | None:
    """One line of self-play to the start of `street`, or None if this one cannot get there.

    Self-play is worth exactly 0 over both seats, so the hands that end earlier need no value, and
    are never drawn. An action is drawn by its chance times its stake to the power `tilt`, so large
    pots come up more often than in play, and are weighted down. `ranges` are those to begin with.
    """
    state, weight = State(game), 1 / _PAIRS_OF_HANDS
    ranges = np.ones((2, NUM_HANDS)) if ranges is None else ranges.copy()
    while state.street < street or state.cards_due:
        if state.cards_due:
            weight *= deal_weight(state)
            state = deal.reveal(state)
            ranges = ranges * live_hands(state.board)
            continue
        actions, probs = policy(state)
        masses = action_masses(
            ranges[state.player], Policy(actions, probs), ranges[1 - state.player]
        )
        after = [state.apply(action) for action in actions]
        stakes = [0 if _ends_the_betting(later) else later.stake for later in after]
        chances = masses * np.power(stakes, tilt)
        if not chances.any():
            return None
        index = draw_index(chances, rng)
        weight *= chances.sum() / chances[index]
        ranges[state.player] = update_range(ranges[state.player], probs[:, index])
        state = after[index]
    return Start(state, ranges, weight) if ranges[0] @ opposing_mass(ranges[1]) > 0 else None


def _ends_the_betting(state: State) -> bool:
    return state.is_terminal or state.stake == min(state.game.stacks)
