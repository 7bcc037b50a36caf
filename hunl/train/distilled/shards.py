"""The teacher's labels on disk. They hold states and not inputs, so any network can learn them."""

import time
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.base import Agent
from hunl.agents.loading.registry import make_agent
from hunl.agents.search.base import one_thread
from hunl.agents.zoo.belief_search.agent import BeliefSearch
from hunl.agents.zoo.distilled.agent import Distilled
from hunl.game.batch.hands import ManyHands
from hunl.game.batch.rules import CARDS_PER_HAND, HIDDEN
from hunl.game.rules import Game
from hunl.game.seeds import keyed_rng
from hunl.runtime.tensors import Tensors, read_tensors, write_tensors
from hunl.runtime.workers.processes import open_pool, with_progress
from hunl.train.distilled.labelling import Episodes, Label
from hunl.train.distilled.own_ranges import OwnRanges

EPISODES_PER_SHARD, DEALS_PER_SHARD = 4, 10
CERTAIN = 255  # a probability of 1

_KIND, _FORMAT = "a teacher's labels", 1
_NO_ACTION = -1


class Source(NamedTuple):
    """One series of shards.

    Attributes:
        teacher: A spec.
        seed: The training run's.
        round: 0 for the teacher's own play, or that of the labels at a student's ranges.
        student: That student's weights.
    """

    teacher: str
    seed: int
    round: int = 0
    student: Path | None = None


def make_shards(
    folder: Path, source: Source, count: int, workers: int | None, cluster: str | None
) -> list[Path]:
    """The paths of the first `count` shards, which are made if they are missing."""
    stem = f"round-{source.round}" if source.round else "labels"
    paths = [folder / f"{stem}-{index:05}.safetensors" for index in range(count)]
    if missing := [index for index, path in enumerate(paths) if not path.exists()]:
        # A cluster's workers may not see the student's file, so they get the agent itself.
        student = Distilled(source.student) if source.student else None
        with open_pool(workers, cluster) as pool:
            made = pool.starmap(_make_shard, ((source, student, index) for index in missing))
            shown = with_progress(made, len(missing), stem)
            for index, (tensors, seconds) in zip(missing, shown, strict=True):
                write_tensors(paths[index], _KIND, _FORMAT, tensors, core_seconds=seconds)
    return paths


def read_shards(paths: list[Path]) -> tuple[ManyHands, Tensors, float]:
    """The labelled states with no hole cards, their arrays, and the core-seconds that they took.

    The arrays are `weights[state]`, `hands[state, n]` and `chances[state, n, choice]`.
    """
    shards, facts = zip(*(read_tensors(path, _KIND, _FORMAT) for path in paths), strict=True)
    longest = max(shard["lines"].shape[1] for shard in shards)
    for shard in shards:
        more = (0, 0), (0, longest - shard["lines"].shape[1])
        shard["lines"] = np.pad(shard["lines"], more, constant_values=_NO_ACTION)
    arrays = {name: np.concatenate([shard.pop(name) for shard in shards]) for name in [*shards[0]]}
    cards, lines = arrays.pop("cards"), arrays.pop("lines")
    states = ManyHands(Game(), len(cards))
    states.deal(np.arange(len(cards)), cards, arrays.pop("stacks"))
    for actions in lines.T:
        rows = np.flatnonzero(actions != _NO_ACTION)
        states.play_chips(rows, actions[rows])
    return states, arrays, sum(each["core_seconds"] for each in facts)


@lru_cache(maxsize=1)
def _built(spec: str) -> Agent:
    return make_agent(spec)


def _labels(source: Source, student: Agent | None, index: int) -> Iterator[Label]:
    teacher = _built(source.teacher)
    if student is None:
        rng = keyed_rng(source.seed, "labels", index)
        episodes = Episodes(CheckedAgent(teacher, source.teacher), rng)
        for number in range(EPISODES_PER_SHARD):
            yield from episodes.play(number % 2)
        return
    assert isinstance(teacher, BeliefSearch)
    rng, deals = keyed_rng(source.seed, "round", source.round, index), 0
    while deals < DEALS_PER_SHARD:
        with one_thread():
            labels = list(OwnRanges(teacher.subgames, student, rng).play())
        deals += bool(labels)  # at short stacks, a deal may end all-in before the flop
        yield from labels


def _make_shard(source: Source, student: Agent | None, index: int) -> tuple[Tensors, float]:
    clock = time.thread_time()
    labels = list(_labels(source, student, index))
    actions = [[action for street in label.state.history for action in street] for label in labels]
    lines = np.full((len(labels), max(map(len, actions))), _NO_ACTION, np.int32)
    cards = np.full((len(labels), CARDS_PER_HAND), HIDDEN, np.int8)
    for row, label in enumerate(labels):
        lines[row, : len(actions[row])] = actions[row]
        cards[row, 4 : 4 + len(label.state.board)] = label.state.board
    return {
        "lines": lines,
        "cards": cards,
        "stacks": np.array([label.state.game.stacks for label in labels], np.int32),
        "weights": np.array([label.weight for label in labels], np.float32),
        "hands": np.array([label.hands for label in labels], np.int16),
        "chances": np.rint([CERTAIN * label.chances for label in labels]).astype(np.uint8),
    }, time.thread_time() - clock
