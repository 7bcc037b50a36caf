"""A model of a bot from its answers for a few hands, for LBR and the attack to plan with.

Their results come from the real bot's play, so a poor model lowers a bound and never breaks it.
"""

from functools import lru_cache

import numpy as np

from hunl.agents.adapters.bot import BotAgent
from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.base import Policy
from hunl.agents.beliefs import rescaled
from hunl.game.cards import NUM_HANDS, live_hands
from hunl.game.cards.equity import equity_on
from hunl.game.rules import CALL
from hunl.game.seeds import keyed_rng
from hunl.game.state import State
from hunl.runtime.arrays import Floats, Ints

ASKED_HANDS = 50
"""By default, the hands that a bot in another process is asked about at one state."""

_BEFORE_THE_FLOP = 4  # times as many, since those few states serve every hand of a match
# Strong hands are asked about more densely: the best 1% decide whether an all-in bluff pays.
_TILT = 1.5
_DOUBT = 0.02  # when hands are picked, each gains this share of the range's mean weight
_WIDTHS = np.array([0.3, 1, 2, 4, 8, 16])  # of the smoothing, in asked hands
_OTHER_SIZES = 0.1  # how much a raise of another size counts towards the one that was made
_UNSEEN = 0.02  # added to the best hand's chance of any raise, and far less to a weak hand's
_KEPT_STATES = 4096  # far more than a pair of hands needs, within which no answer may change


def modelled(target: CheckedAgent, hands: int | None) -> CheckedAgent:
    """`target`, or for a bot a model that asks it about `hands` hands at each state.

    A few answers say too little of a bot that randomises, and would make it look safe. So by
    default a bot is asked about all hands, unless its calls are dear.
    """
    if not isinstance(bot := target.agent, BotAgent):
        return target
    hands = hands or (ASKED_HANDS if bot.is_external else NUM_HANDS)
    return target if hands >= NUM_HANDS else CheckedAgent(SampledBot(bot, hands), target.name)


class SampledBot(BotAgent):
    """Asks about hands spread over the bot's range by strength, and interpolates between them."""

    def __init__(self, bot: BotAgent, hands: int) -> None:
        super().__init__(bot.act)
        self.bot, self.hands = bot, hands
        self._answers = lru_cache(_KEPT_STATES)(self._ask)

    def policy(self, state: State) -> Policy:
        order = _strongest_first(state.board, state.game.board_size)
        places, (actions, answers) = self._answers(state)
        between = np.interp(np.arange(len(order)), places, np.arange(len(places)))
        above, share = between.astype(int), (between % 1)[:, None]
        below = np.minimum(above + 1, len(places) - 1)
        probs = np.zeros((NUM_HANDS, len(actions)))
        probs[order] = (1 - share) * answers[above] + share * answers[below]
        return Policy(actions, probs)

    def range_at(self, state: State, position: int) -> Floats:
        """The bot's range. Few asked hands make any one raise, so other evidence counts too."""
        weights: Floats = 1.0 * live_hands(state.board)
        for before, action in state.decisions():
            if before.player == position:
                actions, probs = self.policy(before)
                alike = [_OTHER_SIZES * (min(each, action) > CALL) for each in actions]
                chances = probs @ np.where(np.equal(actions, action), 1, alike)
                if action > CALL:
                    order = _strongest_first(before.board, state.game.board_size)
                    chances[order] += _UNSEEN * np.linspace(1, 0, len(order)) ** 8
                if (updated := weights * chances).any():
                    weights = rescaled(updated)
        return weights

    def fair_sample(self, rng: np.random.Generator) -> Floats:
        """A range of `hands` hands, evenly spread by strength. Each hand's mean weight is 1."""
        step, weights = NUM_HANDS / self.hands, np.zeros(NUM_HANDS)
        places = (np.arange(self.hands) + rng.random()) * step
        weights[_strongest_first((), 5)[places.astype(int)]] = step
        return weights

    def _ask(self, state: State) -> tuple[Ints, Policy]:
        """The places of the asked hands in the order of strength, and their answers."""
        order = _strongest_first(state.board, state.game.board_size)
        weights = self.range_at(state, state.player)[order]
        totals = np.cumsum(weights + _DOUBT * weights.mean())
        count = self.hands * (1 if state.board else _BEFORE_THE_FLOP)
        # All bets on one board get the same hands, so that luck does not pick the best bet.
        shares = ((np.arange(count) + keyed_rng("asked", state.board).random()) / count) ** _TILT
        places = np.unique(totals.searchsorted(shares * totals[-1]))
        rng = keyed_rng("bot", state.history, state.board)
        actions, probs = self.bot.estimate(state, order[places], rng)
        return places, Policy(actions, _smoothed(probs[order[places]]))


def _smoothed(answers: Floats) -> Floats:
    """Each answer mixed with its neighbours', over the width that predicts left-out ones best.

    One answer says little of a bot that randomises. Taken at its word, it would rule strong hands
    out of the range, and LBR would bluff into them.
    """
    if len(answers) < 2:
        return answers
    gaps = np.abs(np.subtract.outer(*[np.arange(len(answers))] * 2))
    kernels = np.exp(-gaps / _WIDTHS[:, None, None])
    others = kernels * (gaps > 0)
    errors = (others / others.sum(axis=2, keepdims=True) @ answers - answers) ** 2
    best = kernels[errors.sum(axis=(1, 2)).argmin()]
    return np.asarray(best / best.sum(axis=1, keepdims=True) @ answers)


@lru_cache(maxsize=64)
def _strongest_first(board: tuple[int, ...], board_size: int) -> Ints:
    """The hands that the board leaves, by their equity against a random hand."""
    live = live_hands(board)
    edges = equity_on(board, board_size).edge(1.0 * live)
    return np.flatnonzero(live)[np.argsort(-edges[live].round(6), kind="stable")]
