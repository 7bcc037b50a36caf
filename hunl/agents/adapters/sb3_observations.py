"""What a Stable-Baselines3 model was shown: the plain observations, or normalised ones."""

import pickle
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium
import numpy as np
import torch
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from hunl.game.observation import OBSERVATION_FIELDS

_LIVE_ADVICE = (
    "give it the environment of its training, as in PPO.load(path, env=VecNormalize.load(file, "
    "envs)), or apply your own steps in a module. If it saw the plain observations, write "
    "hunl.TorchAgent(model.policy)"
)


class Statistics(NamedTuple):
    """`running` has the `mean` and `var` of the observations, and follows further training."""

    running: Any
    epsilon: float
    clip: float

    def normalised(self, observations: torch.Tensor) -> torch.Tensor:
        mean, var = (
            torch.as_tensor(each, device=observations.device)
            for each in (self.running.mean, self.running.var)
        )
        scaled = (observations - mean) / (var + self.epsilon).sqrt()
        return scaled.clamp(-self.clip, self.clip).to(observations.dtype)


def read_statistics(path: Path) -> Statistics | None:
    """From what `VecNormalize.save` wrote, which is a pickle. Raises ValueError if it is not."""
    try:
        return _of_vec_normalize(pickle.loads(path.read_bytes()))
    except Exception as error:
        raise ValueError(f"{path} is no file from VecNormalize.save ({error})") from error


def live_statistics(model: Any) -> Statistics | None:
    """Those of the model's environment, or None for plain observations.

    Raises:
        ValueError: If the model may have seen observations that this cannot make.
    """
    env, normaliser = model.get_env(), model.get_vec_normalize_env()
    base = env and env.unwrapped
    wrappers = [_changers(each) for each in base.envs] if isinstance(base, DummyVecEnv) else [[]]
    outer = normaliser and _of_vec_normalize(normaliser)
    if any(wrappers):
        if outer or not _normalise_alike(wrappers):
            raise ValueError(
                "the model's environments change the observations, and not by one "
                f"NormalizeObservation whose statistics all of them share: {_LIVE_ADVICE}"
            )
        return Statistics(wrappers[0][0].obs_rms, wrappers[0][0].epsilon, np.inf)
    # A new `VecNormalize` has the mean 0 and the variance 1, which say nothing of the training.
    if outer and (outer.running.mean.any() or (outer.running.var != 1).any()):
        require_plain(
            "the model", model.observation_space, model._last_original_obs, False, _LIVE_ADVICE
        )
        return outer
    # An off-policy model keeps an original observation even without `VecNormalize`.
    rewards_only = normaliser is not None and not outer
    had_normaliser = model._last_original_obs is not None and not rewards_only
    require_plain(
        "the model", model.observation_space, model._last_obs, had_normaliser, _LIVE_ADVICE
    )
    return None


def require_plain(name: object, space: Any, last: Any, had_normaliser: bool, advice: str) -> None:
    """Raises ValueError unless a model's traces rule out changed observations.

    Args:
        name: What the error calls the model.
        space: Its observation space, which Gymnasium's wrappers replace.
        last: What it saw last. A model forgets that when it is given an environment.
        had_normaliser: Whether it may have learnt under `VecNormalize`.
        advice: The way on.
    """
    is_doubtful = had_normaliser if last is None else not _are_plain(np.asarray(last))
    if is_doubtful or space.low.any() or (space.high != 1).any():
        raise ValueError(
            f"{name} may have been trained on normalised observations, and lacks their "
            f"statistics: {advice}"
        )


def _are_plain(observations: np.ndarray) -> bool:
    cards = observations[..., : OBSERVATION_FIELDS["river"].stop]
    is_in_range = 0 <= observations.min() <= observations.max() <= 1
    has_hands = (observations[..., OBSERVATION_FIELDS["hand"]].sum(axis=-1) == 2).all()
    return bool(is_in_range and has_hands and np.isin(cards, (0, 1)).all())


def _of_vec_normalize(normaliser: VecNormalize) -> Statistics | None:
    if not normaliser.norm_obs:
        return None
    return Statistics(normaliser.obs_rms, normaliser.epsilon, normaliser.clip_obs)


def _changers(env: Any) -> list[Any]:
    """The wrappers of one Gymnasium environment that change its observations."""
    if not isinstance(env, gymnasium.Wrapper):
        return []
    # On a vector, flattening changes nothing.
    is_changer = isinstance(env, gymnasium.ObservationWrapper) and not isinstance(
        env, gymnasium.wrappers.FlattenObservation
    )
    return [env, *_changers(env.env)] if is_changer else _changers(env.env)


def _normalise_alike(wrappers: list[list[Any]]) -> bool:
    kind = gymnasium.wrappers.NormalizeObservation
    if not all([type(each) for each in own] == [kind] for own in wrappers):
        return False
    found = np.array([(own.obs_rms.mean, own.obs_rms.var) for (own,) in wrappers])
    return bool((found == found[0]).all())
