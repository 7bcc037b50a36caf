"""Making the shards of a data set, on all cores. Shards that exist are kept."""

import time
from collections.abc import Iterator
from concurrent.futures import as_completed
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from rich.console import Console
from rich.progress import track

from hunl.agents.deepstack.intuition import Networks
from hunl.agents.deepstack.network import NETWORK_NAMES
from hunl.agents.deepstack.settings import PRESETS
from hunl.game.seeds import stream
from hunl.processes import open_pool
from hunl.train.deepstack import targets
from hunl.train.deepstack.reached import reached_situations
from hunl.train.deepstack.shards import write_shard
from hunl.train.deepstack.situations import (
    EVENLY,
    TOWARDS_SMALL_POTS,
    Situation,
    random_preflop_situation,
    random_situation,
)

Source = Literal["random", "reached", "validation"]

_SHARD_SIZES = (500, 100, 100)  # by network
_VALIDATION_SHARD_SIZE = 20
_FLOPS_AT_ONCE = 25  # situations that share one sample of flops


class DataSet(NamedTuple):
    folder: Path  # the run's, which holds the networks too
    seed: int
    street: int  # the network's: 0 is the auxiliary one
    source: Source

    @property
    def name(self) -> str:
        return f"{NETWORK_NAMES[self.street]}-{self.source}"

    def paths(self, count: int) -> list[Path]:
        """The shards that hold `count` situations, or a few more."""
        size = self.shard_size if count >= self.shard_size else max(count, 1)
        stem = self.name + f"-of-{size}" * (size < self.shard_size)
        # The flop network's gains are all that the auxiliary targets are, and validation must
        # measure against the network below as it is now. The flop's training data outlives it.
        if self.street == 0 or (self.street == 1 and self.source == "validation"):
            stem += "-" + Networks(self.folder, 1).network(self.street + 1).fingerprint[:8]
        shards = range(-(-count // size))
        return [self.folder / "data" / f"{stem}-{index:05}.safetensors" for index in shards]

    @property
    def shard_size(self) -> int:
        return _VALIDATION_SHARD_SIZE if self.source == "validation" else _SHARD_SIZES[self.street]

    def generate(self, count: int, workers: int | None) -> None:
        missing = [(at, path) for at, path in enumerate(self.paths(count)) if not path.exists()]
        if not missing:
            return
        size, started = min(count, self.shard_size), time.time_ns()
        with open_pool(workers) as (executor, ahead):
            tasks = (executor.submit(_make_shard, self, *it, size, started) for it in missing)
            finished = as_completed(list(tasks)) if ahead > 1 else tasks
            console = Console(stderr=True)
            for task in track(finished, self.name, len(missing), console=console, transient=True):
                task.result()


def _make_shard(data: DataSet, index: int, path: Path, size: int, started: int) -> None:
    rng, clock = stream(data.seed, data.name, index), time.process_time()
    networks, thorough = _networks(data.folder, started), data.source == "validation"
    situations = islice(_situations(data, rng), size)
    if data.street == 2:
        examples = [targets.solve_turn(it, thorough) for it in situations]
    elif data.street == 1:
        examples = [targets.solve_flop(it, networks, thorough) for it in situations]
    else:
        examples = []
        while some := list(islice(situations, _FLOPS_AT_ONCE)):
            examples += targets.average_over_flops(some, networks, rng, thorough)
    write_shard(path, examples, seed=data.seed, core_seconds=time.process_time() - clock)


def _situations(data: DataSet, rng: np.random.Generator) -> Iterator[Situation]:
    if data.source == "reached":
        yield from reached_situations(data.street, data.folder, rng)
    chances = EVENLY if data.source == "validation" else TOWARDS_SMALL_POTS
    while True:
        if data.street == 0:
            yield random_preflop_situation(rng)
        else:
            yield random_situation(data.street, rng, chances)


@lru_cache(maxsize=1)
def _networks(folder: Path, started: int) -> Networks:
    """Shared by the shards of one stage, for the features of the flops that it has seen."""
    return Networks(folder, PRESETS["default"].turn_groups)
