"""A best response's values summed over the flops, with the checkpoint that a run resumes from."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hunl.evaluation.best_response.task import Task
from hunl.evaluation.play.batches import Samples, one_by_one
from hunl.evaluation.runs.record import Record
from hunl.game.cards import NUM_CARDS
from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.tensors import read_tensors, write_tensors
from hunl.runtime.workers.pool import Pool
from hunl.solver.best_response import BestResponse
from hunl.solver.symmetry import distinct_flops

_KIND, _FORMAT = "a best response's progress", 1
_FLOPS_PER_GROUP, _CARDS_PER_GROUP = 13, 3


class Flops(NamedTuple):
    """The flops, or from a spot the next cards, over which `task` is summed.

    If `suit_symmetric`, one flop stands for all that differ from it only in suits.
    """

    task: Task
    suit_symmetric: bool

    def groups(self) -> list[tuple[Ints, Ints]]:
        return _prepared(self)[1]

    def gains(self, group: int) -> Floats:
        """What betting on the flops of this group adds to the responder's values."""
        response, groups = _prepared(self)
        return response.gains(*groups[group])

    def chips(self, gains: Floats) -> tuple[float, float]:
        """What the response wins in each position."""
        return _prepared(self)[0].chips(gains, self.suit_symmetric)


@dataclass
class FlopTally:
    """The gains of the first `groups`, added up.

    Attributes:
        first: Those of the first group, which show whether the agent still plays as it did.
        first_chips: With the first street, which in the smallest games is all there is.
    """

    first: Floats
    first_chips: list[float]
    seconds: float
    total: Floats | float = 0.0
    groups: int = 0
    core_seconds: float = 0.0

    @classmethod
    def begun(cls, flops: Flops) -> "FlopTally":
        """Computes the first group here. Raises ValueError if its tree is too large."""
        began, first = time.monotonic(), flops.gains(0)
        return cls(first, list(map(float, flops.chips(first))), time.monotonic() - began)

    def __len__(self) -> int:
        return self.groups

    def add(self, batch: Samples[Floats]) -> None:
        self.total, self.groups = sum(batch.items, self.total), self.groups + len(batch)

    def write(self, path: Path) -> None:
        tensors = {"gains": np.asarray(self.total), "first": self.first}
        metadata = {"parts": self.groups, "seconds": self.seconds, "first_chips": self.first_chips}
        write_tensors(path, _KIND, _FORMAT, tensors, **metadata)


class FlopRecord(Record[FlopTally]):
    """A sample is a group of flops. `begun` is the tally that the agent's play gives now."""

    def __init__(self, flops: Flops, begun: FlopTally, checkpoint: Path | None) -> None:
        super().__init__(replace(begun), checkpoint)
        self._flops, self._begun = flops, begun
        if checkpoint and checkpoint.exists():
            tensors, saved = read_tensors(checkpoint, _KIND, _FORMAT)
            first = tensors["first"], saved.get("first_chips", begun.first_chips)
            self.tally = FlopTally(*first, saved["seconds"], tensors["gains"], saved["parts"])

    def why_not_resumable(self, pool: Pool) -> str | None:
        was, now = (np.append(it.first, it.first_chips) for it in (self.tally, self._begun))
        if was.shape == now.shape and np.allclose(was, now, atol=1e-3):
            return None
        return f"holds results of {self._flops.task.entrant.name!r} that now come out otherwise"

    def _draw(self, pool: Pool, numbers: range) -> Iterator[Samples[Floats]]:
        if 0 in numbers:
            yield Samples([self._begun.first])
            numbers = numbers[1:]
        yield from one_by_one(pool, _sampler, self._flops, numbers, self._flops.task.entrant.name)


def flop_groups(suit_symmetric: bool) -> list[tuple[Ints, Ints]]:
    """The workers' tasks: a few flops each, with the number of flops that each one stands for.

    The groups do not depend on the number of workers, so neither does the rounding of their sum.
    """
    if suit_symmetric:
        return _in_groups(distinct_flops().distinct, distinct_flops().copies)
    return _in_groups(np.array(list(combinations(range(NUM_CARDS), 3))))


def _in_groups(deals: Ints, copies: Ints | None = None) -> list[tuple[Ints, Ints]]:
    """Without any deal, one empty group."""
    copies = np.ones(len(deals), np.int64) if copies is None else copies
    size = _FLOPS_PER_GROUP if deals.shape[1] > 1 else _CARDS_PER_GROUP
    starts = range(0, max(len(deals), 1), size)
    return [(deals[start : start + size], copies[start : start + size]) for start in starts]


def _sampler(flops: Flops) -> Callable[[int], Floats]:
    return flops.gains


@lru_cache(maxsize=1)
def _prepared(flops: Flops) -> tuple[BestResponse, list[tuple[Ints, Ints]]]:
    """Cached, so that a worker builds the pre-flop trees once and not for each group."""
    response = flops.task.response(flops.task.agent().policy)
    deals = flops.task.spot_deals(response.cards_due)
    return response, flop_groups(flops.suit_symmetric) if deals is None else _in_groups(deals)
