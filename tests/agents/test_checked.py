import numpy as np
import pytest

import hunl
from hunl.agents.adapters.checked import CheckedAgent

STATE = hunl.State.from_acpc("r300c/c", "Ks7d2c")
ONE, HALVES = np.ones((1326, 1)), np.full((1326, 2), 0.5)


class Answering(hunl.Agent):
    def __init__(self, answer):
        self.answer = answer

    def policy(self, state):
        return self.answer() if callable(self.answer) else self.answer


def with_row(hand, row):
    probs = HALVES.copy()
    probs[hunl.hand_index(hand)] = row
    return probs


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda: 1 / 0, r"ZeroDivisionError: division by zero \(test_checked.py, line \d+\)"),
        (None, "not a Policy"),
        (((1,), np.ones(1326)), r"shape \(1326,\)"),
        (((1, 900), ONE), "shape"),
        (((1, 900), with_row("AhAd", [np.nan, 1])), "AhAd contain NaN"),
        (((1, 900), with_row("AhAd", [np.inf, 1])), "AhAd sum to inf"),
        (((1, 900), with_row("AhAd", [1.5, -0.5])), "negative"),
        (((1, 900), with_row("AhAd", [0.5, 0.49])), "sum to 0.99"),
        (((0, 1), HALVES), "fold is illegal"),
        (((1, 399), HALVES), "range is 400 to 20000"),
        (((1, 900.5), HALVES), "whole numbers"),
        (((), np.ones((1326, 0))), "sum to 0"),
    ],
)
def test_a_bad_answer_names_the_agent_the_state_and_the_cause(answer, cause):
    with pytest.raises(hunl.AgentError, match=cause) as caught:
        CheckedAgent(Answering(answer), "mine").policy(STATE)
    assert "'mine' failed at State('r300c/c', board='Ks7d2c')" in str(caught.value)


def test_blocked_rows_unused_actions_and_repeats_are_harmless():
    probs = np.tile([0, 0.5, 0.25, 0.25], (1326, 1))
    probs[hunl.hand_index("KsAh")] = np.nan
    policy = CheckedAgent(Answering(((0, 1, 900, 900), probs)), "mine").policy(STATE)
    assert policy.actions == (1, 900)
    assert policy.probs[hunl.hand_index("AhAd")].tolist() == [0.5, 0.5]
    assert policy.probs[hunl.hand_index("KsAh")].tolist() == [0, 0]


def test_an_agent_may_reuse_its_buffer():
    probs = HALVES.copy()
    policy = CheckedAgent(Answering(((1, 900), probs)), "mine").policy(STATE)
    probs[:] = 7
    assert policy.probs.max() == 0.5


@pytest.mark.parametrize("action", [0, 399, 900.0, "call", None])
def test_a_bots_illegal_action_is_named(action):
    bot = CheckedAgent(hunl.BotAgent(lambda state, hand, rng: action), "bot")
    with pytest.raises(hunl.AgentError, match="'bot' failed at State"):
        bot.act(STATE, "AhAd", np.random.default_rng(0))
    with pytest.raises(hunl.AgentError, match="'bot' failed at State"):
        bot.policy(STATE)


def test_a_bots_policy_is_sampled_from_the_state_alone():
    def act(state, hand, rng):
        assert not set(hand) & set(state.board)
        return 900 if hand[0] >= 48 or rng.random() < 0.25 else hunl.CALL

    actions, probs = hunl.BotAgent(act, samples=8).policy(STATE)
    raises = probs[:, actions.index(900)]
    has_ace = hunl.HANDS[:, 0] >= 48
    live = probs.sum(axis=1) == 1
    assert live.sum() == 1176
    assert (raises[live & has_ace] == 1).all()
    assert raises[live & ~has_ace].mean() == pytest.approx(0.25, abs=0.015)
    assert (hunl.BotAgent(act, samples=8).policy(STATE).probs == probs).all()


def test_a_policy_that_samples_is_refused():
    rng = np.random.default_rng(0)
    coin = Answering(lambda: ((int(rng.choice([200, 300])),), ONE))
    with pytest.raises(hunl.AgentError, match="must be pure"):
        hunl.match(coin, "always-fold", hands=100, workers=1)


def test_a_critic_called_value_is_left_alone_and_a_bad_value_is_named():
    agent = Answering(((1,), ONE))
    agent.value = lambda observation: 0.0
    assert hunl.match(agent, "always-fold", hands=4, workers=1).mbb == pytest.approx(250)
    with pytest.raises(hunl.AgentError, match="not a finite number"):
        hunl.match(agent, "always-fold", hands=4, workers=1, value=lambda *_: np.nan)
