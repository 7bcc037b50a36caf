"""Exact exploitability on the ladder of small games."""

import json
from itertools import combinations, product

import numpy as np
import pytest

import hunl
from hunl import CALL, Game, Policy, Spot, State
from hunl.envs.vector import ManyTablesEnv
from hunl.game.cards.equity import equity_on
from hunl.game.menu import ActionMenu
from hunl.solver import ALL_IN, Solver, Tree
from tests.agents.test_policy_for_many import by_its_cards
from tests.cli.in_process import run_hunl

RANGES = "KsKc, 7h7c, 6s5s:0.5, Ah9d", "KsQs, Ah9d, 9s9d:0.25"
RIVER, TURN = Spot("r300c/cc/cc/", "Kd7d2c9h4s", RANGES), Spot("r300c/cc/c", "Kd7d2c9h", RANGES)
GAME = Game(stacks=(1400, 1100))


def network_agent():
    return hunl.NetworkAgent(by_its_cards)


def brute_force(agent, game, spot, next_boards):
    """What a best response wins in each position, in mbb/g, from every deal and every line.

    `next_boards` are all the ways to complete the spot's board.
    """
    policies, menu = {}, ActionMenu(game)

    def value(state, seat, worlds):
        """`worlds` are (weight, hands, board), and the responder cannot tell them apart."""
        if state.cards_due:
            by_cards = {}
            for world in worlds:
                by_cards.setdefault(world[2][len(state.board) :][: state.cards_due], []).append(
                    world
                )
            return sum(value(state.deal(cards), seat, some) for cards, some in by_cards.items())
        if state.is_terminal:
            return sum(weight * state.payoffs(hands)[seat] for weight, hands, _ in worlds)
        if state.player == seat:
            return max(value(state.apply(each), seat, worlds) for each in menu.legal_actions(state))
        actions, probs = policies.get(state) or policies.setdefault(state, agent.policy(state))
        total = 0
        for action, chances in zip(actions, probs.T, strict=True):
            after = [(w * chances[hunl.hand_index(h[1 - seat])], h, b) for w, h, b in worlds]
            total += value(state.apply(action), seat, after)
        return total

    worlds = [
        (spot.ranges[0, one] * spot.ranges[1, two], hands, (*spot.board, *rest))
        for one, two in product(*map(np.flatnonzero, spot.ranges))
        for hands in [(tuple(hunl.HANDS[one]), tuple(hunl.HANDS[two]))]
        for rest in next_boards
        if len({*hands[0], *hands[1], *spot.board, *rest}) == 4 + len(spot.board) + len(rest)
    ]
    won = []
    for seat in range(2):
        own_hands = {world[1][seat] for world in worlds}
        parts = ([world for world in worlds if world[1][seat] == own] for own in own_hands)
        won.append(sum(value(spot.state(game), seat, part) for part in parts))
    return [10 * chips / sum(world[0] for world in worlds) for chips in won]


def seats(agent, **options):
    (result,) = hunl.exploit([agent], workers=1, **options)
    return [result.from_small_blind, result.from_big_blind]


@pytest.mark.parametrize(("spot", "boards"), [(RIVER, [()]), (TURN, [*combinations(range(52), 1)])])
def test_spots_against_brute_force(spot, boards):
    expected = brute_force(network_agent(), GAME, spot, boards)
    assert seats(network_agent(), game=GAME, spot=spot) == pytest.approx(expected, rel=1e-6)


