"""Making the shards of a data set, on all cores or on a cluster. Shards that exist are kept."""

import time
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import groupby, islice
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from hunl.agents.zoo.deepstack.intuition import Networks
from hunl.agents.zoo.deepstack.settings import PRESETS
from hunl.game.seeds import keyed_rng
from hunl.runtime.tensors import Tensors
from hunl.runtime.workers.processes import open_pool, with_progress
from hunl.train.deepstack import targets
from hunl.train.deepstack.guide import NO_GUIDE, Guide
from hunl.train.deepstack.hard import hard_situations
from hunl.train.deepstack.reached import reached_situations
from hunl.train.deepstack.shards import pack, write_shard
from hunl.train.deepstack.situations import (
    EVENLY,
    TOWARDS_SMALL_POTS,
    Situation,
    random_group,
    random_preflop_situation,
    random_situation,
)
from hunl.valuenet.network import AUX, FLOP, NETWORK_NAMES, TURN, ValueNetwork
from hunl.valuenet.next_street import Flops

Source = Literal["random", "hard", "reached", "validation"]
SelfPlay = Callable[[int, Guide, np.random.Generator], Iterator[Situation]]
"""A function with the arguments of `reached_situations`."""

_SHARD_SIZES = (500, 100, 100)  # groups of situations, by network
_VALIDATION_SHARD_SIZE = 20
_SITUATIONS_PER_FLOP_SAMPLE = 25

# A worker keeps one `Flops` for all its shards, and so computes each flop's features only once.
_flops = lru_cache(maxsize=1)(Flops)


class DataSet(NamedTuple):
    """An endless, seeded series of shards of solved situations for one network.

    Attributes:
        seed: With `name` and a shard's index, it fixes that shard's situations.
        street: Which network the data is for: `AUX`, `FLOP` or `TURN`.
        source: Where the situations come from. Validation's are random, and solved more exactly.
        next_network: The next street's network, which the targets are computed with. The turn's
            targets need none.
        guide: The networks that play the self-play or choose the hard situations.
        self_play: Gives the reached situations. By default DeepStack plays.
        round: If above 0, it is part of the name, so that each round reaches other situations.
        group_size: So many situations in a row share their board and stake. A group on the turn is
            solved together, which is quicker.
    """

    seed: int
    street: int
    source: Source
    next_network: ValueNetwork | None
    guide: Guide = NO_GUIDE
    self_play: SelfPlay = reached_situations
    round: int = 0
    group_size: int = 1

    @property
    def name(self) -> str:
        return f"{NETWORK_NAMES[self.street]}-{self.source}" + f"-round-{self.round}" * (
            self.round > 0
        )

    def generate(
        self, folder: Path, count: int, workers: int | None, cluster: str | None = None
    ) -> list[Path]:
        """The paths of the shards that hold `count` situations or a few more, made if missing."""
        full = _VALIDATION_SHARD_SIZE if self.source == "validation" else _SHARD_SIZES[self.street]
        full *= self.group_size
        size = min(max(count, 1), full)
        stem = self.name + f"-of-{size}" * (size < full)
        if self.next_network is not None:
            stem += f"-{self.next_network.fingerprint[:8]}"
        paths = [folder / f"{stem}-{index:05}.safetensors" for index in range(-(-count // size))]
        missing = [index for index, path in enumerate(paths) if not path.exists()]
        facts: dict[str, object] = {"seed": self.seed}
        if self.source in ("hard", "reached"):
            facts["guide"] = self.guide.fingerprint
        if missing:
            with open_pool(workers, cluster) as pool:
                made = pool.starmap(_make_shard, ((self, index, size) for index in missing))
                shown = with_progress(made, len(missing), self.name)
                for index, (tensors, seconds) in zip(missing, shown, strict=True):
                    write_shard(paths[index], tensors, core_seconds=seconds, **facts)
        return paths


def _make_shard(data: DataSet, index: int, size: int) -> tuple[Tensors, float]:
    """One shard's arrays, and the core-seconds that they took."""
    rng, clock = keyed_rng(data.seed, data.name, index), time.thread_time()
    situations, thorough = islice(situations_of(data, rng), size), data.source == "validation"
    if data.next_network is None and data.group_size > 1:
        examples = []
        for _, alike in groupby(situations, lambda each: (each.board, each.stake)):
            while group := list(islice(alike, data.group_size)):
                examples += targets.solve_turn_group(group)
    elif data.next_network is None:
        examples = [targets.solve_turn(situation, thorough) for situation in situations]
    elif data.street == FLOP:
        settings = PRESETS["default"]
        networks = Networks({TURN: data.next_network}, settings.turn_groups)
        rule = settings.rules[FLOP]
        examples = [
            targets.solve_flop(situation, networks, rule, thorough) for situation in situations
        ]
    else:
        examples = []
        while batch := list(islice(situations, _SITUATIONS_PER_FLOP_SAMPLE)):
            examples += targets.average_over_flops(batch, _flops(data.next_network), rng, thorough)
    return pack(examples), time.thread_time() - clock


def situations_of(data: DataSet, rng: np.random.Generator) -> Iterator[Situation]:
    """The data set's endless stream of unsolved situations, from `rng`."""
    if data.source == "reached":
        yield from data.self_play(data.street, data.guide, rng)
    if data.source == "hard" and data.street != AUX and data.guide.networks:
        yield from hard_situations(
            data.street, data.guide.networks[data.street], rng, data.group_size
        )
    chances = EVENLY if data.source == "validation" else TOWARDS_SMALL_POTS
    while True:
        if data.street == AUX:
            yield random_preflop_situation(rng)
        elif data.group_size > 1:
            yield from random_group(data.street, rng, data.group_size)
        else:
            yield random_situation(data.street, rng, chances)
