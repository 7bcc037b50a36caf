"""The teacher's labels on disk. They hold states and not inputs, so any network can learn them."""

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
from hunl.game.batch.hands import ManyHands
from hunl.game.batch.rules import CARDS_PER_HAND, HIDDEN
from hunl.game.rules import Game
from hunl.game.seeds import keyed_rng
from hunl.runtime.tensors import Tensors, read_tensors
from hunl.train.distilled.labelling import Episodes, Label
from hunl.train.distilled.own_ranges import OwnRanges
from hunl.train.folder import SHARD_FORMAT

EPISODES_PER_SHARD, DEALS_PER_SHARD = 4, 10
CERTAIN = 255  # a probability of 1
SHARD_KIND = "a teacher's labels"

_NO_ACTION = -1


class Source(NamedTuple):
    """One series of shards.

    Attributes:
        teacher: A spec.
        seed: The training run's.
        round: 0 for the teacher's own play, or that of the labels at a student's ranges.
        student: That student.
    """

    teacher: str
    seed: int
    round: int = 0
    student: Agent | None = None

    def _labels(self, index: int) -> Iterator[Label]:
        teacher = _built(self.teacher)
        if self.student is None:
            rng = keyed_rng(self.seed, "labels", index)
            episodes = Episodes(CheckedAgent(teacher, self.teacher), rng)
            for number in range(EPISODES_PER_SHARD):
                yield from episodes.play(number % 2)
            return
        assert isinstance(teacher, BeliefSearch)
        rng, deals = keyed_rng(self.seed, "round", self.round, index), 0
        while deals < DEALS_PER_SHARD:
            with one_thread():
                labels = list(OwnRanges(teacher.subgames, self.student, rng).play())
            deals += bool(labels)  # at short stacks, a deal may end all-in before the flop
            yield from labels

    def shard(self, index: int) -> Tensors:
        labels = list(self._labels(index))
        actions = [
            [action for street in label.state.history for action in street] for label in labels
        ]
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
        }


def read_shards(paths: list[Path]) -> tuple[ManyHands, Tensors, float]:
    """The labelled states with no hole cards, their arrays, and the core-seconds that they took.

    The arrays are `weights[state]`, `hands[state, n]` and `chances[state, n, choice]`.
    """
    shards, metadata = zip(
        *(read_tensors(path, SHARD_KIND, SHARD_FORMAT) for path in paths), strict=True
    )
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
    return states, arrays, sum(each["core_seconds"] for each in metadata)


@lru_cache(maxsize=1)
def _built(spec: str) -> Agent:
    return make_agent(spec)
