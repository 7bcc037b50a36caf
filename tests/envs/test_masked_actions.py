"""A network that ignores the masks plays alike in the environments and as an agent."""

import warnings
from collections import Counter

import gymnasium
import numpy as np
import pytest
from scipy.stats import chisquare

import hunl
from hunl import CALL, FOLD, OBSERVATION_FIELDS, Game, NetworkAgent, State, hand_index
from hunl.envs.single import SinglePlayerEnv
from hunl.envs.vector import ManyTablesEnv
from hunl.game.observation import observe
from tests.envs.play import GAMES, random_states

pytestmark = pytest.mark.filterwarnings("ignore:.*masked action|the bet |bets=")


def unmasked(observations, masks):
    weights = np.random.default_rng(0).normal(size=(observations.shape[1], masks.shape[1]))
    odds = np.exp(observations @ weights / 4)
    return odds / odds.sum(axis=1, keepdims=True)


def mostly_folds(observations, masks):
    return np.tile([0.8, 0, 0, 0, 0.15, 0.05], (len(observations), 1))


def as_agent(network, bets=(0.5, 1, 2)):
    return NetworkAgent(network, bets, masked_actions="nearest")


def chips_played(env, script, state, deal, choice):
    """Lead the single environment to `state`, and see what it plays there for `choice`."""
    script[:] = [action for _, action in state.decisions()]
    env.reset(options={"seat": state.player, "hands": deal.hands, "board": state.board})
    while script:  # the learner's earlier bets need not be on its menu
        env._table.play(script.pop(0))
    assert env.public_state == state
    env.step(choice)
    return dict(env.public_state.decisions())[state]


@pytest.mark.parametrize(
    ("game", "bets"),
    [(game, (0.1, 0.2, 3, 1)) for game in GAMES.values()]
    + [(Game((18, 25), (4, 2)), "all"), (Game(20, (2, 1), raise_sizes=(2, 2, 4, 4)), "all")],
)
def test_the_agent_plays_each_state_as_the_environment_does(game, bets):
    script = []
    opponent = hunl.BotAgent(lambda *_: script.pop(0) if script else CALL)
    env, agent = SinglePlayerEnv(opponent, game=game, bets=bets), as_agent(unmasked, bets)
    for state, deal in random_states(game, 4):
        if state.is_terminal:
            continue
        hand, expected = deal.hands[state.player], Counter()
        observation = observe(state, state.player, hand)
        (row,) = unmasked(observation[None], np.ones((1, env.action_space.n)))
        for choice, probability in enumerate(row):
            expected[chips_played(env, script, state, deal, choice)] += probability
        actions, probs = agent.policy(state)
        assert dict(zip(actions, probs[hand_index(hand)], strict=True)) == pytest.approx(expected)


def first_returns(opponent, game, tables=10_000):
    """What `mostly_folds` wins in each table's first hand, in mbb."""
    envs = gymnasium.make_vec("hunl:HUNL-v0", tables, opponent=opponent, game=game)
    envs.reset(seed=0)
    rng, (probs,) = np.random.default_rng(0), mostly_folds([None], None)
    returns, in_first_hand = np.zeros(tables), np.ones(tables, bool)
    while in_first_hand.any():
        _, rewards, over, _, _ = envs.step(rng.choice(len(probs), tables, p=probs))
        returns += 1000 * rewards * in_first_hand
        in_first_hand &= ~over
    return returns


def test_the_mean_return_is_the_result_of_a_match_and_renormalising_is_not():
    def renormalised(observations, masks):
        weights = (mostly_folds(observations, masks) + 1e-9) * masks
        return weights / weights.sum(axis=1, keepdims=True)

    def limps_then_folds(observations, masks):
        is_unraised = observations[:, OBSERVATION_FIELDS["raise_counts"]].sum(axis=1) == 0
        return np.eye(6)[np.where(is_unraised, CALL, FOLD)]

    game = Game(stacks=1000, streets=2)
    returns = first_returns(limps_then_folds, game)
    mean, ci95 = returns.mean(), 1.96 * returns.std() / np.sqrt(len(returns))
    options = {"game": game, "hands": 1000, "estimator": "chips", "workers": 1}
    trained, other = (
        hunl.match(agent, NetworkAgent(limps_then_folds), **options)
        for agent in (as_agent(mostly_folds), NetworkAgent(renormalised))
    )
    assert abs(trained.mbb - mean) < np.hypot(trained.ci95, ci95)
    assert other.mbb - mean > 3 * np.hypot(other.ci95, ci95)


def test_the_error_names_the_option_and_the_wrong_repair():
    message = "masked_actions='nearest'.*renormalising would be another policy"
    with pytest.raises(ValueError, match=message):
        NetworkAgent(mostly_folds).policy(State.from_acpc("c"))
    with pytest.raises(hunl.AgentError, match=message):
        ManyTablesEnv(2, mostly_folds, seat=0, stacks=400).reset()
    with pytest.raises(ValueError, match="'error' or 'nearest', not True"):
        NetworkAgent(mostly_folds, masked_actions=True)
    with pytest.raises(ValueError, match="sum to 2"):
        as_agent(lambda *batch: 2 * mostly_folds(*batch)).policy(State())


def test_an_unmasked_opponent_bets_on_its_own_menu_as_its_policy_says():
    # Two pots are all-in here, so that choice is masked and its 15% go to the all-in.
    arguments = {"opponent": as_agent(mostly_folds), "seat": 0, "stacks": 450, "bets": ()}
    single = SinglePlayerEnv(**arguments)
    envs = gymnasium.make_vec("hunl:HUNL-v0", 500, **arguments)
    assert isinstance(envs, ManyTablesEnv)
    one_by_one = np.array([single.reset(seed=seed)[0] for seed in range(500)])
    for observations in (one_by_one, envs.reset(seed=0)[0]):
        spent = np.rint(450 * observations[:, OBSERVATION_FIELDS["spent"]][:, 1])
        assert chisquare([sum(spent == 50), sum(spent == 450)], [400, 100]).pvalue > 0.001


def warnings_in_play(is_vector, choice, **arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        env = ManyTablesEnv(3, **arguments) if is_vector else SinglePlayerEnv(**arguments)
        for seed in range(10):
            env.reset(seed=seed)
            env.step(np.full(3, choice) if is_vector else choice)
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize("is_vector", [False, True])
def test_the_learner_is_warned_once(is_vector):
    (warning,) = warnings_in_play(is_vector, FOLD, opponent="always-call", seat=0)
    assert "masked_actions='nearest'" in warning


@pytest.mark.parametrize("is_vector", [False, True])
def test_an_opponent_never_warns(is_vector):
    assert warnings_in_play(is_vector, CALL, opponent=as_agent(mostly_folds), seat=1) == []
    assert warnings_in_play(is_vector, CALL, opponent="always-fold", seat=1) == []
