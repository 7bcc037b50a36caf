"""The adapter that makes an agent of a torch module. It imports torch only when it is used."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from hunl.agents.adapters.libraries import is_sb3_model, is_sb3_policy, is_torch_module
from hunl.agents.adapters.model_outputs import MaskedActions, ModelCall, Outputs, example_inputs
from hunl.agents.adapters.network import NetworkAgent
from hunl.game.menu import DEFAULT_BETS, Bets, parse_bets
from hunl.runtime.atomic import write_whole


def reads_numpy(module: Any, bets: Bets) -> bool:
    """Whether a module works as a plain function of NumPy observations and masks."""
    try:
        return isinstance(module(*example_inputs(bets)), np.ndarray)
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
        if is_sb3_model(module) or is_sb3_policy(module):
            from hunl.agents.adapters.sb3_model import live_form

            module = live_form(module, bets)
        if not is_torch_module(module):
            raise ValueError(f"expected a torch.nn.Module, not {module!r:.60}")
        from hunl.agents.adapters.torch_forms import form_of

        form = form_of(module)
        menus = [parse_bets(each) for each in (bets, form.bets) if each is not None]
        if len(set(menus)) > 1:
            raise ValueError(f"the model was trained with bets={menus[1]}, not {menus[0]}")
        self._call = ModelCall(form, outputs, masked_actions)
        super().__init__(
            self._call,
            menus[0] if menus else DEFAULT_BETS,
            masked_actions="nearest" if self._call.masked_actions == "nearest" else "error",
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
        write_whole(Path(path), exported_bytes(self._call, self._network.bets))


def read_program(
    path: Path,
    bets: Bets | None = None,
    masked_actions: MaskedActions | None = None,
    outputs: Outputs | None = None,
) -> TorchAgent:
    """The agent of a file. The options are `TorchAgent`'s, for what the file does not record.

    Raises:
        ValueError: If the file is damaged or newer, was exported in training mode, or an option
            contradicts its record.
    """
    from hunl.agents.adapters.torch_program import Program

    program = Program(path.read_bytes(), path)
    options: dict[str, Any] = {"masked_actions": masked_actions, "outputs": outputs}
    for name, given in options.items():
        recorded = program.record.get(name)
        if given and recorded not in (None, given):
            raise ValueError(f"{path} records {name}={recorded!r}, not {given!r}")
        options[name] = given or recorded
    agent = TorchAgent(program, bets, **options)
    try:
        agent._call.settle(int(program.examples[-1].shape[1]))
    except (ValueError, RuntimeError, AssertionError) as error:
        raise ValueError(f"{path} cannot play: {error}") from error
    return agent
