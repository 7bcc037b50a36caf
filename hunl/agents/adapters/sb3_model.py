"""Stable-Baselines3 models and their zip files, as agents. Importing this needs that library."""

import copy
import io
import json
import pickle
import zipfile
from base64 import b64decode
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, Self

import torch
from gymnasium import spaces

from hunl.agents.adapters.libraries import is_sb3_policy
from hunl.agents.adapters.model_outputs import MaskedActions
from hunl.agents.adapters.network import RECORDED_BETS
from hunl.agents.adapters.sb3_masks import learnt_with_masks, records_masks
from hunl.agents.adapters.sb3_observations import (
    Statistics,
    live_statistics,
    read_statistics,
    require_plain,
)
from hunl.agents.adapters.torch_forms import Form
from hunl.game.menu import Bets
from hunl.game.observation import OBSERVATION_SIZE

_LIMIT_ACTIONS = 3  # a limit game has no menu to record
_ARRAY_PARTS = ("_frombuffer", "_reconstruct", "dtype", "ndarray")


def live_form(found: Any, bets: Bets | None) -> Form:
    """The form of a model, which may go on training, or of its bare policy or Q-network."""
    if is_sb3_policy(found):
        form = _Policy(found, bets, "the policy", used_masks=bool)
        require_plain("the policy", found.observation_space, None, False, "pass the whole model")
        return form
    env = found.get_env()
    form = _Policy(found.policy, bets, "the model", partial(learnt_with_masks, found), env)
    form.statistics = live_statistics(found)
    return form


def read_form(path: Path, bets: Bets | None, normalise: Path | bool | None) -> Form:
    """The form of a zip file. Of its pickles, only the policy's class, options and spaces run code.

    Raises:
        ValueError: If the file is damaged, was not trained on these environments' actions, or was
            trained on other observations than `normalise` gives.
    """
    try:
        with zipfile.ZipFile(path) as archive:
            if archive.testzip() is not None:
                raise zipfile.BadZipFile("a checksum is wrong")
            saved = json.loads(archive.read("data"))
            weights = torch.load(io.BytesIO(archive.read("policy.pth")), "cpu", weights_only=True)
        kind, options, seen, actions = (
            _field(saved[name], pickle.Unpickler)
            for name in ("policy_class", "policy_kwargs", "observation_space", "action_space")
        )
        # Building a policy draws its first weights, which must not move the caller's generator.
        with torch.random.fork_rng(devices=[]):
            policy = kind(seen, actions, lambda _: 0.0, **options)
        policy.load_state_dict(weights)
        last = [_field(saved.get(name), _Arrays) for name in ("_last_obs", "_last_original_obs")]
        used_masks = partial(records_masks, actions, saved["start_time"])
    except Exception as error:
        cause = f"{type(error).__name__}: {error}".partition("\n")[0]
        raise ValueError(f"{path} holds no Stable-Baselines3 model that loads ({cause})") from error
    form = _Policy(policy, bets, path, used_masks)
    if isinstance(normalise, Path):
        form.statistics = read_statistics(normalise)
    elif normalise is None:
        advice = (
            f"write {path},normalise=FILE with what VecNormalize.save wrote, or "
            f"{path},normalise=false if it saw the plain observations. After Gymnasium's "
            "NormalizeObservation, pass the model with its environment from Python"
        )
        require_plain(path, seen, last[0], last[1] is not None, advice)
    return form


def _field(saved: Any, unpickler: type[pickle.Unpickler]) -> Any:
    if isinstance(saved, dict) and ":serialized:" in saved:
        return unpickler(io.BytesIO(b64decode(saved[":serialized:"]))).load()
    return saved


class _Arrays(pickle.Unpickler):
    """Reads NumPy's arrays, and runs no other code."""

    def find_class(self, module: str, name: str) -> Any:
        if module.partition(".")[0] != "numpy" or name not in _ARRAY_PARTS:
            raise pickle.UnpicklingError(f"its last observation holds {module}.{name}")
        return super().find_class(module, name)


class _Policy(Form):
    """A policy's logits or Q-values, before any masks.

    `used_masks` is asked at each call, since a live model may go on to learn in another way.
    """

    def __init__(
        self,
        policy: Any,
        bets: Bets | None,
        name: object,
        used_masks: Callable[[], bool],
        env: Any = None,
    ) -> None:
        actions, seen = policy.action_space, policy.observation_space
        if not isinstance(actions, spaces.Discrete) or seen.shape != (OBSERVATION_SIZE,):
            raise ValueError(f"{name} was not trained on hunl's own observations and actions")
        if hasattr(policy, "lstm_actor"):
            raise ValueError(f"{name} is recurrent, but a policy must depend on the state alone")
        values = [it for it in policy.modules() if _is_a(it, "QNetwork", "QuantileNetwork")]
        super().__init__(values[0] if values else policy)  # the target network comes second
        self.statistics: Statistics | None = None
        self._has_values, self._actions = bool(values), int(actions.n)
        self._used_masks = used_masks if _is_a(policy, "Maskable") else None
        self.outputs = "logits" if hasattr(policy, "get_distribution") else "q-values"
        of_env = getattr(env and env.action_space, RECORDED_BETS, None)
        self.bets = getattr(actions, RECORDED_BETS, of_env)
        if self.bets is None and bets is None and actions.n != _LIMIT_ACTIONS:
            raise ValueError(
                f"{name} does not record its menu, so give the bets of its training: "
                "hunl.TorchAgent(model, bets=(0.5, 1, 2)), or in a spec ,bets=0.5,1,2"
            )

    def masked_actions(self) -> MaskedActions | None:
        if self._used_masks is None:
            return "nearest"
        return "mask" if self._used_masks() else None

    def forward(self, *inputs: torch.Tensor) -> Any:
        seen = self.statistics.normalised(*inputs) if self.statistics else inputs[0]
        if self.outputs == "logits":
            return self.module.get_distribution(seen).distribution.logits
        if not self._has_values:
            best = self.module._predict(seen, deterministic=True)
            return torch.nn.functional.one_hot(best, self._actions)
        values = self.module(seen)
        return values.mean(dim=1) if values.ndim == 3 else values  # over the quantiles

    def __getstate__(self) -> dict[str, Any]:
        """A copy learns no more, so it keeps the answer about masks and not the model."""
        return vars(self) | {"_used_masks": self._used_masks and partial(bool, self._used_masks())}

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        # The policy keeps its last distribution, whose tensors torch refuses to copy.
        last = getattr(getattr(self.module, "action_dist", None), "distribution", None)
        memo[id(last)] = None
        copied = object.__new__(type(self))
        vars(copied).update(copy.deepcopy(self.__getstate__(), memo))
        return copied


def _is_a(part: object, *words: str) -> bool:
    """Whether its class, or one that it derives from, is named so."""
    return any(kind.__name__.startswith(words) for kind in type(part).__mro__)
