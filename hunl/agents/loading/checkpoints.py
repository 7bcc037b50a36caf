"""Other libraries' trained models as agents: their files by spec, and their live objects."""

import inspect
from pathlib import Path
from typing import Any

from hunl.agents.adapters.libraries import is_sb3_model, is_torch_module
from hunl.agents.adapters.model_outputs import MaskedActions, Outputs
from hunl.agents.adapters.solution import SolutionAgent
from hunl.agents.adapters.torch_module import TorchAgent, read_program
from hunl.agents.base import Agent
from hunl.agents.loading.spec import parse_path, parse_value
from hunl.game.menu import Bets
from hunl.solver.storage import SUFFIX

MODEL_OPTIONS = ("bets", "masked_actions", "outputs")
"""The options of a spec that say how the module that it names is played."""

_TORCH_ADVICE = (
    "holds a network's weights, but not how to call it. Load it into your module in a function, "
    "with load_state_dict or torch.jit.load, and name that as my_net.py:load,weights={0}. Or write "
    "hunl.TorchAgent(module).export('policy.pt2'), and name policy.pt2"
)
_ADVICE = {
    **dict.fromkeys((".pt", ".pth", ".ckpt", ".safetensors"), _TORCH_ADVICE),
    ".onnx": (
        "is an ONNX model. Write a function that opens it with onnxruntime and returns "
        "hunl.NetworkAgent(fn, bets), where fn(observations, masks) gives the probabilities, and "
        "name that as my_net.py:load,weights={0}"
    ),
}


def checkpoint_path(head: str) -> Path | None:
    """The file, if the head of a spec names a checkpoint."""
    return Path(head).expanduser() if head.endswith((".zip", ".pt2", SUFFIX, *_ADVICE)) else None


def read_checkpoint(path: Path, options: dict[str, str]) -> Agent:
    """Raises ValueError if the file or its library is missing, or the file or an option is bad."""
    if advice := _ADVICE.get(path.suffix):
        raise ValueError(f"{path} {advice.format(path)}")
    if not path.is_file():
        raise ValueError(f"the checkpoint {str(path)!r} does not exist")
    if path.suffix == SUFFIX:
        if options:
            raise ValueError(f"{path} has no option {min(options)!r}: it takes none")
        return SolutionAgent(path)
    is_zip = path.name.endswith(".zip")
    read, package = (_read_zip, "sb3-contrib") if is_zip else (read_program, "torch")
    known = list(inspect.signature(read).parameters)[1:]
    if unknown := sorted(options.keys() - set(known)):
        raise ValueError(f"{path} has no option {unknown[0]!r}: it takes {', '.join(known)}")
    values = {key: parse_value(text) for key, text in options.items()}
    if values.get("normalise", False) is not False:
        values["normalise"] = Path(parse_path(options["normalise"]))
    try:
        return read(path, **values)
    except ImportError as error:
        raise ValueError(f"reading {path} needs `pip install {package}` ({error})") from None


def is_model(found: Any) -> bool:
    """Whether `TorchAgent` takes it."""
    return is_torch_module(found) or is_sb3_model(found)


def _read_zip(
    path: Path,
    bets: Bets | None = None,
    deterministic: bool = False,
    masked_actions: MaskedActions | None = None,
    normalise: Path | bool | None = None,
) -> Agent:
    from hunl.agents.adapters.sb3_model import read_form

    if not isinstance(deterministic, bool):
        raise ValueError(f"deterministic is true or false, not {deterministic!r}")
    form = read_form(path, bets, normalise)
    # The likeliest action is the best of the logits.
    outputs: Outputs | None = "q-values" if deterministic else None
    return TorchAgent(form, bets, masked_actions=masked_actions, outputs=outputs)
