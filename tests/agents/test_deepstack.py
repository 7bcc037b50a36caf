"""Purity, totality and suit symmetry are in test_contract.py, with the other agents."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

import hunl
from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.zoo.deepstack.continual_resolving import ContinualResolving
from hunl.agents.zoo.deepstack.lookahead import resolve_state_at
from hunl.agents.zoo.deepstack.settings import PRESETS
from hunl.game.cards import live_hands
from hunl.game.cards.equity import equity_on
from hunl.game.cards.suits import canonical_board
from hunl.game.seeds import keyed_rng
from hunl.solver import ALL_IN, Menu, Solver, Tree, spot
from hunl.solver.symmetry import distinct_flops
from hunl.train.valuenet.situations import random_preflop_situation, random_situation
from hunl.train.valuenet.targets import average_over_flops
from hunl.valuenet.leaves import ValueNetworks
from hunl.valuenet.network import SHIPPED, class_features
from hunl.valuenet.next_street import turn_groups
from tests.release.training_commands import FOLDERS


@pytest.fixture(scope="module")
def networks():
    return ValueNetworks.read(SHIPPED, turn_groups=7)


@pytest.fixture(scope="module")
def without_blockers():
    """The shipped ones count blockers once, before the next cards, so their sums are inexact."""
    return ValueNetworks.read(FOLDERS / "deepstack-finished", turn_groups=7)


@pytest.mark.parametrize("street", [1, 2])
def test_the_networks_values_sum_to_zero(networks, street):
    board, stake, ranges = random_situation(street, keyed_rng(street))
    values = networks.by_street[street].value_over_check_down(board, stake / 20000, ranges)
    assert abs(values).max() > 0.01
    assert (values * ranges).sum() == pytest.approx(0, abs=1e-5)


def test_the_groups_of_turn_cards_add_up_to_the_mean_over_each_card(without_blockers):
    flop, _, ranges = random_situation(1, keyed_rng(3))
    network, expected = without_blockers.by_street[2], np.zeros((2, 1326))
    for card in set(range(52)) - set(flop):
        left = ranges * live_hands((card,))
        masses = left.sum(axis=1, keepdims=True)
        expected += (
            network.value_over_check_down((*flop, card), 0.02, left / masses) * masses[::-1] / 45
        )
    batch, stakes = ranges[:, None].astype(np.float32), np.float32([0.02])
    groups = turn_groups(network, flop, 10)
    found = np.mean([group.value_over_check_down(network, batch, stakes) for group in groups], 0)
    assert found[:, 0] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(("name", "tolerance"), [("without_blockers", 1e-3), ("networks", 0.02)])
def test_a_flop_by_classes_equals_that_flop_by_hands(name, tolerance, request):
    networks, classes = request.getfixturevalue(name), class_features()
    ranges = keyed_rng(4).dirichlet(np.ones(169), size=(2, 1)).astype(np.float32)
    flop, spread = hunl.parse_cards("4hKsJh"), classes / classes.sum(axis=0)
    found = networks.flops.value_over_check_down_on(flop, ranges, np.float32([0.02]))
    left = ranges[:, 0] @ spread.T * live_hands(flop)
    masses = left.sum(axis=1, keepdims=True)
    expected = (
        networks.by_street[1].value_over_check_down(flop, 0.02, left / masses)
        * masses[::-1]
        @ spread
    )
    # Of the 22,100 flops, 17,296 avoid the players' four cards.
    assert found[:, 0] == pytest.approx(expected * 22100 / 17296, abs=tolerance)


def test_the_shipped_cache_is_that_of_the_shipped_networks(networks):
    resolver = ContinualResolving(PRESETS["default"], networks)
    resolver.read_book(SHIPPED)
    book, resolver.book = resolver.book, {}
    assert {"", "c", "r250", "r300", "r300r900"} <= {state.betting for state in book}
    cached, solved = book[hunl.State()], resolver.lookahead(hunl.State())
    assert cached.actions == solved.actions
    # Another CPU rounds differently, and CFR amplifies that where actions are worth the same.
    # docs/versions.md gives the tolerance, which is on each hand's total variation.
    assert abs(cached.probs - solved.probs).sum(axis=0).mean() / 2 < 0.06
    # Values are far steadier than strategies. These are the big blind's, in chips.
    values = [found.resolve_states[hunl.State()].opponent_values for found in (cached, solved)]
    assert abs(values[0] - values[1]).mean() < 1


@pytest.mark.parametrize("me", [0, 1])
def test_after_the_flop_it_takes_the_opponents_values_from_the_network(networks, me):
    resolver = ContinualResolving(PRESETS["default"], networks)
    resolver.read_book(SHIPPED)
    flop = canonical_board(hunl.parse_cards("Ks7d2c")).board
    before = resolver.resolve_state(hunl.State.from_acpc("r300c/"), me)
    after = resolver.resolve_state(hunl.State.from_acpc("r300c/", flop), me)
    ranges = np.zeros((2, 1326))
    ranges[me], ranges[1 - me] = before.own_range, before.opponent_range
    ranges *= live_hands(flop)
    ranges /= ranges.sum(axis=1, keepdims=True)
    predicted = networks.by_street[1].value_over_check_down(flop, 300 / 20000, ranges)[1 - me]
    assert after.own_range == pytest.approx(ranges[me], abs=1e-7)
    expected = 300 * (equity_on(flop).edge(ranges[me]) + predicted)
    assert after.opponent_values == pytest.approx(expected, abs=0.1)


def test_it_plays_the_obvious_hands_the_obvious_way():
    agent = hunl.make_agent("deepstack")

    def folds(betting, board, hand):
        actions, probs = agent.policy(hunl.State.from_acpc(betting, board))
        return probs[hunl.hand_index(hand), actions.index(hunl.FOLD)]

    assert folds("r20000", "", "AsAh") < 0.01
    assert folds("r20000", "", "7s2h") > 0.99
    assert folds("cc/cc/cc/r20000", "Ks7d2c9h4s", "KdKh") < 0.01
    assert folds("cc/cc/cc/r20000", "Ks7d2c9h4s", "5d3h") > 0.99


def test_it_answers_after_bets_of_its_own_that_it_never_makes():
    agent = hunl.make_agent("deepstack,iterations=12")
    board = canonical_board(hunl.parse_cards("Ks7d2c9h4s")).board
    state = hunl.State.from_acpc("r777r2001c/r2101c/cr2345r4001c/r4101r4201", board)
    assert CheckedAgent(agent, "deepstack").policy(state).actions[:2] == (hunl.FOLD, hunl.CALL)
    # Each such bet updates its range by Bayes' rule, from a re-solve that offers the bet.
    resolver = agent._resolver
    bets = [(before, bet) for before, bet in state.decisions() if bet > hunl.CALL][:-1]
    assert {before.street for before, _ in bets} == {0, 1, 2, 3}
    for before, bet in bets:
        assert bet not in resolver.lookahead(before).actions
        actions, probs, *_ = resolver.lookahead(before, bet)
        prior = resolver.resolve_state(before, before.player).own_range if before.betting else 1
        expected = prior * probs[actions.index(bet)]
        found = resolver.resolve_state(before.apply(bet), before.player).own_range
        assert abs(found - expected / expected.sum()).sum() < 1e-4


def test_the_paper_preset_enumerates_the_flops():
    small = FOLDERS / "deepstack-finished"
    agent = hunl.make_agent(f"deepstack,preset=paper,iterations=3,6,1,1,weights={small}")
    assert agent.policy(hunl.State.from_acpc("cc/cc/cc/", "Ks7d2c9h4s")).actions[1:3] == (200, 300)
    networks = agent._resolver.networks
    assert len(networks.flops._cached_features) == 1755
    situations = [random_preflop_situation(keyed_rng(0))]
    examples = average_over_flops(situations, networks.flops, None, thorough=True)

    # This is checked here because the features of all flops, which take seconds, are at hand.
    _, stake, ranges = situations[0]
    ranges, stakes = np.float32(ranges)[:, None], np.float32([stake / 20000])
    flops = distinct_flops()
    shuffle = keyed_rng(0).permutation
    by_flop = [
        networks.flops.value_over_check_down_on(
            shuffle(flop - flop % 4 + shuffle(4)[flop % 4]), ranges, stakes
        )
        for flop in flops.distinct
    ]
    mean = np.average(by_flop, axis=0, weights=flops.copies)
    assert mean[:, 0] == pytest.approx(examples[0].value_over_check_down, abs=1e-4)


def test_bets_set_its_own_next_action():
    agent = hunl.make_agent("deepstack,bets=0.75,1.5,iterations=4,leaves=check-down")
    assert agent.policy(hunl.State()).actions == (0, 1, 250, 400, 20000)


def test_it_says_when_the_stacks_are_beyond_its_training():
    agent = hunl.make_agent("deepstack,iterations=2")
    with pytest.warns(UserWarning, match="up to 200 big blinds, not 500"):
        agent.policy(hunl.State(hunl.Game(stacks=50000)))
    with pytest.raises(ValueError, match="only no-limit"):
        agent.policy(hunl.State(hunl.Game.preset("hulh")))


def test_damaged_and_foreign_weights_are_refused(tmp_path):
    shutil.copytree(SHIPPED, tmp_path, dirs_exist_ok=True)
    turn = tmp_path / "turn.safetensors"
    turn.write_bytes(turn.read_bytes()[:5000])
    with pytest.raises(ValueError, match="damaged"):
        hunl.make_agent(f"deepstack,weights={tmp_path}")
    shutil.copy(tmp_path / "preflop.safetensors", turn)
    with pytest.raises(ValueError, match="does not hold a DeepStack value network"):
        hunl.make_agent(f"deepstack,weights={tmp_path}")
    shutil.copy(tmp_path / "flop.safetensors", turn)
    with pytest.raises(ValueError, match="does not hold the turn network"):
        hunl.make_agent(f"deepstack,weights={tmp_path}")
    content = (SHIPPED / "turn.safetensors").read_bytes()
    turn.write_bytes(content[:-1] + bytes([content[-1] ^ 1]))
    with pytest.raises(ValueError, match="checksum"):
        hunl.make_agent(f"deepstack,weights={tmp_path}")


class FromTheTurn(ContinualResolving):
    """Arrives at `root` with a solved spot's ranges and values."""

    def __init__(self, solved, iterations):
        menus = [Menu([1, ALL_IN])] * 4
        super().__init__(replace(PRESETS["default"], bets=menus, iterations=[iterations] * 4), None)
        self.solved = solved

    def resolve_state(self, state, me):
        if any(before.player == me and before.street >= 2 for before, _ in state.decisions()):
            return super().resolve_state(state, me)
        return resolve_state_at(self.solved, self.solved.tree.root, me)

    def policy(self, state):
        lookahead = self.lookahead(state)
        return lookahead.actions, lookahead.probs.T


def test_continual_resolving_gets_less_exploitable_with_more_iterations():
    board = canonical_board(hunl.parse_cards("Ks7d2c9h")).board
    tree, ranges = Tree(spot(board, pot=6000, stack=17000)), np.ones((2, 1326))
    solved = Solver(tree, ranges).run(200)
    few, some, many = (
        Solver.playing(FromTheTurn(solved, iterations).policy, tree, ranges).exploitability()
        for iterations in (10, 40, 160)
    )
    assert few > some > many
    assert many < 0.7  # % of the pot
