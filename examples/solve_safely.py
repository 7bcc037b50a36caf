"""Re-solve a river from one's own range and the opponent's values alone, as DeepStack does."""

import numpy as np

from hunl import parse_range
from hunl.solver import Gadget, Solver, Tree, spot

tree = Tree(spot("Ks7d2c9h4s", pot=2000, stack=19000))
ranges = [parse_range("22+,A2+,K9+,T8s,65s"), parse_range("44+,A8+,KT+,QJ,86s")]
solved = Solver(tree, ranges).run(3000)

own_range_only = [ranges[0], np.zeros(1326)]  # re-solving does not need position 1's range
gadget = Gadget(opponent=1, values=solved.values()[1])
losses = []
for iterations in (30, 300, 3000):
    resolved = Solver(tree, own_range_only, gadget=gadget).run(iterations)
    worst_case = Solver.playing(resolved.strategy, tree, ranges).bracket().lower
    losses.append((solved.value() - worst_case) / tree.root.pot * 100)
    print(f"{iterations:5} iterations: a best response gains {losses[-1]:.3f}% of the pot")

assert losses == sorted(losses, reverse=True)
