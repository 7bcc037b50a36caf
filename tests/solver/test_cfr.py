import json

import numpy as np
import pytest

from hunl import CALL, FOLD, Game, State, hand_index
from hunl.game.cards import live_hands
from hunl.game.cards.equity import opposing_mass
from hunl.game.cards.ranges import parse_range
from hunl.solver import ALL_IN, CFR_PLUS, UPDATE_RULES, Solver, Tree, check_down, spot
from tests.solver.dense import DenseCFR
from tests.solver.spots import ANY, checked_through, random_ranges, seed_regrets

RIVER = spot("Ks7d2c9h4s", pot=2000, stack=19000)
TREES = {
    "river": Tree(RIVER),
    "many bets": Tree(spot("Kh9h5h2cJh", 600, 1500), (0.3, 0.6, 1, 1.5, ALL_IN)),
    "facing a bet, unequal stacks": Tree(
        State.from_acpc("r300c/cc/cc/r700", "QsQd7c4h2s", Game((9000, 4000)))
    ),
    "limit": Tree(State.from_acpc("cc/cc/cc/", "9c8d7s6h2c", Game.preset("hulh"))),
    "flop hold'em": Tree(State.from_acpc("r300c/", "Ts9s2d", Game.preset("nlfh"))),
    "turn": Tree(spot("Ks7s2c9h", 2000, 5000)),
}


@pytest.mark.parametrize("rule", UPDATE_RULES)
@pytest.mark.parametrize("name", TREES)
def test_iterations_match_dense_numpy(name, rule):
    tree, rule = TREES[name], UPDATE_RULES[rule]
    ranges = random_ranges(tree.root.board)
    solver = Solver(tree, ranges, rule=rule, all_hands=False)
    dense = DenseCFR(tree, ranges, rule)
    seed_regrets(solver, dense)
    solver.run(5, omit=1)
    dense.run(5, omit=1)
    hands, tolerance = dense.hands, 5e-4 * tree.root.pot
    states = list(tree.states)
    if tree.leaves:
        states.append(checked_through(tree.root).deal("As"))
    for state in states:
        assert solver.values(state)[:, hands] == pytest.approx(dense.values(state), abs=tolerance)
    assert solver.strategy()[1][hands] == pytest.approx(dense.strategy(tree.root), abs=1e-3)
    best = solver.best_response_values()[:, hands]
    assert best == pytest.approx(dense.best_response_values(), abs=tolerance)
    assert solver.exploitability() == pytest.approx(dense.exploitability(), rel=1e-3)


@pytest.mark.parametrize("number", range(12))
def test_reference_spots_have_the_peers_tree_and_value(reference_data, number):
    case = json.loads((reference_data / "solver_reference.json").read_text())["spots"][number]
    tree = Tree(spot(case["board"], case["pot"], case["stack"]))
    assert len(tree.children) == case.get("decision_nodes", case.get("decision_nodes_turn"))
    on_river = sum(len(each.children) for each in tree.next_street)
    assert on_river == case.get("decision_nodes_river_per_card", 0)
    ranges = [parse_range(case["oop_range"]), parse_range(case["ip_range"])]
    solver = Solver(tree, ranges, all_hands=False, track_values=False)
    target = 0.3 if tree.leaves else 0.01
    assert solver.run_to(target) <= target
    lower, upper = solver.bracket()
    assert max(lower, case["oop_value_lower"]) <= min(upper, case["oop_value_upper"])
    assert lower <= solver.value() <= upper