def test_the_preflop_game_against_a_matrix_of_all_pairs_of_hands():
    game, agent, edges = Game(stacks=700, streets=1), network_agent(), equity_on(()).matrix()
    can_meet = np.array(
        [[not {*a} & {*b} for a in hunl.HANDS.tolist()] for b in hunl.HANDS.tolist()]
    )

    def value(state, seat, reach):
        if state.folder is not None:
            return can_meet @ reach * state.payoffs(())[seat]
        if state.is_terminal:
            return edges @ reach * state.stake
        if state.player == seat:
            actions = ActionMenu(game).legal_actions(state)
            return np.max([value(state.apply(each), seat, reach) for each in actions], axis=0)
        actions, probs = agent.policy(state)
        return sum(
            value(state.apply(a), seat, reach * p) for a, p in zip(actions, probs.T, strict=True)
        )

    expected = [
        10 * value(State(game), seat, np.ones(1326)).sum() / can_meet.sum() for seat in (0, 1)
    ]
    assert seats(agent, game=game) == pytest.approx(expected, rel=1e-6)


class Solved(hunl.Agent):
    def __init__(self, solver):
        self.solver = solver

    def policy(self, state):
        return Policy(*self.solver.strategy(state))


@pytest.mark.parametrize(
    ("game", "spot"), [(Game(stacks=1500), RIVER), (Game(stacks=1000, streets=1), Spot())]
)
def test_the_solvers_own_solution_measures_near_zero(game, spot):
    solver = Solver(Tree(spot.state(game), bets=[1, ALL_IN]), spot.ranges).run(1000)
    assert 0 <= np.mean(seats(Solved(solver), game=game, spot=spot)) < 1
    assert np.mean(seats("equity", game=game, spot=spot)) > 100


def test_a_response_from_the_flop_is_the_solvers():
    game, start = Game(stacks=200), Spot("cc/", "Kd7d2c", ("QQ+,65s", "AKs,77,98s:0.5"))
    solver = Solver(Tree(start.state(game), [ALL_IN]), start.ranges, all_hands=False).run(4)
    lower, upper = solver.bracket()
    found = seats(Solved(solver), game=game, spot=start)
    assert sorted(found) == pytest.approx(sorted([-10 * lower, 10 * upper]), rel=1e-4)


def test_a_sample_of_flops_against_a_matrix_for_each_flop():
    """Only the small blind's call or fold depends on more than one flop, against `always-call`."""
    spot, game = Spot(flops=3), Game(streets=2, raise_sizes=(100, 100), max_raises=(0, 1))
    edges = np.array(
        [equity_on(tuple(flop), 3).matrix().sum(axis=1) for flop in spot.flops.tolist()]
    )
    live = np.array([~np.isin(hunl.HANDS, flop).any(axis=1) for flop in spot.flops])
    played, pairs = np.maximum(100 * edges, 200 * edges).sum(axis=0), 3 * 1176 * 1081
    expected = played.sum(), np.maximum(played, -50 * 1081 * live.sum(axis=0)).sum()
    found = seats("always-call", game=game, spot=spot)
    assert found == pytest.approx([10 * chips / pairs for chips in expected], rel=1e-6)


def test_the_environment_deals_just_those_flops_equally_often():
    spot = Spot(flops=3)
    envs = ManyTablesEnv(3000, "self", game="fhp", spot=spot)
    envs.reset(seed=0)
    flops, counts = np.unique(envs.cards[:, 4:7], axis=0, return_counts=True)
    assert sorted(flops.tolist()) == sorted(spot.flops.tolist())
    assert counts.min() > 920
    assert len(np.unique(Spot(flops=22_100).flops, axis=0)) == 22_100


def test_the_preflop_game_ends_after_a_call_and_its_log_replays(users_folder):
    env = hunl.env(game="preflop")
    env.reset(options={"hands": ("AsAh", "7c2d"), "board": "Ks9d4c3h3s"})
    env.step_chips(300)
    env.step(CALL)
    assert (env.rewards["player_0"], len(env.public_state.board)) == (3, 5)
    hunl.match("equity", "random", game="preflop", hands=20, out="run")
    log = hunl.replay("run/hands/01-equity-vs-random.log")
    assert (log.hands, log.mismatches) == (20, [])


