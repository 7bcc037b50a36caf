"""Figure S2 of DeepStack's supplement: a re-solved river's exploitability by its iterations.

Usage: python figure_s2_resolving.py [STEPS]. Each step triples the iterations. The gadget's
values come from a first solve with the same iterations. They are either that solve's self-play
values, which DeepStack uses, or those of a best response to it.
"""

import sys

import numpy as np

from hunl.solver import DEEPSTACK, Gadget, Solver, Tree, spot

tree, ranges = Tree(spot("Ks7d2c9h4s", pot=2000, stack=19000)), np.ones((2, 1326))
game_value = Solver(tree, ranges).run(3000).value()

print("Iterations   Self-play values   Best-response values (mbb/g)")
for step in range(int(sys.argv[1]) if sys.argv[1:] else 6):
    iterations = 100 * 3**step
    first = Solver(tree, ranges, rule=DEEPSTACK).run(iterations)
    losses = []
    for values in (first.values(), first.best_response_values()):
        again = Solver(tree, ranges, rule=DEEPSTACK, gadget=Gadget(1, values[1])).run(iterations)
        worst_case = Solver.playing(again.strategy, tree, ranges).bracket().lower
        losses.append(10 * (game_value - worst_case))
    print(f"{iterations:10}{losses[0]:19.1f}{losses[1]:23.1f}")
