"""Solved situations on disk, in half precision: 11 kB each."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hunl.game.arrays import Floats
from hunl.runtime.tensors import Tensors, read_tensors, write_tensors
from hunl.train.deepstack.situations import Situation

_KIND, _FORMAT = "solved situations", 1


class Example(NamedTuple):
    situation: Situation
    gains: Floats  # [position, hand]: counterfactual values less check-down values, in stakes


def pack(examples: Sequence[Example]) -> Tensors:
    situations = [example.situation for example in examples]
    return {
        "boards": np.array([it.board for it in situations], dtype=np.uint8),
        "stakes": np.array([it.stake for it in situations], dtype=np.int32),
        # Square roots keep the smallest weights within half precision.
        "range_roots": np.sqrt([it.ranges for it in situations]).astype(np.float16),
        "gains": np.array([example.gains for example in examples], dtype=np.float16),
    }


def write_shard(path: Path, packed: Tensors, **facts: Any) -> None:
    write_tensors(path, _KIND, _FORMAT, packed, **facts)


def read_shard(path: Path) -> Iterator[Example]:
    tensors, _ = read_tensors(path, _KIND, _FORMAT)
    ranges = tensors["range_roots"].astype(np.float32) ** 2
    ranges /= ranges.sum(axis=2, keepdims=True)
    for board, stake, weights, gains in zip(
        tensors["boards"].tolist(),
        tensors["stakes"].tolist(),
        ranges,
        tensors["gains"],
        strict=True,
    ):
        yield Example(Situation(tuple(board), stake, weights), gains.astype(np.float32))


def shard_facts(path: Path) -> dict[str, Any]:
    return read_tensors(path, _KIND, _FORMAT)[1]
