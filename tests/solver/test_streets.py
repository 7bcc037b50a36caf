import numpy as np
import pytest

from hunl import CALL, FOLD, Game, State, hand_index
from hunl.game.cards import live_hands
from hunl.game.cards.equity import equity_on
from hunl.game.cards.ranges import parse_range
from hunl.solver import ALL_IN, DEEPSTACK, Solver, Tree, exact_last_street, memory, spot
from hunl.solver.streets import street
from tests.solver.dense import DenseCFR
from tests.solver.spots import ANY, checked_through, random_ranges, seed_regrets

TURN = Tree(spot("Ks7s2s9h", 2000, 5000))


def test_threads_do_not_change_a_bit():
    one, three = (Solver(TURN, ANY, leaves=exact_last_street(n)).run(15) for n in (1, 3))
    assert np.array_equal(one.values(), three.values())
    assert one.bracket() == three.bracket()


def test_batches_do_not_change_a_bit(monkeypatch):
    tree, ranges = Tree(spot("Ks7s2s9h", 600, 9000)), random_ranges(TURN.root.board)
    whole = Solver(tree, ranges, all_hands=False).run(15)
    monkeypatch.setattr(street, "_BATCH_SLOTS", 0)
    split = Solver(tree, ranges, all_hands=False, leaves=exact_last_street(2)).run(15)
    assert len(whole._engine.streets[1].batches) == 1 < len(split._engine.streets[1].batches)
    for state in (tree.root, *(river.states[1] for river in tree.next_street)):
        assert np.array_equal(whole.values(state), split.values(state))
        assert np.array_equal(whole.strategy(state)[1], split.strategy(state)[1])


@pytest.mark.parametrize("track_values", [False, True])
@pytest.mark.parametrize("ask", ["values", "best_response_values"])
def test_the_rivers_values_average_to_the_leafs(ask, track_values):
    values = getattr(Solver(TURN, ANY, track_values=track_values).run(15), ask)
    leaf = TURN.root.apply(3000).apply(CALL)
    rivers = [values(leaf.deal([card])) for card in range(52) if card not in leaf.board]
    assert np.abs(sum(rivers) / 44 - values(leaf)).max() < 1e-5 * np.abs(values(leaf)).max()


def test_values_inside_the_river_are_those_of_the_river_alone():
    solver = Solver(TURN, random_ranges(TURN.root.board, 400)).run(15)
    river = checked_through(TURN.root).deal("9d")
    alone = Solver.playing(solver.strategy, Tree(river), solver.ranges(river))
    state = river.apply(CALL).apply(3000)
    assert solver.ranges(state) == pytest.approx(alone.ranges(state), abs=1e-8)
    assert solver.values(state) == pytest.approx(alone.values(state), abs=1e-2)
    assert not solver.values(state)[:, ~live_hands(river.board)].any()


def test_suits_that_are_solved_once_give_the_whole_games_best_response():
    ranges = [parse_range("22+,A2s+,KTo+"), parse_range("55+,AT+,76s:0.5")]
    solver = Solver(TURN, ranges, all_hands=False).run(50)
    assert len(solver._engine.streets[1].boards) == 48 - 13
    every_river = Solver.playing(solver.strategy, TURN, ranges)
    assert solver.bracket() == pytest.approx(every_river.bracket(), abs=0.02)


def test_flop_holdem_is_solved_from_before_the_flop():
    tree = Tree(State(Game(400, streets=2)), [ALL_IN])
    ranges = [parse_range("QQ,76s"), parse_range("AKs,55")]
    solver = Solver(tree, ranges, all_hands=False)
    assert solver.run_to(0.5) <= 0.5

    # The called all-in is a showdown over all 22,100 flops.
    dense, all_in = DenseCFR(tree, ranges), tree.root.apply(400).apply(CALL)
    own = np.array(ranges)[:, dense.hands] > 0
    exact = 400 * own * (solver.ranges(all_in)[::-1, dense.hands] @ dense.wins(()).T)
    assert solver.values(all_in)[:, dense.hands] == pytest.approx(exact, abs=0.01)
    # So is the limp, if nobody may bet.
    checks = Solver(Tree(tree.root, []), ranges, all_hands=False).run(1)
    limp = checked_through(tree.root)
    exact = 100 * own * (checks.ranges(limp)[::-1, dense.hands] @ dense.wins(()).T)
    assert checks.values(limp)[:, dense.hands] == pytest.approx(exact, abs=0.01)


def test_a_flop_matches_dense_numpy_that_merges_no_suits():
    tree = Tree(spot("Ks7s2s", 200, 200), {1: [], 2: [ALL_IN], 3: [ALL_IN]})
    ranges = [parse_range("KK,76s:0.5"), parse_range("AQs,76s,99:0.3")]
    solver = Solver(tree, ranges, rule=DEEPSTACK, all_hands=False)
    dense = DenseCFR(tree, ranges, DEEPSTACK)
    seed_regrets(solver, dense)
    solver.run(2, omit=0)
    dense.run(2)
    # Any card but a spade stands for three turns, and leaves two suits alike for the river.
    assert [len(each.boards) for each in solver._engine.streets] == [1, 23, 10 * 22 + 13 * 35]
    turn = checked_through(tree.root).deal("Qd")
    for state in (turn.apply(CALL), checked_through(turn).deal("9c")):
        own = ranges[state.player] * live_hands(state.board) > 0
        expected = dense.strategy(state)[own[dense.hands]]
        assert solver.strategy(state)[1][own] == pytest.approx(expected, abs=1e-4)
    totals, own = solver.ranges().sum(axis=1)[::-1, None], np.array(ranges)[:, dense.hands] > 0
    for state in (tree.root, turn):
        values = solver.values(state)[:, dense.hands] / totals
        assert values == pytest.approx(dense.values(state) * own, abs=1e-3)
    assert solver.exploitability() == pytest.approx(dense.exploitability(), rel=1e-4)


def test_calling_all_in_on_the_flop_is_worth_the_hands_equity():
    tree = Tree(spot("KsKh2d", 200, 200), {1: [ALL_IN], 2: [], 3: []})
    solver = Solver(tree, [parse_range("AA,76s"), parse_range("A2s,99")], all_hands=False).run(20)
    actions, chips = solver.action_values(tree.root.apply(300))
    reach, hand = solver.ranges(tree.root.apply(300))[0], hand_index("9c9d")
    equity = equity_on(tree.root.board)
    called = 300 * equity.edge(reach)[hand] / equity.mass(reach)[hand]
    assert dict(zip(actions, chips[hand], strict=True)) == pytest.approx(
        {FOLD: -100, CALL: called}, abs=0.01
    )
    assert np.isnan(chips[hand_index("AcAd")]).all()


def test_four_streets_need_other_leaves():
    with pytest.raises(ValueError, match="at most 3 streets"):
        Solver(Tree(State()), ANY)


def test_a_tree_that_does_not_fit_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 5e7)
    with pytest.raises(ValueError, match=r"needs 0\.1 GB and would not fit in memory"):
        Solver(Tree(spot("Ks7d2c9h", 200, 19900)), ANY)
