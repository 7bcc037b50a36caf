"""A Stable-Baselines3 model plays with the observations, menu and masks of its training."""

import base64
import copy
import json
import pickle
import zipfile
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import torch
from gymnasium.wrappers import NormalizeObservation, TransformObservation
from sb3_contrib import QRDQN, MaskablePPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.callbacks import CheckpointCallback
from stable_baselines3.common.vec_env import SubprocVecEnv, VecNormalize

import hunl
from hunl import State, TorchAgent
from hunl.agents.loading.agent_files import agent_files
from hunl.envs.sb3 import TablesVecEnv

pytestmark = pytest.mark.filterwarnings("ignore:a masked action")

LIMPED = State.from_acpc("c")
SEEN = hunl.observe(State(), "7h2d")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def chances(agent, state=None):
    return hunl.make_agent(agent).policy(state or State()).probs[hunl.hand_index("7h2d")]


def own_chances(model, seen):
    found = model.policy.get_distribution(torch.as_tensor(seen, dtype=torch.float32)[None])
    return pytest.approx(found.distribution.probs[0].detach().numpy(), abs=1e-5)


def trained(envs, algorithm=PPO, logits=None, **learning):
    model = algorithm("MlpPolicy", envs, n_steps=16, batch_size=16, n_epochs=1, seed=0)
    model.policy.action_net.weight.data *= 100 * (logits is None)
    model.policy.action_net.bias.data[:] = torch.tensor(logits or 0)
    return model.learn(16, **learning)


def tables(**options):
    return TablesVecEnv(2, "always-call", **options)


def test_vec_normalize_is_applied_with_its_statistics_and_refused_without():
    envs = VecNormalize(tables())
    model = trained(envs)
    model.save("model.zip")
    envs.save("statistics.pkl")
    expected = own_chances(model, envs.normalize_obs(SEEN))
    assert chances(TorchAgent(model.policy)) != expected
    reloaded = PPO.load("model.zip", env=VecNormalize.load("statistics.pkl", tables()))
    reloaded.save("again.zip")
    for agent in (model, reloaded, "again.zip,normalise=statistics.pkl"):
        assert chances(pickle.loads(pickle.dumps(hunl.make_agent(agent)))) == expected
    assert "normalise" in agent_files("again.zip,normalise=statistics.pkl")
    model.set_env(tables())
    forgetful = PPO.load("model.zip", env=VecNormalize(tables()))
    for agent in ("model.zip", "again.zip", model, PPO.load("model.zip"), forgetful):
        with pytest.raises(ValueError, match="normalised observations, and lacks their statistics"):
            hunl.make_agent(agent)


def test_a_reloaded_dqn_is_refused_since_nothing_rules_normalising_out():
    DQN("MlpPolicy", VecNormalize(tables()), buffer_size=8).learn(4).save("model.zip")
    with pytest.raises(ValueError, match=r"may have been .* hunl.TorchAgent\(model.policy\)"):
        hunl.make_agent(DQN.load("model.zip", env=tables()))


def test_normalised_rewards_and_a_plain_model_that_is_reloaded_need_nothing():
    for envs in (VecNormalize(tables(), norm_obs=False), tables()):
        model = trained(envs)
        model.save("model.zip")
        reloaded = PPO.load("model.zip", env=envs)
        for agent in (model, "model.zip", reloaded, "model.zip,normalise=false"):
            assert chances(agent) == own_chances(model, SEEN)
    reloaded.save("again.zip")
    assert chances("again.zip") == own_chances(model, SEEN)


def test_gymnasiums_observation_wrappers():
    env = NormalizeObservation(gymnasium.make("hunl:HUNL-v0"))
    model = trained(env)
    env.update_running_mean = False
    model.set_env(env)
    assert chances(model) == own_chances(model, env.observation(SEEN))
    model.save("model.zip")
    halved = TransformObservation(env.env, lambda seen: seen / 2, env.env.observation_space)
    trained(halved).save("halved.zip")
    for agent in ("model.zip", model.policy, "halved.zip", PPO.load("halved.zip", env=halved)):
        with pytest.raises(ValueError, match="observations"):
            hunl.make_agent(agent)


def test_training_goes_on_with_another_menu_only_if_the_model_takes_it_over():
    trained(tables(), logits=[0, 0, 40, 0, 0, 0]).save("first.zip")
    second = tables(bets=(1.5, 3, 5))
    with pytest.raises(ValueError, match=r"do not match.*bets=\(1.5, 3.0, 5.0\)"):
        PPO.load("first.zip", env=second)
    taken = {"action_space": second.action_space}
    PPO.load("first.zip", env=second, custom_objects=taken).learn(16).save("second.zip")
    assert hunl.make_agent("second.zip").act(State(), "AsKs", np.random.default_rng(0)) == 400


