import numpy as np
import pytest
from scipy.optimize import linprog

from hunl.game.cards import live_hands
from hunl.game.cards.equity import equity_on
from hunl.game.seeds import keyed_rng
from hunl.solver import Solver, Tree, spot
from hunl.solver.leaves.multi_valued import (
    ContinuationPairs,
    Continuations,
    both_choose,
    multi_valued,
)
from tests.solver.spots import ANY

ROOT = spot("Ks7d2c", pot=2000, stack=2000)


def test_one_type_of_hand_plays_the_matrix_game_at_the_leaf():
    """Both can only check, so the solve is worth what a linear program finds for the matrix."""
    matrix = keyed_rng(0).normal(0, 0.3, (3, 3))
    matrix += 0.5 * (np.roll(np.eye(3), 1, axis=1) - np.roll(np.eye(3), -1, axis=1))
    pairs = ContinuationPairs(np.zeros(1326, int), np.ones((1, 1)), matrix[None, :, None, :, None])
    solver = Solver(Tree(ROOT, []), ANY, leaves=both_choose(lambda _: pairs)).run(1000)
    program = linprog(
        [0, 0, 0, -1],
        A_ub=np.c_[-matrix.T, np.ones(3)],
        b_ub=np.zeros(3),
        A_eq=[[1, 1, 1, 0]],
        b_eq=[1],
        bounds=[(0, 1)] * 3 + [(None, None)],
    )
    assert program.x[:3].max() < 0.9
    pairs_that_meet = 1081 / 1176
    assert solver.value() == pytest.approx(-program.fun * ROOT.stake / pairs_that_meet, abs=2)


@pytest.mark.parametrize("chooser", [0, 1])
def test_choices_that_change_nothing_for_one_player_give_multi_valued_leaves(chooser):
    rng, tree, live = keyed_rng(chooser), Tree(ROOT), live_hands(ROOT.board)
    types, features = rng.integers(5, size=1326), rng.dirichlet(np.ones(3), 5)
    own = rng.normal(0, 0.2, (len(tree.leaves), 4, 3, 3))  # [leaf, choice, own, other's feature]
    gains = np.repeat(own[:, :, :, None], 4, axis=3)
    pairs = ContinuationPairs(
        types, features, -gains.transpose(0, 3, 4, 1, 2) if chooser else gains
    )
    one_sided = Continuations(
        chooser, types, features[types], np.einsum("lcab,ta->lbct", own, features)
    )
    ranges = rng.random((2, 1326))
    both, one = (
        Solver(tree, ranges, leaves=leaves).run(400)
        for leaves in (both_choose(lambda _: pairs), multi_valued(lambda _: one_sided))
    )
    assert both.exploitability() < 0.2
    assert both.value() == pytest.approx(one.value(), abs=2)

    leaf = tree.states[tree.leaves[0]]
    opposing = both.ranges(leaf)[1 - chooser]
    by_choice = np.einsum("cab,ha,b->ch", own[0], features[types], opposing @ features[types])
    expected = leaf.stake * (equity_on(ROOT.board).edge(opposing) + by_choice.max(axis=0))
    found = both.best_response_values(leaf)[chooser]
    np.testing.assert_allclose(found[live], expected[live], atol=1e-4 * abs(expected).max())
