import shutil

import numpy as np
import pytest

import hunl
from hunl.agents.beliefs import infer_range
from hunl.agents.zoo.belief_search.subgames import BETS, ITERATIONS, BeliefSubgames
from hunl.game.bets import Menu
from hunl.game.cards import live_hands
from hunl.game.cards.suits import canonical_board
from hunl.solver import Solver, Tree
from hunl.solver.best_response import BestResponse
from hunl.valuenet.leaves import ValueNetworks
from hunl.valuenet.network import SHIPPED

BOARD = canonical_board(hunl.parse_cards("Ks7d2c9h4s")).board
SHORT = hunl.Game(stacks=3000)


def at(betting, game=SHORT):
    return hunl.State.from_acpc(betting, BOARD[: (0, 3, 4, 5)[betting.count("/")]], game)


def subgames_of(iterations):
    return BeliefSubgames(iterations, ValueNetworks({}))


def policy_of(subgames):
    return lambda state: subgames.subgame(state, state.player).policy(state)


def test_it_solves_once_for_each_street_and_once_for_each_bet_outside_its_tree(monkeypatch):
    subgames, roots = subgames_of(iterations=[2] * 4), []
    solve = subgames.solve
    monkeypatch.setattr(
        subgames,
        "solve",
        lambda tree, *rest: roots.append(tree.root.betting) or solve(tree, *rest),
    )
    for me in (1, 0):
        subgames.subgame(at("r200c/cr560c/cr777c/cr2331"), me)
    betting_it = ["r200c/", "r200c/cr560c/", "r200c/cr560c/c", "r200c/cr560c/cr777c/"]
    answering = ["r200c/", "r200c/cr560c/", "r200c/cr560c/cr777", "r200c/cr560c/cr777c/"]
    assert roots == ["", *betting_it, *answering]


@pytest.mark.parametrize("me", [0, 1])
def test_the_range_that_it_solves_with_is_the_one_that_its_play_gives_it(me):
    subgames, river = subgames_of(iterations=[20] * 4), at("r200c/cc/cr480c/")
    believed = subgames.subgame(river, me).solution.ranges()[me]
    real = infer_range(policy_of(subgames), river, me)
    assert np.abs(believed - real / real.sum()).sum() < 1e-4


def test_a_bet_outside_the_tree_tells_it_about_the_bettors_range():
    subgames = subgames_of(iterations=[40, 40, 40, 200])
    before, after = at("cc/cc/cc/c"), at("cc/cc/cc/cr290")
    betting, checked_to = (
        subgames.subgame(state, 0).solution.ranges(state)[1] for state in (after, before)
    )
    assert np.abs(betting / betting.sum() - checked_to / checked_to.sum()).sum() > 0.8


def test_a_bet_outside_the_tree_gains_less_than_if_an_equilibrium_answered_it(monkeypatch):
    """An equilibrium that has the bet would answer the other actions differently too."""
    monkeypatch.setattr(f"{BeliefSubgames.__module__}.BETS", Menu.parse("0.5,1:1/1/1/2:1"))
    subgames = subgames_of(iterations=[40, 40, 40, 300])
    before, after, policy = at("r300c/cc/cc/c"), at("r300c/cc/cc/cr500"), policy_of(subgames)
    ranges = subgames.subgame(before, 0).solution.ranges(before)
    in_tree = subgames.subgame(before, 0).solution.best_response_values(before)[1]
    equilibrium = Solver(subgames.tree(before, after), ranges).run(1000)

    def gain(answer):
        values = Solver.playing(answer, subgames.tree(after), ranges).best_response_values()[1]
        return ranges[1] @ np.maximum(values - in_tree, 0)

    assert 0 < gain(policy) < gain(equilibrium.strategy)


