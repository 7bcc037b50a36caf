"""Telling a result that has no spread because it is exact from one that misses a rare line.

Play alone cannot tell them apart: an agent that always folds looks like one that goes all-in on a
flop that has not come yet. So a result counts as exact only where that can be shown.
"""

import numpy as np

from hunl.agents.adapters.checked import CheckedAgent
from hunl.evaluation.estimators.belief import Belief
from hunl.evaluation.estimators.exact import is_exact_by_rule
from hunl.evaluation.play.duplicate import Cell
from hunl.evaluation.play.entrant import seat
from hunl.game.cards import NUM_HANDS
from hunl.game.rules import Game
from hunl.game.state import State
from hunl.results.caveats import DUST

_MOST_STATES = 200  # `_preflop_value` gives up on a larger tree


def is_exact(cell: Cell, chips: float) -> bool:
    """Whether `chips`, which the agent won in every pair so far, is its true expected result."""
    players = seat(cell.agent, cell.opponent, cell.ask_hands)
    if any(player.is_black_box for player in players):
        return False
    if cell.agent.source is cell.opponent.source or is_exact_by_rule(
        cell.agent.spec, cell.opponent.spec, cell.game, cell.estimator
    ):
        return True
    first, second = (_preflop_value(seating, cell.game) for seating in (players, players[::-1]))
    if first is None or second is None:
        return False
    return abs((first - second) / 2 - chips) * 1000 / cell.game.big_blind < DUST


def _preflop_value(players: tuple[CheckedAgent, ...], game: Game) -> float | None:
    """Position 0's exact mean chips, if every line ends in a fold or an all-in before the flop."""
    everything = np.ones(NUM_HANDS)
    waiting, total = [(1.0, Belief(State(game), (everything, everything), showdown_edge=0.0))], 0.0
    for _ in range(_MOST_STATES):
        chance, belief = waiting.pop()
        state = belief.state
        if state.is_terminal or (state.cards_due and state.stake == min(game.stacks)):
            total += chance * belief.check_down
        elif state.cards_due:
            return None
        else:
            branches = belief.after_each(players[state.player].policy(state)).values()
            waiting += [(chance * share, after) for share, after in branches]
        if not waiting:
            return total
    return None
