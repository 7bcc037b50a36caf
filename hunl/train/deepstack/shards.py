"""Solved situations on disk, in half precision: 11 kB each."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hunl.runtime.arrays import Floats
from hunl.runtime.tensors import Tensors, read_tensors, write_tensors
from hunl.train.deepstack.situations import Situation

_KIND, _FORMAT = "solved situations", 1


class Example(NamedTuple):
    """A situation and the network's target for it.

    Attributes:
        situation: The board, the stake and both ranges.
        value_over_check_down: [position, hand or class], in units of the stake.
    """

    situation: Situation
    value_over_check_down: Floats

    @property
    def gains(self) -> Floats:
        """The first release's name for `value_over_check_down`, and its key in a shard."""
        return self.value_over_check_down


def pack(examples: Sequence[Example]) -> Tensors:
    """The arrays of a shard."""
    situations = [example.situation for example in examples]
    return {
        "boards": np.array([situation.board for situation in situations], dtype=np.uint8),
        "stakes": np.array([situation.stake for situation in situations], dtype=np.int32),
        # Square roots keep the smallest weights within half precision.
        "range_roots": np.sqrt([situation.ranges for situation in situations]).astype(np.float16),
        "gains": np.array(
            [example.value_over_check_down for example in examples], dtype=np.float16
        ),
    }


def write_shard(path: Path, packed: Tensors, **facts: Any) -> None:
    write_tensors(path, _KIND, _FORMAT, packed, **facts)


def read_shard(path: Path) -> Iterator[Example]:
    tensors, _ = read_tensors(path, _KIND, _FORMAT)
    ranges = tensors["range_roots"].astype(np.float32) ** 2
    ranges /= ranges.sum(axis=2, keepdims=True)
    for board, stake, weights, targets in zip(
        tensors["boards"].tolist(),
        tensors["stakes"].tolist(),
        ranges,
        tensors["gains"],
        strict=True,
    ):
        yield Example(Situation(tuple(board), stake, weights), targets.astype(np.float32))


def shard_facts(path: Path) -> dict[str, Any]:
    """How it was made: its `seed`, its `core_seconds` and, if it is from self-play, its `guide`."""
    return read_tensors(path, _KIND, _FORMAT)[1]
