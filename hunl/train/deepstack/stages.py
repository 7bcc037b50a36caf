"""The stages that fit one network into a training folder, and measure it there."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from hunl.game.seeds import keyed_rng
from hunl.runtime.folders import FolderTakenError
from hunl.train.deepstack.shards import Example, read_shard
from hunl.train.deepstack.validation import validate
from hunl.train.folder import Curves, resume_path, say
from hunl.valuenet.network import NETWORK_NAMES, ValueNetwork, network_path


class FitData(NamedTuple):
    """What a fit learns from.

    Attributes:
        names: Those of its parts, by which a folder knows what a network was fitted to.
        load: Gives the examples or their rows. It is called only if the fit is still to do.
    """

    names: list[str]
    load: Callable[[], Any]

    @classmethod
    def stored(cls, shards: list[Path]) -> "FitData":
        return cls([shard.stem for shard in shards], partial(_examples, shards))


def fit_stage(
    folder: Path,
    path: Path,
    start: ValueNetwork,
    data: FitData,
    epochs: int,
    seed: int,
    rate: float | None = None,
    device: str = "cpu",
    **facts: Any,
) -> None:
    """Fit a network and write it to `path`, unless that is done. Each epoch is saved on the way.

    Args:
        folder: The training folder, which gets the curves and the unfinished fit.
        path: The network's file. Its stem names the fit.
        start: The weights to start from.
        data: What to fit it to.
        epochs: The passes over that.
        seed: Of the batches.
        rate: As in `fit`.
        device: As in `fit`.
        **facts: To be stored in the file, beside its plan and its losses.

    Raises:
        FolderTakenError: If `path` holds a network from more data or epochs.
    """
    from hunl.train.deepstack.fit import fit
    from hunl.train.torch_setup import torch_threads

    name, unfinished = path.stem, resume_path(folder, path.stem)
    plan = {"seed": seed, "epochs": epochs, "shards": data.names}
    if path.exists():
        earlier = ValueNetwork.read(path).facts["plan"]
        if earlier == plan:
            return
        if earlier["epochs"] > epochs or len(earlier["shards"]) > len(data.names):
            why = f"holds a {name} network from more data or epochs than these"
            raise FolderTakenError(folder, why)
    done = 0
    if unfinished.exists() and (saved := ValueNetwork.read(unfinished)).facts["plan"] == plan:
        start, done = saved, saved.facts["epoch"]
        say(f"going on after epoch {done} of {epochs}")
    kind = name.partition("-")[0]

    def watch(epoch: int, network: ValueNetwork, losses: dict[str, float]) -> None:
        curves.add(epoch, {f"losses/{kind}/{part}": loss for part, loss in losses.items()})
        progress = {"plan": plan, "epoch": epoch, "losses": losses}
        replace(network, facts=progress | facts).write(unfinished)

    with torch_threads(1), Curves(folder, f"{name}-{len(data.names)}-shards") as curves:
        rng = keyed_rng(seed, "fit", name)
        fit(start, data.load(), epochs, rng, watch, done, rate, device)
    path.parent.mkdir(exist_ok=True)
    unfinished.replace(path)


def validation_stage(folder: Path, street: int, shards: list[Path]) -> None:
    """Print the loss of the folder's network on these shards, and store it in its file."""
    network = ValueNetwork.in_folder(folder, street)
    losses = validate(network, _examples(shards))
    facts = network.facts | {"validation": losses}
    replace(network, facts=facts).write(network_path(folder, street))
    for stakes, row in losses.items():
        print(
            f"{NETWORK_NAMES[street]:4} stakes {stakes:10} {row['situations']:4} situations  "
            f"Huber loss {row['network']:.4f} ± {1.96 * row['standard_error']:.4f}  "
            f"check-down {row['check_down']:.4f}"
        )


def _examples(shards: list[Path]) -> Iterator[Example]:
    return (example for shard in shards for example in read_shard(shard))
