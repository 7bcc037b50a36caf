import numpy as np
import pytest

from hunl import CALL, hand_index
from hunl.game.cards import live_hands
from hunl.game.cards.ranges import parse_range
from hunl.solver import ALL_IN, DEEPSTACK, FASTEST, Gadget, Solver, Tree, spot
from tests.solver.spots import ANY

TREE = Tree(spot("Ks7d2c9h4s", 2000, 19000))
RANGES = np.array([parse_range("22+,A2+,K9+,T8s,65s"), parse_range("44+,A8+,KT+,QJ,86s")])


@pytest.fixture(scope="module")
def solved():
    return Solver(TREE, RANGES).run(5000)


def loss(solved, player, policy):
    """What a best response to `player` wins above the game's value, in % of the pot."""
    bracket = Solver.playing(policy, solved.tree, solved.ranges()).bracket()
    return abs(bracket[player] - solved.value()) / solved.tree.root.pot * 100


@pytest.mark.parametrize("rule", [FASTEST, DEEPSTACK])
@pytest.mark.parametrize("player", [0, 1])
def test_a_re_solve_gets_less_exploitable_with_the_iterations(solved, player, rule):
    ranges = np.zeros((2, 1326))
    ranges[player] = RANGES[player]
    gadget = Gadget(1 - player, solved.values()[1 - player])
    losses = [
        loss(solved, player, Solver(TREE, ranges, rule=rule, gadget=gadget).run(count).strategy)
        for count in (40, 400, 4000)
    ]
    assert losses[0] > 2 * losses[1] > 4 * losses[2]
    assert losses[2] < 0.2


@pytest.mark.parametrize("warm_start", ["conservative", "aggressive"])
def test_a_warm_start_from_the_true_range_helps(solved, warm_start):
    def loss_with(start):
        gadget = Gadget(1, solved.values()[1], start)
        return loss(solved, 0, Solver(TREE, RANGES, gadget=gadget).run(100).strategy)

    assert loss_with(warm_start) < loss_with(None)


def test_the_warm_starts_deal_and_force_as_the_supplement_says():
    estimate = RANGES[1] * live_hands(TREE.root.board)
    estimate, uniform = estimate / estimate.sum(), live_hands(TREE.root.board) / 1081

    def entering(opt_out, warm_start):
        gadget = Gadget(1, np.full(1326, opt_out), warm_start)
        return Solver(TREE, RANGES, gadget=gadget).run(20).ranges()[1]

    assert entering(-1e9, None) == pytest.approx(uniform, abs=1e-7)
    assert entering(-1e9, "conservative") == pytest.approx(0.9 * estimate + 0.1 * uniform, abs=1e-7)
    assert entering(1e9, "conservative") == pytest.approx(0, abs=1e-7)
    assert entering(1e9, "aggressive") == pytest.approx(0.9 * estimate, abs=1e-7)


def test_unsafe_solving_is_exploitable_where_the_gadget_is_not():
    # Against a balanced bet a bluff-catcher is indifferent, so solving with the bettor's range
    # held fixed need not find the calling rate that keeps the bettor from changing that range.
    tree = Tree(spot("KdQc8s5h2d", 1000, 3000), [ALL_IN])
    whole = Solver(tree, [parse_range("KK,76s,43s"), parse_range("AQ")]).run(5000)
    bet = tree.root.apply(3500)

    def loss_with(gadget):
        part = Solver(Tree(bet), whole.ranges(bet), gadget=gadget).run(2000)
        return loss(whole, 1, lambda state: (part if state == bet else whole).strategy(state))

    assert whole.strategy(bet)[1][hand_index("AsQs"), CALL] == pytest.approx(0.25, abs=0.02)
    assert loss_with(None) > 10
    assert loss_with(Gadget(0, whole.best_response_values(bet)[0])) < 0.1


def test_a_river_is_re_solved_from_the_turns_values():
    turn = Solver(Tree(spot("Ks7d2c9h", 2000, 4000)), ANY).run(300)
    river = turn.tree.root.apply(CALL).apply(CALL).deal("4s")
    ranges, promised = turn.ranges(river), turn.values(river)[1]
    resolved = Solver(Tree(river), ranges, gadget=Gadget(1, promised)).run(1000)
    excess = np.maximum(resolved.best_response_values()[1] - promised, 0) / ranges[0].sum()
    assert excess.mean() < 0.002 * river.pot


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((2, ANY[0]), "0 or 1"),
        ((0, ANY), "1326 finite"),
        ((0, ANY[0], "warm"), "conservative or aggressive"),
        ((0, ANY[0], "aggressive", 1), "below 1"),
    ],
)
def test_a_bad_gadget_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        Gadget(*arguments)