def test_the_river_gets_less_exploitable_with_more_iterations():
    river, found = at("r200c/cc/cc/"), []
    for iterations in (10, 50, 400):
        policy = policy_of(subgames_of(iterations=[40, 40, 40, iterations]))
        ranges = [infer_range(policy, river, position) for position in range(2)]
        spot = hunl.Spot(river.betting, river.board, ranges)
        response = BestResponse(policy, river.game, Menu.parse("1").actions, spot)
        found.append(100 * sum(response.chips(np.zeros((0, 1326)), False)) / 2 / river.pot)
    assert found[0] > 2 * found[1] > 4 * found[2]
    assert found[2] < 1  # % of the pot


def test_it_trusts_its_belief_less_after_a_line_that_it_did_not_expect(monkeypatch):
    subgames, trusts = subgames_of(iterations=[40] * 4), {}
    solve = subgames.solve

    def recording(tree, ranges, gadget=None):
        trusts[tree.root.betting] = gadget and gadget.trust
        return solve(tree, ranges, gadget)

    monkeypatch.setattr(subgames, "solve", recording)
    usual, odd = "cc/cc/cc/", "cc/cc/cr9000c/"
    for betting in (usual, odd):
        subgames.subgame(at(betting, hunl.Game()), 0)
    assert trusts[odd] < 0.9 / 2 < 0.8 < trusts[usual] < 0.9


def test_after_such_a_line_the_opponents_values_do_not_rest_on_its_belief(monkeypatch):
    subgames, distances = subgames_of(iterations=[40] * 4), {}
    values = subgames.networks.values

    def recording(state, ranges):
        any_hand = live_hands(state.board) / live_hands(state.board).sum()
        distances[state.betting] = np.abs(ranges[1] - any_hand).sum() / 2
        return values(state, ranges)

    monkeypatch.setattr(subgames.networks, "values", recording)
    usual, odd = "r300c/", "r9000c/"
    for betting in (usual, odd):
        subgames.subgame(at(betting, hunl.Game()), 0)
    assert distances[odd] < 0.2 < distances[usual]


def test_its_values_for_aivat_are_those_of_an_exact_solve():
    agent, checked = hunl.make_agent("belief-search,effort=0.2"), at("r200c/cc/cc/c")
    ranges = np.array([infer_range(agent.policy, checked, position) for position in range(2)])
    exact = Solver(Tree(checked, BETS), ranges).run(300).value()
    assert abs(exact) > 10
    assert agent.value(checked, ranges, 0) == pytest.approx(exact, abs=0.03 * checked.pot)


def test_a_book_plays_as_the_solves_that_made_it(tmp_path, monkeypatch):
    for name in ("aux", "flop", "turn"):
        shutil.copy(SHIPPED / f"{name}.safetensors", tmp_path)
    solving = hunl.make_agent("belief-search,effort=0.02")
    solving.subgames.write_book(tmp_path, [250])
    reading = hunl.make_agent(f"belief-search,effort=0.02,weights={tmp_path}")
    assert len(reading.subgames.book) == 2
    for betting in ("", "r300", "r250", "r250r750", "r260"):
        state = at(betting, hunl.Game())
        solved, read = solving.policy(state), reading.policy(state)
        assert solved.actions == read.actions
        assert np.abs(solved.probs - read.probs).mean() < 1e-3
    leaf = hunl.State.from_acpc("r250c/")
    for solved, read in zip(
        *(agent.subgames.range_and_values(leaf, 0) for agent in (solving, reading)), strict=True
    ):
        assert np.abs(solved - read).mean() < 1e-2 * np.abs(solved).mean()

    for networks, bets in ((ValueNetworks({}), BETS), (solving.subgames.networks, Menu.parse("1"))):
        monkeypatch.setattr(f"{BeliefSubgames.__module__}.BETS", bets)
        other = BeliefSubgames(ITERATIONS, networks)
        other.read_book(tmp_path)
        assert other.book == {}


@pytest.mark.parametrize("option", ["effort=0", "effort=high", "effort=true", "effort=nan"])
def test_a_bad_effort_is_refused(option):
    with pytest.raises(ValueError, match="effort is a number above 0"):
        hunl.make_agent(f"belief-search,{option}")