@pytest.mark.parametrize("size", [0.5, 1, 3])
def test_the_polarised_river_matches_its_closed_form(size):
    nuts, air, catchers = parse_range("KK"), parse_range("76s,43s"), parse_range("AQ")
    root = spot("KdQc8s5h2d", 1000, int(1000 * size))
    solver = Solver(Tree(root, [ALL_IN]), [nuts + air, catchers]).run(3000)
    live = live_hands(root.board)
    bets = solver.strategy()[1][:, 1] * live
    calls = solver.strategy(root.apply(root.raise_to(ALL_IN)))[1][:, 1]
    assert bets @ nuts == pytest.approx(3, abs=1e-3)
    assert bets @ air == pytest.approx(3 * size / (1 + size), abs=5e-3)
    assert np.average(calls, weights=catchers * live) == pytest.approx(1 / (1 + size), abs=2e-3)
    assert solver.value() == pytest.approx(1000 * 3 / 11 * (1 + size / (1 + size)) - 500, abs=0.1)


@pytest.mark.parametrize("rule", UPDATE_RULES)
def test_every_rule_converges(rule):
    solver = Solver(Tree(RIVER), ANY, rule=UPDATE_RULES[rule]).run(2000)
    assert solver.exploitability() < 0.1
    assert solver.value() == pytest.approx(-71.5, abs=1)


def test_hands_of_no_weight_get_the_values_and_play_of_a_best_response():
    ranges = [parse_range("22+,A2s+,KTo+,65s"), parse_range("55+,AT+,QJ")]
    solver = Solver(Tree(RIVER), ranges).run(4000)
    slack = (solver.best_response_values() - solver.values()) / ranges[0].sum()
    assert np.abs(slack).max() < 0.002 * RIVER.pot
    actions, probs = solver.strategy(RIVER.apply(CALL).apply(3000))
    assert probs[hand_index("6c3d"), actions.index(CALL)] < 1e-3
    assert probs[hand_index("Kc9c"), actions.index(FOLD)] < 1e-3


def test_a_line_that_is_never_taken_keeps_a_range_and_sensible_play():
    solver = Solver(Tree(RIVER), [parse_range("32o"), parse_range("KK")]).run(1000)
    shove = RIVER.apply(20000)
    reach, values = solver.ranges(shove), solver.values(shove)
    assert 0 < reach[0].sum() < 0.02
    kings = hand_index("KhKd")
    assert values[1, kings] / opposing_mass(reach[0])[kings] == pytest.approx(20000, rel=0.01)
    assert solver.strategy(shove)[1][kings] == pytest.approx([0, 1], abs=1e-3)


@pytest.mark.parametrize("track_values", [False, True])
def test_inner_values_add_up_and_follow_the_scale_of_the_ranges(track_values):
    ranges = random_ranges(RIVER.board, 300) * [[7], [0.001]]
    tree = Tree(RIVER)
    solver = Solver(tree, ranges, track_values=track_values).run(300)
    assert solver.ranges() == pytest.approx(ranges, abs=1e-7)
    for node, children in tree.children.items():
        state = tree.states[node]
        parts = [solver.values(state.apply(action))[1 - state.player] for action in children]
        whole = solver.values(state)[1 - state.player]
        assert sum(parts) == pytest.approx(whole, abs=1e-5 * np.abs(whole).max())
    folded = RIVER.apply(3000).apply(FOLD)
    won = 1000 * opposing_mass(solver.ranges(folded)[1]) * live_hands(RIVER.board)
    assert solver.values(folded)[0] == pytest.approx(won, rel=1e-4)


def test_results_do_not_depend_on_queries_or_on_other_solves():
    tree = Tree(spot("Ks7s2c", 600, 3000))
    ranges = random_ranges(tree.root.board, 500)
    straight = Solver(tree, ranges, leaves=check_down()).run(30, omit=0)
    asked = Solver(tree, ranges, leaves=check_down())
    for _ in range(3):
        asked.run(10, omit=0).exploitability()
        Solver(tree, ANY, leaves=check_down(), rule=CFR_PLUS).run(3)
    assert np.array_equal(asked.values(), straight.values())
    assert np.array_equal(asked.strategy()[1], straight.strategy()[1])


