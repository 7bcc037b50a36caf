"""How often the 95% interval holds the true win rate, over many seeds.

The agents look at their own cards and the betting but not at the board. So the true value
follows from one walk of the betting tree with pre-flop equities.
"""

import argparse
import math

import numpy as np

import hunl
from hunl.game.cards.equity import equity_on, opposing_mass
from hunl.game.deal import Deal

STRENGTH = (hunl.HANDS // 4).sum(axis=1) / 24


class BoardBlind(hunl.Agent):
    """Raises once a street with high cards and folds low ones; rarely, it bets `big` pots."""

    def __init__(self, bet, looseness, big=None):
        self.bet, self.looseness, self.big = bet, looseness, big

    def policy(self, state):
        weights = {hunl.CALL: self.looseness + STRENGTH}
        if state.can_fold:
            weights[hunl.FOLD] = 1.05 - STRENGTH
        if state.raise_range and max(state.history[-1], default=0) <= hunl.CALL:
            weights[state.raise_to(self.bet)] = STRENGTH**2
            if self.big:
                weights.setdefault(state.raise_to(self.big), 0.005 * STRENGTH)
        probs = np.column_stack(list(weights.values()))
        return hunl.Policy(tuple(weights), probs / probs.sum(axis=1, keepdims=True))


PAIRINGS = {
    "no all-ins": (BoardBlind(1.0, 0.2), BoardBlind(0.5, 1.0)),
    "rare all-ins": (BoardBlind(1.0, 0.2, big=math.inf), BoardBlind(0.5, 1.0)),
    "rare large bets": (BoardBlind(1.0, 0.2, big=25), BoardBlind(0.5, 1.0)),
}


def true_mbb(agent, opponent, game):
    """The exact win rate of `agent`, averaged over both seats."""
    showdown = equity_on((), game.board_size)
    any_cards = Deal((), (0, 1, 2, 3, 4))

    def walk(players, state, ranges):
        if state.folder is not None:
            return state.payoffs(())[0] * ranges[0] @ opposing_mass(ranges[1])
        if state.is_terminal:
            return state.stake * ranges[0] @ showdown.edge(ranges[1])
        state, total = any_cards.reveal(state), 0.0
        actions, probs = players[state.player].policy(state)
        for action, column in zip(actions, probs.T, strict=True):
            after = ranges.copy()
            after[state.player] *= column
            total += walk(players, state.apply(action), after)
        return total

    first, second = (
        walk(players, hunl.State(game), np.ones((2, 1326))) / (1326 * 1225)
        for players in ((agent, opponent), (opponent, agent))
    )
    return (first - second) / 2 * 1000 / game.big_blind


def coverage(agent, opponent, game, seeds, hands):
    """How often AIVAT's and the raw interval hold the truth, and AIVAT's error for each seed."""
    truth = true_mbb(agent, opponent, game)
    rows = [
        hunl.match(agent, opponent, game=game, hands=hands, seed=seed, workers=1) for seed in seeds
    ]
    return (
        np.mean([abs(row.mbb - truth) <= row.ci95 for row in rows]),
        np.mean([abs(row.raw_mbb - truth) <= row.raw_ci95 for row in rows]),
        np.array([row.mbb - truth for row in rows]),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--game", default="hunl")
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--hands", type=int, default=200)
    flags = parser.parse_args()
    for name, agents in PAIRINGS.items():
        game = hunl.Game.preset(flags.game)
        covered, raw, errors = coverage(*agents, game, range(flags.seeds), flags.hands)
        spread = 1.96 * errors.std() / math.sqrt(len(errors))
        print(
            f"{name}: AIVAT covers {covered:.1%}, raw chips {raw:.1%}; "
            f"mean error {errors.mean():.1f} ± {spread:.1f} mbb/g",
            flush=True,
        )
