import numpy as np
import pytest

from hunl import CALL, FOLD, hand_index
from hunl.game.cards import live_hands
from hunl.game.cards.equity import equity_on
from hunl.solver import ALL_IN, DEEPSTACK, FASTEST, Solver, Tree, check_down, river_buckets, spot
from tests.solver.spots import ANY, checked_through, random_ranges


def huber(values, exact, root):
    errors = np.abs(values - exact)[:, live_hands(root.board)] / root.stake
    return np.where(errors < 1, errors**2 / 2, errors - 0.5).mean()


@pytest.mark.parametrize("board", ["Ks7d2c9h", "Ks7s2c9c", "QhJh5h5c"])
def test_values_are_close_to_the_exact_ones(board):
    tree = Tree(spot(board, 2000, 8000))
    ranges = random_ranges(tree.root.board, 700)
    exact = Solver(tree, ranges).run(200)
    bucketed = Solver(tree, ranges, leaves=river_buckets()).run(200)
    checked = Solver(tree, ranges, leaves=check_down()).run(200)
    error = huber(bucketed.values(), exact.values(), tree.root)
    assert error < min(0.001, huber(checked.values(), exact.values(), tree.root) / 8)


def test_without_river_bets_the_values_are_the_exact_check_down():
    tree = Tree(spot("Ks7s2c9h", 2000, 8000), {2: [1, ALL_IN], 3: []})
    solver = Solver(tree, random_ranges(tree.root.board, 500), leaves=river_buckets(4)).run(10)
    leaf = checked_through(tree.root)
    for state in (leaf, leaf.deal("As")):
        exact = 1000 * equity_on(state.board).edge(solver.ranges(state)[::-1])
        assert solver.values(state) == pytest.approx(exact, abs=0.01)


@pytest.mark.parametrize("track_values", [False, True])
@pytest.mark.parametrize("rule", [FASTEST, DEEPSTACK])
def test_the_rivers_values_average_to_the_leafs(rule, track_values):
    tree = Tree(spot("Ks7s2c9h", 2000, 8000))
    solver = Solver(tree, ANY, rule=rule, leaves=river_buckets(), track_values=track_values)
    solver.run(100)
    leaf = tree.root.apply(3000).apply(CALL)
    rivers = [solver.values(leaf.deal([card])) for card in range(52) if card not in leaf.board]
    whole = solver.values(leaf)
    assert np.abs(sum(rivers) / 44 - whole).max() < 0.005 * np.abs(whole).max()


def test_the_river_is_played_by_strength():
    tree = Tree(spot("Ks7s2c9h", 2000, 8000))
    solver = Solver(tree, ANY, leaves=river_buckets()).run(200)
    actions, probs = solver.strategy(checked_through(tree.root).deal("Js").apply(3000))
    folds = probs[:, actions.index(FOLD)]
    assert folds[hand_index("As3s")] < 0.01 < 0.9 < folds[hand_index("4d3d")]


def test_buckets_are_for_the_turn():
    with pytest.raises(ValueError, match="follow the turn"):
        Solver(Tree(spot("Ks7s2c", 200, 800)), ANY, leaves=river_buckets())
    with pytest.raises(ValueError, match="1 to 1000 buckets"):
        river_buckets(0)
