"""Each agent's answer for many decisions at once must be its `policy`."""

from dataclasses import replace

import numpy as np
import pytest

import hunl
from hunl import Decisions, Game, State
from hunl.game.deal import Deal
from tests.envs.play import GAMES, random_states

ROUNDING = 2e-4  # the tables of equities keep five digits


def by_its_cards(observations, masks):
    weights = masks * (1 + np.sin(observations @ np.arange(329))[:, None] * np.linspace(0, 1, 6))
    return weights / weights.sum(axis=1, keepdims=True)


def unmasked(observations, masks):
    return by_its_cards(observations, np.ones_like(masks))


def decisions_of(games, hands):
    pairs = [
        (state, deal.hands[state.player])
        for seed, game in enumerate(games)
        for state, deal in random_states(game, hands, seed)
        if state.player >= 0
    ]
    return tuple(zip(*pairs, strict=True))


def assert_plays_its_policy(agent, states, hands, tolerance=1e-6):
    actions, probs = agent.policy_for_many(Decisions(states, hands))
    for row, (state, hand) in enumerate(zip(states, hands, strict=True)):
        policy = agent.policy(state)
        expected = dict(zip(policy.actions, policy.probs[hunl.hand_index(hand)], strict=True))
        for action in {*expected, *actions[row]}:
            found = probs[row, actions[row] == action].sum()
            assert found == pytest.approx(expected.get(action, 0), abs=tolerance), (state, hand)


NO_LIMIT = [Game(), Game(stacks=1500), Game(stacks=(730, 5000)), Game(stacks=90_000)]


def test_random_counts_each_distinct_action_once():
    assert_plays_its_policy(hunl.make_agent("random,bets=3,0.1,0.2"), *decisions_of(NO_LIMIT, 5))


@pytest.mark.parametrize("spec", ["blueprint", "blueprint,translation=hard"])
def test_the_blueprint_translates_odd_bets_alike(spec):
    assert_plays_its_policy(hunl.make_agent(spec), *decisions_of(NO_LIMIT, 25))


def test_the_blueprint_after_its_own_bets_and_a_long_war_of_raises():
    agent, rng, pairs = hunl.make_agent("blueprint"), np.random.default_rng(0), []
    for number in range(40):
        deal, state = Deal.draw(rng), State(NO_LIMIT[number % 2])
        while not state.is_terminal:
            pairs.append((state, deal.hands[state.player]))
            action = agent.act(*pairs[-1], rng) or hunl.CALL
            if state.player == number % 3 and state.raise_range and rng.random() < 0.7:
                action = state.raise_to(rng.choice([0, 0.3, 0.7, 1.4, 4]))
            state = deal.reveal(state.apply(action))
    war = State.from_acpc("".join(f"r{total}" for total in range(200, 1400, 100)))
    assert_plays_its_policy(agent, *zip(*pairs, (war, "AsKd"), strict=True))


@pytest.mark.parametrize("name", ["hulh", "fhp"])
def test_deep_cfr(name):
    games = [Game.preset(name), replace(Game.preset(name), stacks=(450, 620))]
    assert_plays_its_policy(hunl.make_agent("deep-cfr"), *decisions_of(games, 12), 1e-5)


@pytest.mark.parametrize("name", ["hunl", "nlfh", "hulh", "short small blind", "blinds all-in"])
def test_equity(name):
    assert_plays_its_policy(hunl.make_agent("equity"), *decisions_of([GAMES[name]], 25), ROUNDING)


def test_equity_at_the_stakes_and_the_equity_where_its_play_changes():
    """Some hands have an equity of exactly 0.3 on these rivers, and below that it bluffs."""
    agent = hunl.make_agent("equity,bluff=1")
    for stake, board in zip(
        (100, 200, 800, 3200, 12800), ["Ks9s4s2d2h", "QdJc7h7s3c"] * 3, strict=False
    ):
        state = State.from_acpc(f"{f'r{stake}' if stake > 100 else 'c'}c/cc/cc/", board)
        hands = [hand for hand in hunl.HANDS.tolist() if not set(hand) & set(state.board)]
        assert_plays_its_policy(agent, [state] * len(hands), hands, ROUNDING)


@pytest.mark.parametrize(("network", "masked"), [(by_its_cards, "error"), (unmasked, "nearest")])
def test_networks(network, masked):
    agent = hunl.NetworkAgent(network, masked_actions=masked)
    assert_plays_its_policy(agent, *decisions_of(NO_LIMIT[:3], 8))


@pytest.mark.parametrize("name", GAMES)
def test_decisions_hold_what_their_states_do(name):
    states, hands = decisions_of([GAMES[name]], 15)
    decisions = Decisions(states, hands)
    assert decisions.states() == list(states)
    for row, (state, hand) in enumerate(zip(states, hands, strict=True)):
        assert decisions.hands[row] == hunl.hand_index(hand)
        assert decisions.boards[row].tolist() == [*state.board, *[-1] * (5 - len(state.board))]
        assert (decisions.stakes[row], decisions.to_call[row]) == (state.stake, state.to_call)
        assert decisions.can_fold[row] == state.can_fold
        assert tuple(decisions.raise_ranges[row]) == (state.raise_range or (0, 0))
        for size in (0, 0.25, np.inf):
            assert decisions.raise_to(size)[row] == (
                state.raise_to(size) if state.raise_range else 1
            )
        assert (decisions.observations()[row] == hunl.observe(state, hand)).all()


@pytest.mark.parametrize(
    ("states", "hands", "cause"),
    [
        ([], [], "a hand for each state"),
        ([State.from_acpc("f")], ["AsKd"], "nobody is to act"),
        ([State.from_acpc("cc/", "AsQd2c")], ["AsKd"], "twice"),
        ([State(), State(Game.preset("fhp"))], ["AsKd"] * 2, "only in their stacks"),
    ],
)
def test_bad_decisions(states, hands, cause):
    with pytest.raises(ValueError, match=cause):
        Decisions(states, hands)
