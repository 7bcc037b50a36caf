import numpy as np
import pytest

from hunl import CALL, Game, State
from hunl.game.cards import live_hands
from hunl.game.cards.equity import equity_on
from hunl.solver import DEEPSTACK, FASTEST, Solver, Tree, check_down, leaf_function, spot
from hunl.solver.leaves.base import once_per_iteration
from tests.solver.spots import ANY, random_ranges

ROOTS = [
    State(Game((3000, 1200))),
    State.from_acpc("r300", game=Game.preset("nlfh")),
    State.from_acpc("r300c/cr900", "Ks7d2c"),
    spot("Ts9s2s", 600, 5000),
    spot("Ks7s2c9c", 200, 19900),
    spot("KsKd2c9h", 2000, 5000),
]
FLOP = Tree(spot("Ks7s2c", 600, 3000))


def checking_down(batch):
    return equity_on(batch.board).edge(batch.ranges[::-1])


@pytest.mark.parametrize("all_hands", [True, False])
@pytest.mark.parametrize("root", ROOTS, ids=str)
def test_folds_all_ins_and_check_downs_equal_the_equity_matrix(root, all_hands):
    tree, ranges = Tree(root), random_ranges(root.board, 401)
    solver = Solver(tree, ranges, leaves=check_down(), all_hands=all_hands).run(6)
    equity = equity_on(root.board, root.game.board_size)
    matrix, held = equity.matrix(), 1 if all_hands else ranges > 0
    for state in (state for state in tree.states if state.player < 0):
        opposing = solver.ranges(state)[::-1]
        if state.folder is None:
            exact = state.stake * opposing @ matrix.T
        else:
            exact = np.array(state.payoffs(()))[:, None] * equity.mass(opposing)
        assert np.abs(solver.values(state) - exact * held).max() < 1e-5 * state.stake


@pytest.mark.parametrize("rule", [FASTEST, DEEPSTACK])
def test_a_function_that_checks_down_solves_the_same_game(rule):
    ranges = random_ranges(FLOP.root.board, 200) * [[3], [0.5]]
    solver = Solver(FLOP, ranges, rule=rule, leaves=leaf_function(checking_down)).run(200)
    exact = Solver.playing(solver.strategy, FLOP, ranges, leaves=check_down())
    assert solver.bracket() == pytest.approx(exact.bracket(), abs=0.01)
    assert exact.exploitability() < 1


def test_a_function_may_give_only_the_difference_from_checking_down():
    def bonus(batch):
        return np.array([0.1, -0.1])[:, None, None] * np.ones_like(batch.ranges)

    solver = Solver(FLOP, ANY, leaves=leaf_function(bonus, adds_to_check_down=True)).run(20)
    for leaf in (FLOP.states[node] for node in FLOP.leaves):
        opposing = solver.ranges(leaf)[::-1]
        added = opposing.sum(axis=1, keepdims=True) * [[0.1], [-0.1]] * live_hands(leaf.board)
        exact = leaf.stake * (equity_on(leaf.board).edge(opposing) + added)
        assert np.abs(solver.values(leaf) - exact).max() < 1e-2 * leaf.stake


@pytest.mark.parametrize(
    ("rule", "calls"),
    [(FASTEST, [(1, [0]), (1, [1]), (2, [0]), (2, [1])]), (DEEPSTACK, [(1, [0, 1]), (2, [0, 1])])],
)
def test_a_function_sees_all_leaves_at_once_with_both_current_ranges(rule, calls):
    seen, ranges = [], random_ranges(FLOP.root.board)

    def watch(batch):
        seen.append((batch.iteration, list(batch.players)))
        assert batch.ranges.sum(axis=2) == pytest.approx(1, abs=1e-5)
        assert not batch.ranges[..., ~live_hands(batch.board)].any()
        assert batch.pots.tolist() == [state.pot for state in batch.states]
        if len(seen) == 1:
            assert np.abs(batch.ranges - ranges[:, None]).max() < 1e-6
        return checking_down(batch)

    Solver(FLOP, ranges, rule=rule, leaves=leaf_function(watch)).run(2)
    assert seen == calls


@pytest.mark.parametrize(
    ("function", "message"),
    [(lambda batch: batch.ranges[0], "must return"), (lambda b: b.ranges * np.nan, "not finite")],
)
def test_a_broken_function_is_reported(function, message):
    with pytest.raises(ValueError, match=message):
        Solver(FLOP, ANY, leaves=leaf_function(function)).run(1)


def test_nothing_is_known_after_such_a_leaf():
    solver = Solver(FLOP, ANY, leaves=check_down()).run(1)
    with pytest.raises(ValueError, match="no values after the street's end"):
        solver.values(FLOP.root.apply(CALL).apply(CALL).deal("As"))


def test_leaves_that_are_asked_once_an_iteration_solve_the_same_game():
    asked = []

    def bonus(batch):
        """Position 0 gains a fifth of the stake with every other hand."""
        asked.append(batch.iteration)
        gains = 0.2 * (np.arange(1326) % 2)
        lost = (batch.ranges[0] @ gains)[:, None]
        return np.stack(np.broadcast_arrays(gains, -lost))

    ranges = random_ranges(FLOP.root.board, 200)
    leaves = leaf_function(bonus, adds_to_check_down=True)
    once = Solver(FLOP, ranges, leaves=once_per_iteration(leaves)).run(200)
    assert asked == list(range(1, 201))
    twice, without = (Solver(FLOP, ranges, leaves=each).run(200) for each in (leaves, check_down()))
    assert once.exploitability() < 0.2
    assert abs(once.value() - twice.value()) < 0.05 * abs(without.value() - twice.value())
