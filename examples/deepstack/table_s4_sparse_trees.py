"""Table S4 of DeepStack's supplement: the error of counterfactual values from sparse river trees.

Usage: python table_s4_sparse_trees.py [SITUATIONS]. The paper has 100. To keep the largest tree
small, only the first two actions have the row's bets here, and later ones have pot and all-in.
Errors are norms over the hands, in mbb/g. Each hand's value is against the opponent's normalised
range, and is weighted by 1 / 1,081, since a river board allows 1,081 hands.

It uses hunl's internals, which may change.
"""

import sys

import numpy as np

from hunl.solver import ALL_IN, Menu, Solver, Tree, spot
from hunl.train.valuenet.situations import STACK, random_situation

NINE = (0, 0.25, 0.5, 0.75, 1, 2, 3, 10)  # 0 is the smallest raise; all-in is added
ROWS = (NINE, (2,), (0.5,), (1,), (0.5, 1), (1, 2), (0.5, 1, 2))


def solve(situation, bets, iterations):
    root = spot(situation.board, 2 * situation.stake, STACK - situation.stake)
    tree = Tree(root, Menu((*bets, ALL_IN), (*bets, ALL_IN), (1, ALL_IN)))
    return len(tree.states), Solver(tree, situation.ranges).run(iterations).values()[0] * 10 / 1081


rng = np.random.default_rng(0)
situations = [random_situation(3, rng) for _ in range(int(sys.argv[1]) if sys.argv[1:] else 10)]
truths = [solve(situation, NINE, 200 * min(len(situations), 10))[1] for situation in situations]
print(f"{'Pot fractions, and all-in':36}{'Nodes':>7}{'L1':>9}{'L2':>9}{'L∞':>9}")
for bets in ROWS:
    rows = []
    for situation, truth in zip(situations, truths, strict=True):
        nodes, values = solve(situation, bets, 50 * min(len(situations), 10))
        rows.append([nodes, *(np.linalg.norm(values - truth, order) for order in (1, 2, np.inf))])
    nodes, *errors = np.mean(rows, axis=0)
    print(f"{bets!s:36}{nodes:7.0f}" + "".join(f"{error:9.2f}" for error in errors))
