"""Programs that `torch.export` saved, as agents. Importing this needs torch."""

import io
import json
import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import torch

from hunl.agents.adapters.model_outputs import MaskedActions, ModelCall, Outputs, scores_of
from hunl.agents.adapters.network import NetworkAgent, agreed_bets
from hunl.game.menu import Bets, Mask
from hunl.runtime.arrays import Floats

# The file inside an exported program that records how it plays. Format 1 has no `outputs`.
_RECORD_NAME, _RECORD_FORMATS = "hunl.json", (1, 2)


def exported_bytes(module: Any, inputs: tuple[Any, ...], record: dict[str, Any]) -> bytes:
    """The file of a program that takes any number of rows. Raises ValueError if tracing fails."""
    rows, content = torch.export.Dim("rows"), io.BytesIO()
    try:
        shapes = {"inputs": tuple({0: rows} for _ in inputs)}
        scores = _Scores(module, record["outputs"])
        program = torch.export.export(scores, inputs, dynamic_shapes=shapes)
    except Exception as error:
        cause = str(error).strip().partition("\n")[0]
        raise ValueError(f"torch.export cannot trace the module: {cause}") from error
    extra_files = {_RECORD_NAME: json.dumps({"format": _RECORD_FORMATS[-1], **record})}
    torch.export.save(program, content, extra_files=extra_files)
    return content.getvalue()


def read_program(
    path: Path,
    bets: Bets | None = None,
    masked_actions: MaskedActions | None = None,
    outputs: Outputs | None = None,
) -> NetworkAgent:
    """The agent of a file. The options are `TorchAgent`'s, for what the file does not record.

    Raises:
        ValueError: If the file is damaged or newer, was exported in training mode, or an option
            contradicts its record.
    """
    program = _Program(path.read_bytes(), str(path))
    chosen: dict[str, Any] = {"masked_actions": masked_actions, "outputs": outputs}
    for name, given in chosen.items():
        recorded = program.record.get(name)
        if given is not None and recorded not in (None, given):
            raise ValueError(f"{path} records {name}={recorded!r}, not {given!r}")
        chosen[name] = recorded if given is None else given
    call = ModelCall(program, len(program.examples) == 2, **chosen)
    try:
        call.settle(int(program.examples[-1].shape[1]))
    except (ValueError, RuntimeError, AssertionError) as error:
        raise ValueError(f"{path} cannot play: {error}") from error
    return NetworkAgent(
        call,
        agreed_bets(bets, program.record.get("bets"), path),
        masked_actions="nearest" if call.masked_actions == "nearest" else "error",
    )


class _Scores(torch.nn.Module):
    """A program can return only tensors, so this takes them out of a distribution."""

    def __init__(self, module: Any, outputs: Outputs | None) -> None:
        super().__init__()
        self.module, self._outputs = module, outputs

    def forward(self, *inputs: torch.Tensor) -> Any:
        return scores_of(self.module(*inputs), self._outputs)


class _Program:
    """A program as a function of NumPy's observations and masks."""

    def __init__(self, content: bytes, name: str) -> None:
        self._content, self._name = content, name
        extra = {_RECORD_NAME: ""}
        try:
            # torch warns of its own read-only buffer.
            with warnings.catch_warnings(action="ignore"):
                program = torch.export.load(_on_present_devices(content), extra_files=extra)
            self.record = dict(json.loads(extra[_RECORD_NAME] or "{}"))
        except Exception as error:
            raise ValueError(
                f"{name} is damaged, or no torch.export.save that torch {torch.__version__} reads "
                "wrote it"
            ) from error
        if (found := self.record.get("format", 1)) not in _RECORD_FORMATS:
            raise ValueError(f"{name} has format {found}, not {_RECORD_FORMATS[-1]}: upgrade hunl")
        names = program.graph_signature.user_inputs
        self.examples = [node.meta["val"] for node in program.graph.nodes if node.name in names]
        if len(self.examples) not in (1, 2) or any(each.ndim != 2 for each in self.examples):
            raise ValueError(f"{name} must take observations[N, 329], and may take masks[N, A]")
        self._module = program.module()

    def __reduce__(self) -> tuple[Any, ...]:
        return _Program, (self._content, self._name)

    def __call__(self, observations: Floats, masks: Mask) -> Floats:
        size, count = self.examples[0].shape[0], len(masks)
        if len(self.examples) == 2 and (actions := self.examples[1].shape[1]) != masks.shape[1]:
            return np.zeros((count, actions))  # the caller's check names the fault
        # A program that was exported with one batch size gets that size, padded with repeated rows.
        size = size if isinstance(size, int) else max(count, 2)
        batches = np.resize(np.arange(count), (-(-count // size), size))
        scores = np.concatenate([self._run(observations[rows], masks[rows]) for rows in batches])
        return scores[:count]

    @torch.no_grad()
    def _run(self, *arrays: Any) -> Floats:
        inputs = (
            torch.from_numpy(array).to(example.device, example.dtype)
            for array, example in zip(arrays, self.examples, strict=False)
        )
        return np.asarray(scores_of(self._module(*inputs), None).to("cpu", torch.float64).numpy())


def _on_present_devices(content: bytes) -> io.BytesIO:
    """The archive, moved to the CPU if it names a device that this machine lacks.

    `torch.export.load` has no `map_location`, and torch's own pass moves only a loaded program.
    """
    moved = []

    def on_cpu(found: dict[str, Any]) -> dict[str, Any]:
        if found.keys() != {"type", "index"} or found["type"] == "cpu":
            return found
        if found["type"] != "cuda" or (found["index"] or 0) >= torch.cuda.device_count():
            moved.append(found)
        return {"type": "cpu", "index": None}

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    for name, data in files.items():
        if name.endswith(".json") and "/extra" not in name:
            files[name] = json.dumps(json.loads(data, object_hook=on_cpu)).encode()
    if not moved:
        return io.BytesIO(content)
    with zipfile.ZipFile(result := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            if name.endswith(".pt") and data:  # the sample inputs, and an older torch's weights
                torch.save(torch.load(io.BytesIO(data), "cpu"), saved := io.BytesIO())
                data = saved.getvalue()
            archive.writestr(name, data)
    result.seek(0)
    return result
