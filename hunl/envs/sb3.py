"""The compiled tables as a Stable-Baselines3 `VecEnv`. Importing this needs that library."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv

from hunl.envs.vector import SELF_PLAY, ManyTablesEnv
from hunl.runtime.arrays import Bools, Floats, Ints

_Indices = int | Sequence[int] | None


class TablesVecEnv(VecEnv):  # type: ignore[misc]
    """Many tables for Stable-Baselines3, with the masks that `MaskablePPO` asks for.

    The info of a hand that ends has its `terminal_observation`, and its `episode` as `VecMonitor`
    gives it.

    Args:
        num_envs: The number of tables.
        opponent: As for `gymnasium.make_vec`, but not "self": these learners expect all of an
            episode's steps to be one player's.
        **arguments: The other arguments of the vector environment, such as `bets` and `spot`.

    Raises:
        ValueError: If an argument is not valid.

    >>> envs = TablesVecEnv(4, "always-call")
    >>> envs.reset().shape, np.stack(envs.env_method("action_masks")).shape
    ((4, 329), (4, 6))
    """

    def __init__(self, num_envs: int, opponent: Any = "random", **arguments: Any) -> None:
        if opponent == SELF_PLAY:
            raise ValueError("Stable-Baselines3 plays one seat: put past selves in an OpponentPool")
        self._tables = tables = ManyTablesEnv(
            num_envs, opponent, autoreset_mode=AutoresetMode.SAME_STEP, **arguments
        )
        self._lengths, self._began = np.zeros(tables.num_envs, np.int64), time.monotonic()
        self._latest_masks: Ints | None = None
        super().__init__(
            tables.num_envs, tables.single_observation_space, tables.single_action_space
        )

    def reset(self) -> Floats:
        if len(set(map(repr, self._options))) > 1:
            raise ValueError("the compiled tables take the same options for all")
        seeds = self._seeds if any(seed is not None for seed in self._seeds) else None
        observations, info = self._tables.reset(seed=seeds, options=self._options[0])
        self._reset_seeds()
        self._reset_options()
        self._lengths[:], self._latest_masks = 0, info["action_mask"]
        self.reset_infos = _by_table(info)
        return observations

    def step_async(self, actions: Ints) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Floats, Floats, Bools, list[dict[str, Any]]]:
        observations, rewards, over, _, info = self._tables.step(self._actions)
        self._lengths, self._latest_masks = self._lengths + 1, info["action_mask"]
        infos, seconds = _by_table(info), round(time.monotonic() - self._began, 6)
        final = _by_table(info["final_info"]) if over.any() else []
        for table in np.flatnonzero(over).tolist():
            episode = {"r": float(rewards[table]), "l": int(self._lengths[table]), "t": seconds}
            self.reset_infos[table] = infos[table]
            infos[table] = final[table] | {
                "terminal_observation": info["final_obs"][table],
                "episode": episode,
            }
            if "shown_cards" in infos[table] and not info["final_info"]["_shown_cards"][table]:
                del infos[table]["shown_cards"]
        for each in infos:
            each["TimeLimit.truncated"] = False
        self._lengths[over] = 0
        return observations, rewards.astype(np.float32), over, infos

    def close(self) -> None:
        self._tables.close()

    def get_attr(self, attr_name: str, indices: _Indices = None) -> list[Any]:
        return [getattr(self._tables.envs[at], attr_name) for at in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: _Indices = None) -> None:
        for table in self._get_indices(indices):
            setattr(self._tables.envs[table], attr_name, value)

    def env_method(
        self, method_name: str, *method_args: Any, indices: _Indices = None, **method_kwargs: Any
    ) -> list[Any]:
        if method_name == "action_masks" and self._latest_masks is not None:
            return list(self._latest_masks[list(self._get_indices(indices))])
        methods = self.get_attr(method_name, indices)
        return [method(*method_args, **method_kwargs) for method in methods]

    def env_is_wrapped(self, wrapper_class: type, indices: _Indices = None) -> list[bool]:
        # The infos are those of a `Monitor`, and `evaluate_policy` warns unless it finds one.
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]


def _by_table(info: dict[str, Any]) -> list[dict[str, Any]]:
    keys = [key for key in info if not key.startswith(("_", "final_"))]
    columns = (info[key] if key == "action_mask" else info[key].tolist() for key in keys)
    return [dict(zip(keys, row, strict=True)) for row in zip(*columns, strict=True)]
