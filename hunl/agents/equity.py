"""A hand-strength heuristic."""

import math
from functools import lru_cache

import numpy as np

from hunl.agents.base import Agent, Policy
from hunl.game.arrays import Floats, frozen
from hunl.game.cards import NUM_HANDS
from hunl.game.equity import equity_on
from hunl.game.menu import pot_fractions
from hunl.game.rules import CALL, FOLD
from hunl.game.state import State
from hunl.runtime.jit import kernel

_MOST_HALVINGS = 4


class EquityAgent(Agent):
    """Calls when its equity beats the pot odds, raises strong hands by `bet`, and bluffs a little.

    It measures equity against the opponent's best hands only, and halves that set of hands each
    time the stake quadruples.

    Args:
        bet: The size of its bets and raises, as a fraction of the pot.
        bluff: How often it bets a weak hand when it could check.

    Raises:
        ValueError: If `bet` is not a pot fraction, or `bluff` is not a probability.
    """

    suit_symmetric = True

    def __init__(self, bet: float = 0.75, bluff: float = 0.1) -> None:
        (self._bet,) = pot_fractions([bet])
        if not isinstance(bluff, int | float) or not 0 <= bluff <= 1:
            raise ValueError(f"bluff must be a probability, not {bluff!r}")
        self._bluff = float(bluff)

    def policy(self, state: State) -> Policy:
        game = state.game
        halvings = round(math.log(max(state.stake / game.big_blind, 1), 4))
        equity = _equity(state.board, game.board_size, min(halvings, _MOST_HALVINGS))
        can_raise = state.raise_range is not None
        probs = _decide(equity, state.to_call / (2 * state.stake), can_raise, self._bluff)
        actions = [FOLD, CALL, state.raise_to(self._bet) if can_raise else CALL]
        legal = slice(0 if state.can_fold else 1, 3 if can_raise else 2)
        return Policy(tuple(actions[legal]), probs[:, legal])


@lru_cache(maxsize=64)
def _equity(board: tuple[int, ...], board_size: int, halvings: int) -> Floats:
    """Each hand's equity against the best hands: all of them, the best half, the best quarter..."""
    showdown = equity_on(board, board_size)
    if halvings == 0:
        return frozen(showdown.against(np.ones(NUM_HANDS)))
    strength = _equity(board, board_size, 0)
    best_first = np.sort(strength[showdown.live])[::-1]
    return frozen(showdown.against(1.0 * (strength >= best_first[len(best_first) >> halvings])))


@kernel()
def _decide(equity: Floats, pot_odds: float, can_raise: bool, bluff: float) -> Floats:
    """[hand, (fold, call, raise)]: the probabilities, from each hand's equity.

    Folding fades out as equity passes the pot odds, and raising fades in from 55% to 75%.
    """
    probs = np.empty((len(equity), 3))
    for hand, chance in enumerate(equity):
        folds = min(max(0.5 + (pot_odds - chance) / 0.1, 0.0), 1.0) if pot_odds > 0 else 0.0
        raises = min(max((chance - 0.55) / 0.2, 0.0), 1.0)
        if pot_odds == 0 and chance < 0.3:
            raises = bluff
        probs[hand, 0] = folds
        probs[hand, 2] = (1 - folds) * raises * can_raise
        probs[hand, 1] = (1 - folds) - probs[hand, 2]
    return probs
