"""Solved situations on disk, in half precision: 11 kB each."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hunl.runtime.arrays import Floats
from hunl.runtime.tensors import Tensors, read_tensors
from hunl.train.folder import SHARD_FORMAT
from hunl.train.valuenet.situations import Situation

SHARD_KIND = "solved situations"


class Example(NamedTuple):
    """A situation and the network's target for it.

    Attributes:
        situation: The board, the stake and both ranges.
        value_over_check_down: [position, hand or class], in units of the stake.
    """

    situation: Situation
    value_over_check_down: Floats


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


def read_shard(path: Path) -> Iterator[Example]:
    tensors, _ = read_tensors(path, SHARD_KIND, SHARD_FORMAT)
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
