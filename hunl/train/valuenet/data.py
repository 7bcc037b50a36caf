"""The series of situations that a network learns from, and their solving on CPUs."""

from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import groupby, islice
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from hunl.game.seeds import keyed_rng
from hunl.runtime.tensors import Tensors
from hunl.train.folder import make_shards
from hunl.train.valuenet import targets
from hunl.train.valuenet.reached import reached_situations
from hunl.train.valuenet.shards import SHARD_KIND, pack
from hunl.train.valuenet.situations import (
    EVENLY,
    TOWARDS_SMALL_POTS,
    Situation,
    hard_situations,
    random_group,
    random_preflop_situation,
    random_situation,
)
from hunl.valuenet.leaves import ValueNetworks
from hunl.valuenet.network import AUX, FLOP, NETWORK_NAMES, TURN, ValueNetwork
from hunl.valuenet.next_street import Flops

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
        agent: The one that plays the self-play.
        round: If above 0, it is part of the name, so that each round reaches other situations.
        group_size: So many situations in a row share their board and stake. A group on the turn is
            solved together, which is quicker.
    """

    seed: int
    street: int
    source: Literal["random", "hard", "reached", "validation"]
    next_network: ValueNetwork | None
    guide: ValueNetworks = ValueNetworks({})
    agent: str = "deepstack"
    round: int = 0
    group_size: int = 1

    @property
    def name(self) -> str:
        name = f"{NETWORK_NAMES[self.street]}-{self.source}"
        return f"{name}-round-{self.round}" if self.round else name

    def generate(
        self, folder: Path, count: int, workers: int | None, cluster: str | None = None
    ) -> list[Path]:
        """The paths of the shards that hold `count` situations or a few more, made if missing."""
        full = _VALIDATION_SHARD_SIZE if self.source == "validation" else _SHARD_SIZES[self.street]
        full *= self.group_size
        size = min(max(count, 1), full)
        stem = f"{self.name}-of-{size}" if size < full else self.name
        if self.next_network is not None:
            stem += f"-{self.next_network.fingerprint[:8]}"
        shards, make = -(-count // size), partial(_make_shard, self, size)
        metadata = {"seed": self.seed, "guide": self.guide.fingerprint}
        return make_shards(folder / stem, shards, make, SHARD_KIND, workers, cluster, **metadata)


def _make_shard(data: DataSet, size: int, index: int) -> Tensors:
    rng = keyed_rng(data.seed, data.name, index)
    situations, thorough = islice(situations_of(data, rng), size), data.source == "validation"
    if data.next_network is None and data.group_size > 1:
        examples = []
        for _, alike in groupby(situations, lambda each: (each.board, each.stake)):
            while group := list(islice(alike, data.group_size)):
                examples += targets.solve_turn_group(group)
    elif data.next_network is None:
        examples = [targets.solve_turn(situation, thorough) for situation in situations]
    elif data.street == FLOP:
        networks = ValueNetworks({TURN: data.next_network})
        examples = [targets.solve_flop(situation, networks, thorough) for situation in situations]
    else:
        examples = []
        while batch := list(islice(situations, _SITUATIONS_PER_FLOP_SAMPLE)):
            examples += targets.average_over_flops(batch, _flops(data.next_network), rng, thorough)
    return pack(examples)


def situations_of(data: DataSet, rng: np.random.Generator) -> Iterator[Situation]:
    """The data set's endless stream of unsolved situations, from `rng`."""
    if data.source == "reached":
        yield from reached_situations(data.street, data.agent, data.guide, rng, data.group_size)
    if data.source == "hard" and data.street != AUX and data.guide.by_street:
        network = data.guide.by_street[data.street]
        yield from hard_situations(data.street, network, rng, data.group_size)
    chances = EVENLY if data.source == "validation" else TOWARDS_SMALL_POTS
    while True:
        if data.street == AUX:
            yield random_preflop_situation(rng)
        elif data.group_size > 1:
            yield from random_group(data.street, rng, data.group_size)
        else:
            yield random_situation(data.street, rng, chances)
