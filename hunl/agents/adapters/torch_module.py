"""The adapter that makes an agent of a torch module. It imports torch only when it is used."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from hunl.agents.adapters.libraries import is_sb3_model, is_sb3_policy, is_torch_module
from hunl.agents.adapters.model_outputs import (
    MaskedActions,
    ModelCall,
    Outputs,
    evaluating,
    scores_of,
    varied_observations,
)
from hunl.agents.adapters.network import NetworkAgent, agreed_bets
from hunl.game.menu import ActionMenu, Bets, Mask
from hunl.game.rules import Game
from hunl.runtime.arrays import Floats
from hunl.runtime.atomic import write_whole


def reads_numpy(module: Any, bets: Bets) -> bool:
    """Whether a module works as a plain function of NumPy observations and masks."""
    try:
        return isinstance(module(*_example_inputs(bets)), np.ndarray)
    except Exception:
        return False


class TorchAgent(NetworkAgent):
    """An agent from a torch module, which may go on training. It is called in evaluation mode.

    Args:
        module: Its `forward` takes `observations[N, 329]`, or those and boolean `masks[N, A]`. It
            returns [N, A], a `Categorical`, or a tuple that starts with one of these. It may also
            be an actor of TorchRL, or a model, policy or Q-network of Stable-Baselines3.
        bets: The `bets` of the environment that it was trained in. By default those that it
            records, or else the environments' default.
        masked_actions: What its training did with masked actions: "mask" if it gave them no
            probability, or "nearest" if the environment replaced them. It is needed only for a
            module that takes no masks and gives them some. "error" masks logits and Q-values, but
            refuses probabilities on masked actions.
        outputs: "logits", "probabilities" or "q-values", of which it plays the best. By default,
            rows that sum to 1 within their type's rounding are probabilities, and others logits.

    Raises:
        ValueError: If an argument is not one of the above.

    >>> import torch, hunl
    >>> agent = TorchAgent(torch.nn.Linear(329, 5), bets=(0.5, 1), masked_actions="mask")
    >>> agent.policy(hunl.State.from_acpc("c")).actions
    (1, 200, 300, 20000)
    """

    def __init__(
        self,
        module: Any,
        bets: Bets | None = None,
        *,
        masked_actions: MaskedActions | None = None,
        outputs: Outputs | None = None,
    ) -> None:
        form = _form(module, bets)
        self._run = _ModuleRun(form, outputs or form.outputs)
        masked_actions = masked_actions or form.masked_actions
        self._call = ModelCall(self._run, form.takes_masks, self._run.outputs, masked_actions)
        super().__init__(
            self._call,
            agreed_bets(bets, form.bets, "the model"),
            masked_actions="nearest" if masked_actions == "nearest" else "error",
        )

    def export(self, path: str | os.PathLike[str]) -> None:
        """Save the module by `torch.export`, with how it plays. The file's path is then a spec.

        Args:
            path: It must end in ".pt2".

        Raises:
            ValueError: For another ending, or if `torch.export` cannot trace the module.

        >>> import tempfile, torch, hunl
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     TorchAgent(torch.nn.Linear(329, 4), bets=(1,)).export(f"{folder}/policy.pt2")
        ...     hunl.make_agent(f"{folder}/policy.pt2").policy(hunl.State()).actions
        (0, 1, 300, 20000)
        """
        from hunl.agents.adapters.torch_program import exported_bytes

        if Path(path).suffix != ".pt2":
            raise ValueError(f"an exported program's name ends in .pt2, unlike {str(path)!r}")
        run = self._run
        record = {
            "bets": self._bets,
            "masked_actions": self._call.masked_actions,
            "outputs": run.outputs,
        }
        with evaluating(run.form):
            content = exported_bytes(run.form, run.inputs(*_example_inputs(self._bets)), record)
        write_whole(Path(path), content)


def _form(module: Any, bets: Bets | None) -> Any:
    if is_sb3_model(module) or is_sb3_policy(module):
        from hunl.agents.adapters.sb3_model import live_form

        return live_form(module, bets)
    if not is_torch_module(module):
        raise ValueError(f"expected a torch.nn.Module, not {module!r:.60}")
    from hunl.agents.adapters.torch_forms import Form, form_of

    return module if isinstance(module, Form) else form_of(module)


class _ModuleRun:
    """A module as a function of NumPy's observations and masks."""

    def __init__(self, form: Any, outputs: Outputs | None) -> None:
        self.form, self.outputs = form, outputs

    def __call__(self, observations: Floats, masks: Mask) -> Floats:
        import torch

        with evaluating(self.form), torch.no_grad():
            output = scores_of(self.form(*self.inputs(observations, masks)), self.outputs)
        if not isinstance(output, torch.Tensor | np.ndarray):
            raise ValueError(f"the module returned {output!r:.60}, not a tensor or a distribution")
        return np.asarray(torch.as_tensor(output).detach().to("cpu", torch.float64).numpy())

    def inputs(self, observations: Floats, masks: Mask) -> tuple[Any, ...]:
        import torch

        like = next(self.form.parameters(), torch.zeros(0))
        seen = torch.from_numpy(observations).to(like.device, like.dtype)
        if not self.form.takes_masks:
            return (seen,)
        return seen, torch.from_numpy(masks != 0).to(like.device)


def _example_inputs(bets: Bets) -> tuple[Floats, Mask]:
    """Two rows, since `torch.export` would take a batch of one for the only size."""
    return varied_observations()[:2].copy(), np.ones((2, ActionMenu(Game(), bets).size), np.int8)
