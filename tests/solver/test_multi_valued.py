import numpy as np
import pytest

from hunl.game.cards import live_hands
from hunl.game.cards.equity import equity_on
from hunl.game.seeds import keyed_rng
from hunl.solver import DEEPSTACK, Solver, Tree, spot
from hunl.solver.leaves.multi_valued import Continuations, multi_valued
from tests.solver.spots import ANY


@pytest.mark.parametrize("chooser", [0, 1])
def test_the_solution_holds_against_every_choice(chooser):
    """Values at a leaf are checked against a dense matrix for each choice."""
    rng, root = keyed_rng(chooser), spot("Ks7d2c", pot=2000, stack=2000)
    tree, live = Tree(root), live_hands(root.board)
    types, features = rng.integers(5, size=len(live)), rng.dirichlet(np.ones(3), len(live))
    over_check_down = rng.normal(0, 0.2, (len(tree.leaves), 3, 4, 5))
    leaves = multi_valued(lambda _: Continuations(chooser, types, features, over_check_down))
    solver = Solver(tree, rng.random((2, len(live))), leaves=leaves).run(200)
    assert solver.exploitability() < 0.3

    leaf = tree.states[tree.leaves[0]]
    opposing = solver.ranges(leaf)[1 - chooser]
    by_choice = np.array(
        [opposing @ (features @ over_check_down[0, :, choice][:, types]) for choice in range(4)]
    )
    expected = leaf.stake * (equity_on(root.board).edge(opposing) + by_choice.max(axis=0))
    found = solver.best_response_values(leaf)[chooser]
    np.testing.assert_allclose(found[live], expected[live], atol=1e-4 * abs(expected).max())


@pytest.mark.parametrize("chooser", [0, 1])
def test_the_average_choice_is_weighted_by_the_choosers_reach(chooser):
    """Only then does the other player's value against it equal their mean over the iterations."""
    rng, tree = keyed_rng(chooser), Tree(spot("Ks7d2c", pot=2000, stack=8000))
    types, features = rng.integers(5, size=1326), rng.dirichlet(np.ones(3), 1326)
    over_check_down = rng.normal(0, 0.5, (len(tree.leaves), 3, 4, 5))
    leaves = multi_valued(lambda _: Continuations(chooser, types, features, over_check_down))
    tracked, untracked = (
        Solver(tree, ANY, rule=DEEPSTACK, leaves=leaves, track_values=track).run(10, omit=0)
        for track in (True, False)
    )
    for leaf in (tree.states[node] for node in tree.leaves):
        mean = tracked.values(leaf)[1 - chooser]
        assert untracked.values(leaf)[1 - chooser] == pytest.approx(
            mean, abs=1e-4 * abs(mean).max()
        )
