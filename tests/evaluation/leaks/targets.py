"""Targets for the attack, and the attacker built by hand."""

from dataclasses import replace
from functools import lru_cache
from typing import ClassVar

import numpy as np

import hunl
from hunl.agents.adapters.checked import CheckedAgent
from hunl.evaluation.attack.attacker.agent import Attacker
from hunl.evaluation.attack.attacker.fitted_leaves import FittedLeaves
from hunl.evaluation.attack.attacker.settings import SETTINGS
from hunl.game.bets import Menu
from hunl.game.spot_kinds import pots_faced
from hunl.solver import Solver, Tree


def attacker_of(target, first_street, base="check-down", noise=0.0, bets="0.5:1", **changes):
    """With `noise`, the fitted part of its leaf model is that much random nonsense."""
    settings = SETTINGS[base]
    settings = replace(settings, first_street=first_street, bets=Menu.parse(bets), **changes)
    shape = FittedLeaves.unfitted().weights.shape
    fitted = FittedLeaves(noise * np.random.default_rng(0).normal(size=shape))
    return Attacker(CheckedAgent(hunl.make_agent(target), "target"), settings, fitted)


class SoundRiver(hunl.Agent):
    """Checks to the river, and plays that from one solve, which has the attack's own bets.

    As the big blind it folds a further `overfolds` of its hands to a bet of under half the pot.
    """

    BETS = "0.33,1.5:"
    ATTACK: ClassVar = {"from_street": "river", "bets": BETS, "leaves": "check-down"}

    def __init__(self, overfolds=0.0):
        self.overfolds = overfolds

    def policy(self, state):
        if state.street < 3:
            return hunl.Policy((hunl.CALL,), np.ones((1326, 1)))
        actions, probs = _river_solution(state.board, state.game).strategy(state)
        if state.player == 0 and state.can_fold and pots_faced(state) < 0.6:
            probs = (1 - self.overfolds) * probs + self.overfolds * (np.array(actions) == hunl.FOLD)
        return hunl.Policy(actions, probs)


@lru_cache(maxsize=32)
def _river_solution(board, game):
    tree = Tree(hunl.State.from_acpc("cc/cc/cc/", board, game), Menu.parse(SoundRiver.BETS))
    return Solver(tree, np.ones((2, 1326))).run(300)
