"""The zips and programs that release 0.2.0 wrote must play as they did."""

import json

import numpy as np
import pytest

import hunl
from tests.release.record_models import BETS, FIXTURES, play


@pytest.mark.parametrize(
    "name",
    [
        *("MaskablePPO.zip,masked_actions=mask", "PPO.zip", "DQN.zip"),
        *("with-masks.pt2", "no-masks.pt2,masked_actions=mask", "nearest.pt2"),
        *("gpu.pt2", "gpu-bf16.pt2"),
    ],
)
def test_a_stored_model_plays_as_it_did(name):
    stored = json.loads((FIXTURES / f"{name.partition('.')[0]}.json").read_text())
    found = play(str(FIXTURES / name))
    assert found["actions"] == stored["actions"]
    assert found["AsKd"] == pytest.approx(stored["AsKd"], abs=0.005 if "bf16" in name else 1e-5)


@pytest.mark.parametrize("name", ["MaskablePPO.zip", "no-masks.pt2"])
def test_a_file_that_does_not_tell_whether_it_had_masks_plays_once_that_is_said(name):
    with pytest.raises(ValueError, match="add ,masked_actions=mask or ,masked_actions=nearest"):
        hunl.match(str(FIXTURES / name), "always-call", hands=2, workers=1)
    # Masking shares the fold's probability among all actions. Unmasked, the check gets all of it.
    masked, nearest = (
        np.array(play(f"{FIXTURES / name},masked_actions={said}")["AsKd"])
        for said in ("mask", "nearest")
    )
    fold = 1 - nearest[-1] / masked[-1]
    assert fold > 0.01
    assert nearest == pytest.approx((1 - fold) * masked + fold * np.eye(5)[0], abs=1e-6)


def test_a_stored_model_trains_on_with_its_own_menu_only():
    from stable_baselines3 import PPO

    from hunl.envs.sb3 import TablesVecEnv

    model = PPO.load(FIXTURES / "PPO.zip", env=TablesVecEnv(2, bets=BETS))
    assert play(model)["actions"] == [1, 200, 260, 700, 20000]
    with pytest.raises(ValueError, match="Action spaces do not match"):
        model.set_env(TablesVecEnv(2))
