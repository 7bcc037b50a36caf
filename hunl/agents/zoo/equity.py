"""A hand-strength heuristic."""

import math

import numpy as np

from hunl.agents.base import Agent, Policy
from hunl.game.batch.decisions import Decisions
from hunl.game.cards import NUM_HANDS
from hunl.game.cards.best_hands import MOST_HALVINGS, equities_of_many, equity_against_best
from hunl.game.menu import pot_fractions
from hunl.game.rules import CALL, FOLD
from hunl.game.state import State
from hunl.runtime.arrays import Bools, Floats, Ints
from hunl.runtime.kernels.jit import kernel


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
        halvings = _halvings(np.array([state.stake / game.big_blind]))[0]
        equity = equity_against_best(state.board, game.board_size, int(halvings))
        can_raise = state.raise_range is not None
        pot_odds = np.full(NUM_HANDS, state.to_call / (2 * state.stake))
        probs = _decide(equity, pot_odds, np.full(NUM_HANDS, can_raise), self._bluff)
        actions = [FOLD, CALL, state.raise_to(self._bet) if can_raise else CALL]
        legal = slice(0 if state.can_fold else 1, 3 if can_raise else 2)
        return Policy(tuple(actions[legal]), probs[:, legal])

    def policy_for_many(self, decisions: Decisions) -> tuple[Ints, Floats]:
        game, count = decisions.game, len(decisions)
        equities = equities_of_many(
            decisions.boards, decisions.hands, decisions.streets, game.board_size
        )
        equity = equities[np.arange(count), _halvings(decisions.stakes / game.big_blind)]
        equity.flags.writeable = False  # as in `policy`, so that the kernel is compiled once
        pot_odds, raises = decisions.to_call / (2 * decisions.stakes), decisions.raise_to(self._bet)
        actions = np.column_stack([np.full(count, FOLD), np.full(count, CALL), raises])
        return actions, _decide(equity, pot_odds, raises > CALL, self._bluff)


@kernel()
def _halvings(big_blinds: Floats) -> Ints:
    """How often the opponent's hands are halved, at stakes of this many big blinds."""
    counts = np.empty(len(big_blinds), np.int64)
    for row, stake in enumerate(big_blinds):
        counts[row] = min(np.rint(math.log(max(stake, 1.0)) / math.log(4.0)), MOST_HALVINGS)
    return counts


@kernel()
def _decide(equity: Floats, pot_odds: Floats, can_raise: Bools, bluff: float) -> Floats:
    """[hand, (fold, call, raise)]: the probabilities, from each hand's equity.

    Folding fades out as equity passes the pot odds, and raising fades in from 55% to 75%.
    """
    probs = np.empty((len(equity), 3))
    for hand, chance in enumerate(equity):
        odds = pot_odds[hand]
        folds = min(max(0.5 + (odds - chance) / 0.1, 0.0), 1.0) if odds > 0 else 0.0
        raises = min(max((chance - 0.55) / 0.2, 0.0), 1.0)
        if odds == 0 and chance < 0.3:
            raises = bluff
        probs[hand, 0] = folds
        probs[hand, 2] = (1 - folds) * raises * can_raise[hand]
        probs[hand, 1] = (1 - folds) - probs[hand, 2]
    return probs