def test_the_command_and_log_step_give_the_same_figure(users_folder, capsys):
    flags = "--spot", RIVER.betting, "--board", "Kd7d2c9h4s", "--oop", RANGES[0], "--ip", RANGES[1]
    assert run_hunl("exploit", "equity", *flags, "--out", "run", "--json") == 0
    (row,) = json.loads(capsys.readouterr().out)["results"]
    assert row["mbb"] == hunl.log_step("equity", 0, "log", spot=RIVER).exploitability[0].mbb
    assert run_hunl("exploit", "equity", *flags[:-1], "any", "--out", "run") == 1
    assert "other settings" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"spot": Spot("c"), "game": "hunl"}, "too large"),
        ({"spot": Spot("cc/", "Kd7d2c", RANGES), "game": "hunl", "bets": [0.5, 1, 2]}, "too many"),
        ({"spot": Spot("r300c/cc/cc/", "Kd7d2c9h")}, "a board of 5 cards, not 4"),
        ({"spot": Spot("r300c/cc/", "Kd7d2c9h4s")}, "a board of 4 cards, not 5"),
        ({"spot": Spot(flops=3), "game": "preflop"}, "a sample of flops is for"),
    ],
)
def test_spots_that_have_no_exact_figure(options, cause):
    with pytest.raises(ValueError, match=cause):
        seats("equity", **options)


def test_the_default_response_has_the_agents_sizes_even_those_that_it_never_takes(users_folder):
    def calls(observations, masks):
        return np.eye(masks.shape[1])[np.full(len(masks), CALL)]

    class Timid(hunl.NetworkAgent):
        def policy(self, state):
            is_overbet = 1.5 < state.to_call / (2 * min(state.spent)) < 2.5
            return Policy((0,), np.ones((1326, 1))) if is_overbet else super().policy(state)

    agent, options = Timid(calls), {"spot": RIVER, "game": Game(stacks=3000)}
    own, pot = (np.mean(seats(agent, bets=bets, **options)) for bets in ((0.5, 1, 2), 1))
    assert np.mean(seats(agent, **options)) == own > pot + 100
    (logged,) = hunl.log_step(agent, 0, "log", **options).exploitability
    assert logged.mbb == pytest.approx(own)
    assert "the agent's own sizes" in " ".join(hunl.format_report([logged]).split())


class OpensAces(hunl.Agent):
    """As the small blind it raises aces and folds the rest. Otherwise it calls with 32o alone."""

    def policy(self, state):
        if not state.can_fold:
            return Policy((CALL,), np.ones((1326, 1)))
        plays = hunl.parse_range("32o" if state.history[0] else "AA")
        return Policy((0, CALL if state.history[0] else 300), np.column_stack([1 - plays, plays]))


def test_a_range_that_is_not_named_is_the_agents_own(users_folder, capsys):
    def figure(*ranges):
        return seats(OpensAces(), spot=Spot(RIVER.betting, RIVER.board, *ranges))

    assert figure() == figure(("32o", "AA")) != figure(("any", "any"))
    assert figure(("KK", None)) == figure(("KK", "AA"))
    assert run_hunl("exploit", "always-call", "--spot", RIVER.betting, "--board", "Kd7d2c9h4s") == 0
    assert "with each agent's own ranges" in " ".join(capsys.readouterr().out.split())
    with pytest.raises(ValueError, match=r"never plays 'r250'.* are f, r300.*--oop and --ip"):
        seats(OpensAces(), spot=Spot("r250c/cc/cc/", RIVER.board))


def test_a_finished_figure_is_not_replaced_by_a_changed_agents(users_folder):
    hunl.exploit({"mine": hunl.make_agent("always-fold")}, game="preflop", out="run")
    with pytest.raises(ValueError, match="come out otherwise"):
        hunl.exploit({"mine": hunl.make_agent("always-call")}, game="preflop", out="run")


def test_the_logged_lbr_acts_in_a_game_of_one_street(users_folder):
    report = hunl.log_step("always-fold", 0, "run", opponents=[], game="preflop", hands=4)
    assert report.lbr[0].mbb == pytest.approx(750)
