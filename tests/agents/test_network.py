import numpy as np
import pytest

import hunl
from hunl import HANDS, AgentError, Game, NetworkAgent, State, hand_index
from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.base import Agent
from hunl.game.cards import live_hands
from tests.envs.play import GAMES, random_states

FLOP = State.from_acpc("r300c/", board="Ks7d2c")


def linear(observations, masks):
    weights = np.random.default_rng(0).normal(size=(observations.shape[1], masks.shape[1]))
    odds = np.exp(observations @ weights / 2) * masks
    return odds / odds.sum(axis=1, keepdims=True)


@pytest.mark.filterwarnings("ignore:the bet |bets=|this game deals")
@pytest.mark.parametrize(
    ("game", "bets"),
    [(game, (0.1, 0.5, 3)) for game in GAMES.values()] + [(Game((30, 41), (2, 1)), "all")],
)
def test_each_row_is_the_network_on_the_environments_observation(game, bets):
    agent, env = NetworkAgent(linear, bets), hunl.env(game=game, bets=bets)
    for state, deal in random_states(game, 5):
        if state.is_terminal:
            continue
        env.reset(options=deal._asdict())
        for _, action in state.decisions():
            env.step_chips(action)
        seen = env.last()[0]
        expected = linear(seen["observation"][None], seen["action_mask"][None])[0]
        actions, probs = agent.policy(state)
        choices = np.flatnonzero(seen["action_mask"])
        np.testing.assert_allclose(probs[hand_index(deal.hands[state.player])], expected[choices])
        env.step(choices[-1])
        assert list(env.public_state.decisions())[-1] == (state, actions[-1])


def test_the_network_sees_each_possible_hand_once_and_no_other():
    batches = []
    NetworkAgent(lambda *batch: batches.append(batch) or linear(*batch)).policy(FLOP)
    ((observations, masks),) = batches
    assert (observations.dtype, masks.dtype) == (np.float32, np.int8)
    held = observations[:, :52].nonzero()[1].reshape(-1, 2)[:, ::-1]
    np.testing.assert_array_equal(held, HANDS[live_hands(FLOP.board)])
    assert observations[:, :208].reshape(-1, 4, 52).sum(axis=1).max() == 1


def test_act_draws_as_the_policy_does():
    agent = NetworkAgent(linear)
    drawn = [
        [act(agent, FLOP, "AhQh", np.random.default_rng(seed)) for seed in range(40)]
        for act in (NetworkAgent.act, Agent.act)
    ]
    assert drawn[0] == drawn[1]
    assert len(set(drawn[0])) > 2
    with pytest.raises(ValueError, match="holds a board card"):
        agent.act(FLOP, "KsQh", np.random.default_rng(0))


def test_a_network_may_overwrite_its_input():
    def careless(observations, masks):
        probs = linear(observations, masks)
        observations[:], masks[:] = 0, 1
        return probs

    expected = NetworkAgent(linear).policy(FLOP)
    for _ in range(2):
        np.testing.assert_equal(NetworkAgent(careless).policy(FLOP), expected)


def last_row(row):
    return lambda probs: np.vstack([probs[:-1], row])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda probs: probs[0], r"shape \(6,\), not \(1176, 6\)"),
        (lambda probs: probs[:, :5], "shape"),
        (lambda probs: None, "shape"),
        (lambda probs: {"probs": probs}, "not an array"),
        (last_row([np.nan, 1, 0, 0, 0, 0]), "NaN or infinity for AsAh"),
        (last_row([0, np.inf, 0, 0, 0, 0]), "NaN or infinity for AsAh"),
        (last_row([0, 1.5, -0.5, 0, 0, 0]), "negative numbers for AsAh"),
        (last_row([0, 0.5, 0.49, 0, 0, 0]), "AsAh sum to 0.99"),
        (last_row([0, 0, 0, 0, 0, 0]), "AsAh sum to 0,"),
        (last_row([1e-5, 1 - 1e-5, 0, 0, 0, 0]), "AsAh the masked action 0"),
    ],
)
def test_bad_output_is_an_error(spoil, message):
    agent = NetworkAgent(lambda *batch: spoil(linear(*batch)))
    with pytest.raises(ValueError, match=message):
        agent.policy(FLOP)
    with pytest.raises(AgentError, match=f"'mine' failed at .*r300c/.*{message}"):
        CheckedAgent(agent, "mine").policy(FLOP)


def test_bad_use():
    with pytest.raises(ValueError, match="expected a function"):
        NetworkAgent("weights.pt")
    with pytest.raises(ValueError, match="nobody is to act"):
        NetworkAgent(linear).policy(State.from_acpc("f"))
    with pytest.raises(ValueError, match="may have 100,001 actions"):
        NetworkAgent(linear, "all").policy(State(Game(stacks=10**6)))
