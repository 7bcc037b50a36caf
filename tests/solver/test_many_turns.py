import numpy as np
import pytest

from hunl.game.cards.equity import equity_on
from hunl.game.seeds import keyed_rng
from hunl.solver import Solver, Tree, spot
from hunl.solver.batched.many_turns import PAIRS, values_over_check_down
from hunl.train.valuenet.situations import random_split


def ranges_on(board):
    live = np.flatnonzero(equity_on(board).live)
    hands = live[np.argsort(equity_on(board).against(np.ones(1326))[live])]
    ranges = np.zeros((PAIRS, 2, 1326))
    ranges[:, :, hands] = random_split(len(hands), keyed_rng(0), (PAIRS, 2))
    return ranges


@pytest.mark.parametrize("board", ["Ks7d2c9h", "Ks7s2c9c", "8h8s5h2h"])
def test_values_are_close_to_those_of_an_exact_solve(board):
    tree = Tree(spot(board, 1000, 4000))
    ranges, showdown = ranges_on(tree.root.board), equity_on(tree.root.board)
    found = values_over_check_down(tree, ranges, 100)
    for pair in (0, PAIRS - 1):
        exact = Solver(tree, ranges[pair]).run(150).values()
        exact = exact - tree.root.stake * showdown.edge(ranges[pair, ::-1])
        errors = (found[pair] - exact)[:, showdown.live]
        assert (errors**2).mean() < 0.03 * (exact[:, showdown.live] ** 2).mean()
    assert not found[:, :, ~showdown.live].any()


def test_pairs_of_ranges_do_not_mix():
    tree = Tree(spot("Ks7d2c9h", 1000, 4000))
    ranges = ranges_on(tree.root.board)
    # Each pair keeps its place, since BLAS rounds by the place, and CFR amplifies rounding.
    changed = ranges.copy()
    changed[1::2] = ranges[1::2, ::-1]
    before, after = (values_over_check_down(tree, each, 5) for each in (ranges, changed))
    assert np.array_equal(before[::2], after[::2])
    assert (np.abs(before - after)[1::2].mean(axis=(1, 2)) > 20).all()
