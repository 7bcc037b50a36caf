import numpy as np
import pytest

import hunl
from hunl.agents.zoo.blueprint.strategy import SHIPPED, BlueprintStrategy
from hunl.agents.zoo.modicum import agent as modicum
from hunl.agents.zoo.modicum.flop import Flop, variants_of
from hunl.agents.zoo.modicum.leaf_mapping import LeafMapping, describe_betting
from hunl.agents.zoo.modicum.leaf_values import NETWORK_FILE
from hunl.agents.zoo.modicum.settings import Settings
from hunl.game.cards import live_hands
from hunl.game.cards.suits import canonical_board
from hunl.game.deal import Deal
from hunl.game.seeds import keyed_rng

SETTINGS = Settings()


@pytest.fixture(scope="module")
def blueprint():
    return BlueprintStrategy.read(SHIPPED)


@pytest.fixture(scope="module")
def flop(blueprint):
    return Flop(blueprint, hunl.parse_cards("Kc7d2h"), SETTINGS)


@pytest.mark.parametrize("spec", ["blueprint", "modicum,iterations=40"])
def test_it_plays_the_obvious_hands_the_obvious_way(spec):
    agent = hunl.make_agent(spec)

    def folds(betting, board, hand):
        actions, probs = agent.policy(hunl.State.from_acpc(betting, board))
        return probs[hunl.hand_index(hand), actions.index(hunl.FOLD)]

    assert folds("r20000", "", "AsAh") < 0.02
    assert folds("r20000", "", "7s2h") > 0.98
    assert folds("r300c/cr777", "Ks7d2c", "KdKh") < 0.02
    assert folds("cc/cc/cc/r20000", "Ks7d2c9h4s", "5d3h") > 0.9


def test_rollouts_agree_with_playing_the_blueprint_out(blueprint, flop):
    """One pair of hands with many rollouts, against the agent's own policy."""
    leaf, rng = hunl.State.from_acpc("r300c/cc/", flop.board), keyed_rng(0)
    agent, node = hunl.make_agent("blueprint"), blueprint.betting.node(leaf)
    rest, gains = np.setdiff1d(np.arange(52), flop.board), []
    run_outs = [tuple(rng.choice(rest, 2, replace=False).tolist()) for _ in range(60)]
    strong = np.flatnonzero((flop.groups < 3) & live_hands(flop.board))
    while len(gains) < 2500:
        run_out, other = run_outs[len(gains) % 60], rng.choice(rest, 2, replace=False).tolist()
        hands = hunl.HANDS[rng.choice(strong)].tolist(), other
        if len({*run_out, *hands[0], *other}) == 6:
            deal = Deal(hands, flop.board + run_out)
            state = checked = deal.reveal(leaf)
            while not state.is_terminal:
                state = deal.reveal(state.apply(agent.act(state, hands[state.player], rng)))
            while not checked.is_terminal:
                checked = deal.reveal(checked.apply(hunl.CALL))
            gains.append((state.payoffs(hands)[0] - checked.payoffs(hands)[0]) / 300)
    sizes = np.bincount(flop.groups[live_hands(flop.board)])
    found = sizes[:3] @ flop.rolled_out(node, [0])[0, :3] @ sizes / sizes[:3].sum() / sizes.sum()
    margin = 4 * np.std(gains) / 50
    assert np.mean(gains) > 2 * margin
    assert found * 1176 / 1081 == pytest.approx(np.mean(gains), abs=margin)


