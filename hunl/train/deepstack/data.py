"""Making the shards of a data set, on all cores or on a cluster. Shards that exist are kept."""

import time
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from hunl.agents.deepstack.intuition import Networks
from hunl.agents.deepstack.network import AUX, FLOP, NETWORK_NAMES, TURN, ValueNetwork
from hunl.agents.deepstack.next_street import Flops
from hunl.agents.deepstack.settings import VERSIONS
from hunl.agents.versions import FIRST
from hunl.game.seeds import keyed_rng
from hunl.runtime.processes import open_pool, with_progress
from hunl.runtime.tensors import Tensors
from hunl.train.deepstack import targets
from hunl.train.deepstack.reached import reached_situations
from hunl.train.deepstack.shards import pack, write_shard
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

# A worker's shards share the features of the flops that it has seen.
_flops = lru_cache(maxsize=1)(Flops)


class DataSet(NamedTuple):
    seed: int
    street: int  # the network's
    source: Source
    following: ValueNetwork | None  # the next street's, from which the targets come
    version: int = FIRST  # DeepStack's

    @property
    def name(self) -> str:
        return f"{NETWORK_NAMES[self.street]}-{self.source}"

    def generate(
        self, folder: Path, count: int, workers: int | None, cluster: str | None = None
    ) -> list[Path]:
        """The shards that hold `count` situations, or a few more."""
        full = _VALIDATION_SHARD_SIZE if self.source == "validation" else _SHARD_SIZES[self.street]
        size = min(max(count, 1), full)
        stem = self.name + f"-of-{size}" * (size < full)
        if self.following is not None:
            stem += f"-{self.following.fingerprint[:8]}"
        paths = [folder / f"{stem}-{index:05}.safetensors" for index in range(-(-count // size))]
        missing = [index for index, path in enumerate(paths) if not path.exists()]
        if missing:
            with open_pool(workers, cluster) as pool:
                made = pool.starmap(_make_shard, ((self, index, size) for index in missing))
                shown = with_progress(made, len(missing), self.name)
                for index, (tensors, seconds) in zip(missing, shown, strict=True):
                    write_shard(paths[index], tensors, seed=self.seed, core_seconds=seconds)
        return paths


def _make_shard(data: DataSet, index: int, size: int) -> tuple[Tensors, float]:
    rng, clock = keyed_rng(data.seed, data.name, index), time.thread_time()
    situations, thorough = islice(_situations(data, rng), size), data.source == "validation"
    if data.following is None:
        examples = [targets.solve_turn(it, thorough) for it in situations]
    elif data.street == FLOP:
        settings = VERSIONS[data.version].settings["default"]
        networks, rule = (
            Networks({TURN: data.following}, settings.turn_groups),
            settings.rules[FLOP],
        )
        examples = [targets.solve_flop(it, networks, rule, thorough) for it in situations]
    else:
        examples = []
        while some := list(islice(situations, _FLOPS_AT_ONCE)):
            examples += targets.average_over_flops(some, _flops(data.following), rng, thorough)
    return pack(examples), time.thread_time() - clock


def _situations(data: DataSet, rng: np.random.Generator) -> Iterator[Situation]:
    if data.source == "reached":
        yield from reached_situations(data.street, data.version, rng)
    chances = EVENLY if data.source == "validation" else TOWARDS_SMALL_POTS
    while True:
        if data.street == AUX:
            yield random_preflop_situation(rng)
        else:
            yield random_situation(data.street, rng, chances)