@pytest.mark.parametrize("rule", UPDATE_RULES.values())
def test_a_long_run_has_the_bits_of_single_iterations(rule):
    at_once, singly = (Solver(Tree(RIVER), ANY, rule=rule) for _ in range(2))
    at_once.run(45, omit=23)
    for done in range(45):
        singly.run(1, omit=int(done < 23))
    assert at_once.iterations == 45
    assert np.array_equal(at_once.values(), singly.values())
    assert at_once.bracket() == singly.bracket()


@pytest.mark.parametrize("board", ["Ks7d2c9h4s", "Ks7d2c9h"])
def test_values_stay_true_when_ctrl_c_ends_a_call_of_the_engine(board):
    tree = Tree(spot(board, 2000, 2000))
    stopped, whole = (Solver(tree, random_ranges(tree.root.board)) for _ in range(2))
    learn = stopped._engine.learn

    def interrupted(*arguments):
        learn(*arguments)
        raise KeyboardInterrupt

    stopped._engine.learn = interrupted
    with pytest.raises(KeyboardInterrupt):
        stopped.run(100, omit=0)
    assert np.array_equal(stopped.values(), whole.run(stopped.iterations, omit=0).values())


def test_the_best_response_to_always_folding_wins_the_pot():
    def timid(state):
        return (FOLD if state.can_fold else CALL,), np.ones((1326, 1))

    solver = Solver.playing(timid, Tree(spot("Ks7s2c9h", 2000, 5000)), ANY)
    assert solver.bracket() == pytest.approx((-1000, 1000), rel=1e-4)
    assert solver.value() == pytest.approx(0, abs=1e-2)


def test_a_solved_strategy_measures_the_same_when_played():
    tree = TREES["turn"]
    solver = Solver(tree, ANY).run(20)
    played = Solver.playing(solver.strategy, tree, ANY)
    assert played.bracket() == pytest.approx(solver.bracket(), abs=0.01)


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (lambda _: ((CALL, 2500), np.full((1326, 2), 0.5)), "plays 2500"),
        (lambda _: ((CALL,), np.full((1326, 1), 0.5)), "not probabilities"),
    ],
)
def test_a_policy_that_does_not_fit_is_refused(policy, message):
    with pytest.raises(ValueError, match=message):
        Solver.playing(policy, Tree(RIVER), ANY)


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        (np.ones(1326), "two rows"),
        (-ANY, "0 or more"),
        (ANY * np.nan, "finite"),
        ([ANY[0], parse_range("KsQs")], "position 1's range is empty on the board"),
        ([parse_range("AhAd"), parse_range("AhQd")], "never meet"),
    ],
)
def test_bad_ranges_are_refused(ranges, message):
    with pytest.raises(ValueError, match=message):
        Solver(Tree(RIVER), ranges)


def test_bad_queries_are_refused():
    solver = Solver(Tree(RIVER), ANY)
    with pytest.raises(ValueError, match="not in the tree"):
        solver.values(RIVER.apply(2500))
    with pytest.raises(ValueError, match="not in the tree"):
        solver.strategy(spot("Ks7d2c9h4d", 2000, 19000))
    with pytest.raises(ValueError, match="nobody acts"):
        solver.strategy(checked_through(RIVER))
    with pytest.raises(ValueError, match="omit 11"):
        solver.run(10, omit=11)
    with pytest.raises(ValueError, match="above 0"):
        solver.run_to(0)


def test_solving_isomorphic_rivers_once_changes_no_value():
    tree, ranges = Tree(spot("KsQs7s2s", 2000, 3000)), np.ones((2, 1326))
    once, each = (Solver(tree, ranges, suit_symmetry=symmetry).run(2) for symmetry in (True, False))
    assert once.values() == pytest.approx(each.values(), abs=2)  # of values up to millions
    # From here rounding breaks ties between actions, so the two reach the solution by other paths.
    assert once.run(100).value() == pytest.approx(each.run(100).value(), abs=1)
