"""Programs that `torch.export` saved, as agents. Importing this needs torch."""

import io
import json
import warnings
import zipfile
from typing import Any

import numpy as np
import torch

from hunl.agents.adapters.model_outputs import ModelCall, Outputs, example_inputs
from hunl.agents.adapters.torch_forms import Form, scores_of
from hunl.game.menu import Bets, Mask
from hunl.runtime.arrays import Floats

# The file inside an exported program that records how it plays. Format 1 has no `outputs`.
_RECORD_NAME, _RECORD_FORMATS = "hunl.json", (1, 2)


def exported_bytes(call: ModelCall, bets: Bets) -> bytes:
    """The file of a program that takes any number of rows. Raises ValueError if tracing fails."""
    inputs, rows = call.form.inputs(*example_inputs(bets)), torch.export.Dim("rows")
    shapes = {"inputs": tuple({0: rows} for _ in inputs)}
    scores = _Scores(call.form)
    scores.outputs = call.outputs
    try:
        with scores.evaluating():
            program = torch.export.export(scores, inputs, dynamic_shapes=shapes)
    except Exception as error:
        cause = str(error).strip().partition("\n")[0]
        raise ValueError(f"torch.export cannot trace the module: {cause}") from error
    record = {"bets": bets, "masked_actions": call.masked_actions, "outputs": call.outputs}
    extra_files = {_RECORD_NAME: json.dumps({"format": _RECORD_FORMATS[-1], **record})}
    torch.export.save(program, content := io.BytesIO(), extra_files=extra_files)
    return content.getvalue()


class _Scores(Form):
    """A program can return only tensors, so this takes them out of a distribution."""

    def forward(self, *inputs: torch.Tensor) -> Any:
        return scores_of(self.module(*inputs), self.outputs)


class Program(Form):
    """The content of a file. Raises ValueError if it is damaged or newer."""

    def __init__(self, content: bytes, name: object) -> None:
        extra = {_RECORD_NAME: ""}
        try:
            # torch warns of its own read-only buffer.
            with warnings.catch_warnings(action="ignore"):
                program = torch.export.load(_on_present_devices(content), extra_files=extra)
            record = dict(json.loads(extra[_RECORD_NAME] or "{}"))
        except Exception as error:
            raise ValueError(
                f"{name} is damaged, or no torch.export.save that torch {torch.__version__} reads "
                "wrote it"
            ) from error
        if (found := record.get("format", 1)) not in _RECORD_FORMATS:
            raise ValueError(f"{name} has format {found}, not {_RECORD_FORMATS[-1]}: upgrade hunl")
        super().__init__(program.module())
        names = program.graph_signature.user_inputs
        self.examples = [node.meta["val"] for node in program.graph.nodes if node.name in names]
        if len(self.examples) not in (1, 2) or any(each.ndim != 2 for each in self.examples):
            raise ValueError(f"{name} must take observations[N, 329], and may take masks[N, A]")
        self._arguments, self.takes_masks = (content, name), len(self.examples) == 2
        if found == 1 and record.get("masked_actions") == "error":
            del record["masked_actions"]  # it was the default, so it says nothing of the training
        self.record, self.bets = record, record.get("bets")

    def __reduce__(self) -> tuple[Any, ...]:
        return Program, self._arguments

    def scores(self, observations: Floats, masks: Mask, outputs: Outputs | None) -> Floats:
        size, count = self.examples[0].shape[0], len(masks)
        if self.takes_masks and (actions := self.examples[1].shape[1]) != masks.shape[1]:
            return np.zeros((count, actions))  # the caller's check names the fault
        # A program that was exported with one batch size gets that size, padded with repeated rows.
        size = size if isinstance(size, int) else max(count, 2)
        batches = np.resize(np.arange(count), (-(-count // size), size))
        parts = [Form.scores(self, observations[rows], masks[rows], outputs) for rows in batches]
        return np.concatenate(parts)[:count]

    def inputs(self, observations: Floats, masks: Mask) -> tuple[torch.Tensor, ...]:
        pairs = zip((observations, masks), self.examples, strict=False)
        return tuple(torch.from_numpy(array).to(like.device, like.dtype) for array, like in pairs)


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
