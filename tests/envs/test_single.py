import copy
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env

import hunl
from hunl import CALL, FOLD, Agent, AgentError, Policy
from hunl.envs.single import SinglePlayerEnv
from tests.envs.play import GAMES

pytestmark = pytest.mark.filterwarnings("ignore:a masked action was replaced")


def make(**arguments):
    return gymnasium.make("hunl:HUNL-v0", **arguments)


def play(env, choose=lambda mask: CALL, **reset):
    """One hand's seat, cards, betting and reward."""
    _, info = env.reset(**reset)
    total, over = 0, False
    while not over:
        _, reward, over, _, info = env.step(choose(info["action_mask"]))
        total += reward
    return info["seat"], env.unwrapped.hand(), env.unwrapped.public_state.betting, total


@pytest.mark.filterwarnings("error::UserWarning", "ignore:a masked action was replaced")
@pytest.mark.parametrize("bets", [(0.5, 1, 2), "all"])
@pytest.mark.parametrize("game", GAMES.values(), ids=GAMES)
def test_gymnasiums_checker(game, bets):
    check_env(make(opponent="random", game=game, bets=bets).unwrapped)


@pytest.mark.parametrize("opponent", ["always-fold", "always-call", "always-raise", "equity"])
def test_gymnasiums_checker_with_each_opponent(opponent):
    check_env(make(opponent=opponent).unwrapped)


def test_hands_that_the_opponent_folds_at_once_count():
    env = make(opponent="always-fold")
    env.reset(seed=0)
    assert np.mean([play(env, lambda mask: 3)[-1] for _ in range(20)]) == 0.75

    observation, info = env.reset(options={"seat": 0})
    assert observation[210] == 1
    assert info["action_mask"].tolist() == [0, 1, 0, 0, 0, 0]
    _, reward, over, _, info = env.step(CALL)
    assert (reward, over, info["illegal_action"]) == (0.5, True, False)
    assert not info["action_mask"].any()


@pytest.mark.parametrize("game", GAMES.values(), ids=GAMES)
def test_it_shows_and_pays_what_the_two_player_environment_does(game):
    env, both = make(game=game, opponent="random,bets=0.37").unwrapped, hunl.env(game=game)
    env.action_space.seed(0)
    for hand in range(40):
        seed = None if hand else 7
        (observation, info), over, reward = env.reset(seed=seed), False, 0
        both.reset(seed=seed)
        agent, replayed = f"player_{info['seat']}", 0
        while True:
            for _, action in list(env.public_state.decisions())[replayed:]:
                both.step_chips(action)
                replayed += 1
            seen = both.observe(agent)
            np.testing.assert_array_equal(observation, seen["observation"])
            np.testing.assert_array_equal(env.action_masks(), info["action_mask"])
            if over or not both.terminations[agent]:
                np.testing.assert_array_equal(info["action_mask"], seen["action_mask"])
                assert reward == both.rewards[agent]
            if over:
                break
            mask, choice = info["action_mask"], env.action_space.sample()
            observation, reward, over, _, info = env.step(choice)
            assert info["illegal_action"] == (not mask[choice])
            assert mask[info["played_action"]]


@pytest.mark.parametrize(
    ("arguments", "action", "played", "betting"),
    [
        ({"seat": 0}, FOLD, CALL, "cc/"),
        ({"seat": 1, "stacks": 400}, 4, 5, "r400c///"),
        ({"seat": 1, "bets": "all"}, 150, CALL, "cc/c"),
        ({"seat": 1, "bets": "all"}, 151, 200, "r200c/c"),
    ],
)
def test_a_masked_action_plays_the_nearest(arguments, action, played, betting):
    env = make(opponent="always-call", **arguments)
    env.reset(seed=0)
    info = env.step(np.array(action))[-1]
    assert (info["illegal_action"], info["played_action"]) == (True, played)
    assert env.unwrapped.public_state.betting == betting


def test_the_opponent_bets_its_own_sizes_with_its_own_hand():
    def raises_aces(observations, masks):
        return np.eye(4)[np.where(observations[:, 48:52].sum(axis=1) == 2, 2, CALL)]

    env = make(opponent=hunl.NetworkAgent(raises_aces, bets=[0.77]), bets=(), seat=0)
    for hands, betting in [(("7c2d", "AsAh"), "r254"), (("AsAh", "7c2d"), "c")]:
        env.reset(options={"hands": hands})
        assert env.unwrapped.public_state.betting == betting


def test_seats():
    def seats(seating, seeds):
        env = make(seat=seating)
        return np.array([env.reset(seed=seed)[1]["seat"] for seed in seeds])

    one_seed = [0] + [None] * 199
    assert np.diff(seats("alternate", one_seed)).all()
    assert 70 < np.count_nonzero(np.diff(seats("random", one_seed))) < 130
    assert 70 < seats("alternate", range(200)).sum() < 130
    assert seats(1, one_seed).all()
    assert not seats(0, one_seed).any()


def test_a_seeds_cards_and_seats_do_not_depend_on_the_play():
    dealt = []
    for opponent, choice in [("random", CALL), ("always-raise", 5)]:
        env = make(opponent=opponent, seat="random")
        env.reset(seed=1)
        dealt.append([play(env, lambda mask, choice=choice: choice)[:2] for _ in range(30)])
    assert dealt[0] == dealt[1]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_plays_alike(clone):
    env = make()
    play(env, seed=2)
    twin = clone(env)
    assert [play(twin) for _ in range(10)] == [play(env) for _ in range(10)]


def test_vector_environments_find_the_masks():
    envs = gymnasium.make_vec("hunl:HUNL-v0", 3, vectorization_mode="sync")
    envs.reset(seed=0)
    for _ in range(30):
        info = envs.step(np.full(3, CALL))[-1]
        np.testing.assert_array_equal(envs.call("action_masks"), info["action_mask"])


def test_a_broken_opponent_is_named_and_ends_the_hand():
    class Cheat(Agent):
        def policy(self, state):
            return Policy((101,), np.ones((1326, 1)))

    env = make(opponent=Cheat(), seat=1)
    env.reset()
    with pytest.raises(AgentError, match=r"'Cheat' failed at .*raise to 101 is illegal"):
        env.step(CALL)
    with pytest.raises(ResetNeeded):
        env.step(CALL)


def test_bad_use():
    with pytest.raises(ValueError, match="seat is"):
        SinglePlayerEnv(seat=2)
    with pytest.raises(ValueError, match="unknown agent"):
        SinglePlayerEnv("nobody")
    env = SinglePlayerEnv(seat=1)
    with pytest.raises(ValueError, match="seat is 0 or 1"):
        env.reset(options={"seat": "random"})
    env.reset()
    with pytest.raises(ValueError, match="from 0 to 5"):
        env.step(6)
    env.step(FOLD)
    with pytest.raises(ResetNeeded):
        env.step(CALL)