def test_the_network_predicts_fresh_rollouts_and_what_each_bias_changes(blueprint, monkeypatch):
    """By squared error, since a correlation would pass values of any scale or offset."""
    monkeypatch.setattr("hunl.agents.zoo.modicum.flop._DEALS_PER_PAIR", 128)
    flop = Flop(blueprint, hunl.parse_cards("Kc7d2h"), SETTINGS)
    network = NETWORK_FILE.read(modicum.SHIPPED, blueprint)
    lines = ("r300c/cr600c/", "r300c/r600c/", "r300r900c/cc/")
    leaves = [hunl.State.from_acpc(line, flop.board) for line in lines]
    nodes = map(blueprint.betting.node, leaves)
    rolled_out = np.array(
        [flop.rolled_out(node, range(len(variants_of(SETTINGS)))) for node in nodes]
    )
    predicted = np.array([flop.predicted(network, describe_betting(leaf)) for leaf in leaves])

    def unexplained(truth, guess):
        return np.sum((truth - guess) ** 2) / np.sum(truth**2)

    for other_players_groups in (2, 3):
        truth, guess = (values.mean(other_players_groups) for values in (rolled_out, predicted))
        assert unexplained(truth, guess) < 0.1
        # The opponent's choice at a leaf rests on the differences from the unbiased variant.
        assert unexplained(truth[:, 1:] - truth[:, :1], guess[:, 1:] - guess[:, :1]) < 0.23


def test_a_leaf_maps_to_itself_or_to_the_nearest_pot(blueprint):
    mapping = LeafMapping(blueprint.betting, 0)
    found = mapping.nearest([hunl.State.from_acpc(line) for line in ("r300c/", "r280c/", "r210c/")])
    ends = blueprint.betting.street_ends[0]
    assert [ends[mapping.nodes[index]].betting for index in found] == ["r300c/", "r300c/", "r200c/"]


def test_earlier_off_tree_bets_leave_no_trace_in_the_pre_flop_cache():
    fresh, used = (hunl.make_agent("modicum,iterations=10") for _ in range(2))
    used.policy(hunl.State.from_acpc("r777"))
    state = hunl.State.from_acpc("r250")
    assert (fresh.policy(state).probs == used.policy(state).probs).all()


def test_a_check_on_the_flop_rules_out_its_own_hands_but_none_of_the_opponents():
    flop = hunl.State.from_acpc("r300c/", canonical_board(hunl.parse_cards("Ks7d2c")).board)
    subgame = hunl.make_agent("modicum,iterations=40")._nested.subgame(flop, 0)
    checked, live = flop.apply(hunl.CALL), live_hands(flop.board)
    before, after = (
        subgame.beliefs(state, 0, SETTINGS)[1, live] for state in (flop, checked.apply(hunl.CALL))
    )
    assert subgame.solution.strategy(checked)[1][live, 0].min() < 0.01
    assert 0.45 < (after / before).min() < 0.6  # its doubt is as large as the mean chance

    # Its own check is trusted almost fully, so hands that always bet all but leave its range.
    own_before, own_after = (
        subgame.beliefs(state, 0, SETTINGS)[0, live] for state in (flop, checked)
    )
    expected = own_before * (subgame.policy(flop).probs[live, 0] + 1e-6)
    assert own_after == pytest.approx(expected / expected.sum(), rel=1e-4)


def test_any_size_of_the_opponents_bet_says_the_same_about_their_hand():
    flop = hunl.State.from_acpc("r300c/c", canonical_board(hunl.parse_cards("Ks7d2c")).board)
    subgame = hunl.make_agent("modicum,iterations=20")._nested.subgame(flop, 0)

    def read(settings):
        bets = (flop.apply(flop.raise_to(size)) for size in (0.6, 1.2))
        small, large = (subgame.beliefs(bet, 0, settings)[1] for bet in bets)
        return abs(small - large).sum()

    assert read(SETTINGS) < 1e-9
    assert read(SETTINGS._replace(pools_sizes=False)) > 0.02


@pytest.mark.parametrize("leaves", ["rollouts", "network"])
def test_both_players_choose_so_the_first_solve_is_the_same_from_either_seat(leaves):
    nested, start = hunl.make_agent(f"modicum,iterations=30,{leaves=}")._nested, hunl.State()
    assert np.allclose(*(nested.subgame(start, me).policy(start).probs for me in range(2)))


@pytest.mark.parametrize("option", ["continuations=0", "leaves=oracle", "weights=nowhere"])
def test_bad_options_are_named(option):
    with pytest.raises(ValueError, match=option.split("=")[1]):
        hunl.make_agent(f"modicum,{option}")
