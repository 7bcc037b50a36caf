"""The forms in which a torch policy comes, each as a plain module. Importing this needs torch."""

import inspect
import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch

from hunl.agents.adapters.libraries import is_instance
from hunl.agents.adapters.model_outputs import MaskedActions, Outputs
from hunl.game.menu import Bets, Mask
from hunl.runtime.arrays import Floats


class Form(torch.nn.Module):
    """A module whose `forward` gives scores, with what is known of them. None is unknown."""

    takes_masks: bool = False
    outputs: Outputs | None = None
    bets: Bets | None = None

    def __init__(self, module: Any) -> None:
        super().__init__()
        self.module = module

    def masked_actions(self) -> MaskedActions | None:
        """A module that sees the masks was trained with them."""
        return "mask" if self.takes_masks else None

    def forward(self, *inputs: torch.Tensor) -> Any:
        return self.module(*inputs)

    def inputs(self, observations: Floats, masks: Mask) -> tuple[torch.Tensor, ...]:
        like = next(self.parameters(), torch.zeros(0))
        seen = torch.from_numpy(observations).to(like.device, like.dtype)
        return (seen, torch.from_numpy(masks != 0).to(like.device)) if self.takes_masks else (seen,)

    def scores(self, observations: Floats, masks: Mask, outputs: Outputs | None) -> Floats:
        """The module's own output, in evaluation mode."""
        with self.evaluating(), torch.no_grad():
            output = scores_of(self(*self.inputs(observations, masks)), outputs)
        if not isinstance(output, torch.Tensor | np.ndarray):
            raise ValueError(f"the module returned {output!r:.60}, not a tensor or a distribution")
        return np.asarray(torch.as_tensor(output).detach().to("cpu", torch.float64).numpy())

    @contextmanager
    def evaluating(self) -> Iterator[None]:
        """Turn dropout and batch statistics off, and then put each part back as it was."""
        # A frozen TorchScript module has no modes.
        training = [part for part in self.modules() if getattr(part, "training", False)]
        for part in training:
            part.training = False
        try:
            yield
        finally:
            for part in training:
                part.training = True


def scores_of(output: Any, outputs: Outputs | None) -> Any:
    """The tensor in what a module returned."""
    first = output[0] if isinstance(output, tuple | list) and output else output
    return getattr(first, "probs" if outputs in (None, "probabilities") else "logits", first)


def form_of(module: Any) -> Form:
    """Raises ValueError if the module cannot be called with observations and masks."""
    if isinstance(module, Form):
        return module
    # These wrappers hide the arguments of `forward`, and share their module's weights.
    if is_instance(module, "torch._dynamo.eval_frame", "OptimizedModule"):
        return form_of(module._orig_mod)
    if isinstance(module, torch.nn.DataParallel | torch.nn.parallel.DistributedDataParallel):
        return form_of(module.module)
    if is_instance(module, "tensordict.nn", "TensorDictModuleBase"):
        return _TorchRl(module)
    return _Scripted(module) if isinstance(module, torch.jit.ScriptModule) else _Plain(module)


class _Plain(Form):
    """It takes the masks if its second argument is required, or is named as masks are."""

    def __init__(self, module: Any) -> None:
        super().__init__(module)
        if type(module).forward is torch.nn.Module.forward and "forward" not in vars(module):
            raise ValueError(
                f"{type(module).__name__} has no forward(observations): pass the part of it that "
                "gives the actions' logits"
            )
        self._keyword = None
        for each in list(inspect.signature(module.forward).parameters.values())[1:2]:
            if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
                self.takes_masks = each.default is each.empty or "mask" in each.name.lower()
                self._keyword = each.name if each.kind is each.KEYWORD_ONLY else None

    def forward(self, *inputs: torch.Tensor) -> Any:
        if self.takes_masks and self._keyword:
            return self.module(inputs[0], **{self._keyword: inputs[1]})
        return self.module(*inputs)


class _Scripted(Form):
    """TorchScript, which has a schema in place of a signature, and cannot be pickled."""

    def __init__(self, module: Any) -> None:
        super().__init__(module)
        second = module.forward.schema.arguments[2:3]  # the first is `self`
        self.takes_masks = any(
            not each.has_default_value() or "mask" in each.name.lower() for each in second
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return _read_script, (self.module.save_to_buffer(),)


def _read_script(content: bytes) -> Form:
    return _Scripted(torch.jit.load(io.BytesIO(content)))  # type: ignore[no-untyped-call]


class _TorchRl(Form):
    """An actor of TorchRL, which reads and writes named tensors."""

    def __init__(self, module: Any) -> None:
        super().__init__(module)
        masks = [key for key in module.in_keys if "mask" in _last(key)]
        seen = [key for key in module.in_keys if key not in masks]
        self._reads, self.takes_masks = seen + masks, bool(masks)
        written = {_last(key): key for key in module.out_keys}
        self._is_random = any(
            is_instance(part, "tensordict.nn", "ProbabilisticTensorDictModule")
            for part in module.modules()
        )
        kinds: dict[str, Outputs] = {
            "action_value": "q-values",
            "logits": "logits",
            "probs": "probabilities",
        }
        name = next((name for name in kinds if name in written), "")
        if len(seen) != 1 or len(masks) > 1 or not (name or self._is_random):
            raise ValueError(
                "a TorchRL actor must read one observation and perhaps a mask, and give a "
                f"distribution or one of {list(kinds)}: this maps {module.in_keys} to "
                f"{module.out_keys}"
            )
        self._key, self.outputs = written.get(name), "logits" if self._is_random else kinds[name]

    def forward(self, *inputs: torch.Tensor) -> Any:
        from tensordict import TensorDict

        named = TensorDict(dict(zip(self._reads, inputs, strict=True)), inputs[0].shape[:1])
        if self._is_random:
            return self.module.get_dist(named).logits
        scores = self.module(named)[self._key]
        if scores.ndim == 3:  # a distributional Q-network's log-probabilities of its atoms
            support = next(it.support for it in self.module.modules() if hasattr(it, "support"))
            return (scores.exp() * support[:, None]).sum(dim=1)
        return scores


def _last(key: str | tuple[str, ...]) -> str:
    return key if isinstance(key, str) else key[-1]