def test_a_model_that_records_no_menu_needs_its_bets():
    env = gymnasium.Wrapper(gymnasium.make("hunl:HUNL-v0", bets=(1.5, 3, 5)))
    env.action_space = gymnasium.spaces.Discrete(6)
    trained(env).save("model.zip")
    with pytest.raises(ValueError, match="does not record its menu"):
        hunl.make_agent("model.zip")
    assert 400 in hunl.make_agent("model.zip,bets=1.5,3,5").policy(State()).actions


FOLDS_OR_SHOVES = [20, 0, 0, 0, 0, 10]  # after a limp: a check without masks, and all-in with them


def assert_asks_about_masks(*agents):
    for agent in agents:
        with pytest.raises(ValueError, match=r",masked_actions=nearest.*masked_actions='nearest'"):
            hunl.match(agent, "always-call", hands=2, workers=1)


def one_table():
    return gymnasium.make("hunl:HUNL-v0").unwrapped


@pytest.mark.parametrize("make", [tables, one_table, lambda: SubprocVecEnv([one_table], "fork")])
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_maskable_model_that_learnt_without_masks_is_refused_until_that_is_said(make):
    model = trained(make(), MaskablePPO, FOLDS_OR_SHOVES, use_masking=False)
    model.save("model.zip")
    assert_asks_about_masks(model, "model.zip")
    for agent in (TorchAgent(model, masked_actions="nearest"), "model.zip,masked_actions=nearest"):
        assert chances(agent, LIMPED)[0] > 0.99
    model.learn(16).save("model.zip")
    for agent in (model, "model.zip"):
        assert chances(agent, LIMPED)[-1] > 0.99
    model.env.close()


def test_a_reloaded_maskable_model_plays_as_its_latest_training_did():
    trained(tables(), MaskablePPO, FOLDS_OR_SHOVES).save("masked.zip")
    model = MaskablePPO.load("masked.zip", tables())
    follower = hunl.make_agent(model)
    past = copy.deepcopy(follower)
    model.save("untouched.zip")
    model.learn(16).save("resumed.zip")
    model.learn(16, use_masking=False).save("unmasked.zip")
    MaskablePPO.load("unmasked.zip").save("again.zip")
    assert_asks_about_masks(follower, "unmasked.zip", "again.zip", model.policy)
    for agent in (past, "untouched.zip", "resumed.zip"):
        assert chances(agent, LIMPED)[-1] > 0.99


def test_a_checkpoint_from_before_the_first_step_of_a_rollout_knows_of_its_masks():
    model = trained(tables(), MaskablePPO, FOLDS_OR_SHOVES)
    for name, use_masking in (("masked", True), ("unmasked", False)):
        model.learn(64, CheckpointCallback(17, ".", name), use_masking=use_masking)
    assert chances("masked_34_steps.zip", LIMPED)[-1] > 0.99
    assert_asks_about_masks("unmasked_34_steps.zip")


def test_an_untrained_maskable_model_needs_nothing_unless_it_is_given_weights():
    trained(tables(), MaskablePPO, FOLDS_OR_SHOVES, use_masking=False).save("unmasked.zip")
    model = MaskablePPO("MlpPolicy", tables(), seed=0)
    assert chances(model, LIMPED) == pytest.approx([0.2] * 5, abs=0.01)
    model.set_parameters("unmasked.zip")
    assert_asks_about_masks(model)


@pytest.mark.parametrize("algorithm", [DQN, QRDQN])
def test_a_q_network_plays_its_best_action(algorithm):
    model = algorithm("MlpPolicy", tables(bets=(3,)), buffer_size=8, seed=0)
    network = model.q_net if algorithm is DQN else model.quantile_net
    expected = np.eye(4)[model.predict(SEEN, deterministic=True)[0]].tolist()
    for agent in (model, model.policy, network):
        assert chances(agent).tolist() == expected


@pytest.mark.parametrize("algorithm", [PPO, MaskablePPO])
def test_a_copy_of_a_models_agent_stays_as_it_was(algorithm):
    envs = VecNormalize(TablesVecEnv(2, pool := hunl.OpponentPool(["random"])))
    model = trained(envs, algorithm)
    past = copy.deepcopy(hunl.make_agent(model))
    before = chances(past)
    pool.add("past", past)
    assert chances(model) == pytest.approx(before)
    model.learn(16)
    assert chances(past) == pytest.approx(before)
    assert chances(model) != pytest.approx(before)


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("sprung"),)


def test_only_the_fields_that_play_needs_can_run_code():
    trained(tables()).save("model.zip")
    trap = {":serialized:": base64.b64encode(pickle.dumps(Trap())).decode()}
    with zipfile.ZipFile("model.zip") as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    for field in ("lr_schedule", "_last_obs"):
        with zipfile.ZipFile(f"{field}.zip", "w") as archive:
            data = json.dumps(json.loads(files["data"]) | {field: trap})
            for name, content in (files | {"data": data}).items():
                archive.writestr(name, content)
    assert chances("lr_schedule.zip") == pytest.approx(chances("model.zip"))
    with pytest.raises(ValueError, match="its last observation holds pathlib"):
        hunl.make_agent("_last_obs.zip")
    assert not Path("sprung").exists()
