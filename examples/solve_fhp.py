"""Solve flop hold'em on all flops, wrap the solution in an agent, and measure its exploitability.

It needs about 3 GB of memory.

Usage: python solve_fhp.py [ITERATIONS]
"""

import sys

import numpy as np

import hunl
from hunl.solver import Solver, Tree


class Solution(hunl.Agent):
    suit_symmetric = True

    def __init__(self, game, iterations):
        self.solver = Solver(Tree(hunl.State(game)), np.ones((2, 1326)), track_values=False)
        self.solver.run(iterations)

    def policy(self, state):
        return hunl.Policy(*self.solver.strategy(state))


game = hunl.Game.preset("fhp")
agent = Solution(game, int(sys.argv[1]) if sys.argv[1:] else 100)
lower, upper = agent.solver.bracket()
print(f"By the solver's own best responses: {500 * (upper - lower) / game.big_blind:.1f} mbb/g\n")
print(hunl.format_report(hunl.exploit(agent, game=game, workers=1)))
