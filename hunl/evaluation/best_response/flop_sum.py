"""A best response's values summed over the flops, with the checkpoint that a run resumes from."""

import time
from functools import lru_cache
from itertools import combinations
from pathlib import Path

import numpy as np

from hunl.evaluation.best_response.task import Task
from hunl.game.cards import NUM_CARDS
from hunl.reports.names import printable
from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.folders import FolderTakenError
from hunl.runtime.tensors import read_tensors, write_tensors
from hunl.runtime.throttle import Throttled
from hunl.runtime.workers.pool import Pool
from hunl.runtime.workers.processes import with_progress
from hunl.solver.best_response import BestResponse
from hunl.solver.symmetry import distinct_flops

_KIND, _FORMAT = "a best response's progress", 1
_FLOPS_PER_GROUP, _CARDS_PER_GROUP = 13, 3
_SAVE_EVERY_SECONDS = 2.0


class FlopSum:
    """What betting on the flop adds to the responder's values, over the flops taken so far.

    The first group of flops is always computed anew, in this process. Comparing it with the
    checkpoint's first group shows whether the agent still plays as it did when the run began.

    Args:
        task: The best response to compute.
        suit_symmetric: Whether one flop may stand for all that differ from it only in suits.
        checkpoint: The file to resume from and to save to, or None to keep nothing.

    Raises:
        FolderTakenError: If the checkpoint is that of an agent that played differently.
        ValueError: If the checkpoint is damaged.
    """

    def __init__(self, task: Task, suit_symmetric: bool, checkpoint: Path | None) -> None:
        began = time.monotonic()
        self.task = task
        self._suit_symmetric, self._checkpoint = suit_symmetric, checkpoint
        deals = task.spot_deals(_response(task).cards_due)
        self._groups = flop_groups(suit_symmetric) if deals is None else _in_groups(deals)
        self._first = _response(task).gains(*self._groups[0])
        # The gains leave out the first street, which in the smallest games is all there is.
        self._first_chips = _response(task).chips(self._first, suit_symmetric)
        self._total, self._groups_done = self._first, 1
        self.seconds = time.monotonic() - began
        if checkpoint and checkpoint.exists():
            self._resume(checkpoint)

    @property
    def flops(self) -> int:
        """How many flops, or from a spot how many next cards, the finished sum has."""
        return sum(len(flops) for flops, _ in self._groups)

    def finish(self, pool: Pool, progress: bool) -> tuple[float, float]:
        """Add the remaining flops. Returns the chips that the response wins in each position."""
        began, remaining = time.monotonic() - self.seconds, self._groups[self._groups_done :]
        values = pool.starmap(_value_over_check_down, ((self.task, *group) for group in remaining))
        if progress:
            values = with_progress(values, len(remaining), printable(self.task.entrant.name))
        saving = Throttled(_SAVE_EVERY_SECONDS)
        for value in values:
            self._total, self._groups_done = self._total + value, self._groups_done + 1
            self.seconds = time.monotonic() - began
            saving.do(self._save)
        self._save()
        chips = _response(self.task).chips(self._total, self._suit_symmetric)
        self.seconds = time.monotonic() - began
        return chips

    def _resume(self, checkpoint: Path) -> None:
        tensors, facts = read_tensors(checkpoint, _KIND, _FORMAT)
        first = tensors["first"]
        if first.shape != self._first.shape or not np.allclose(first, self._first, atol=1e-3):
            why = f"holds flops of {self.task.entrant.name!r} that now come out otherwise"
            raise FolderTakenError(checkpoint.parents[1], why)
        saved_chips = facts.get("first_chips", self._first_chips)
        if not np.allclose(saved_chips, self._first_chips, atol=1e-3):
            why = f"holds a result of {self.task.entrant.name!r} that now comes out otherwise"
            raise FolderTakenError(checkpoint.parents[1], why)
        self._total, self._groups_done = tensors["gains"], facts["parts"]
        self.seconds = facts["seconds"]

    def _save(self) -> None:
        if self._checkpoint:
            tensors = {"gains": self._total, "first": self._first}
            facts = {"parts": self._groups_done, "seconds": self.seconds}
            chips = list(map(float, self._first_chips))
            write_tensors(self._checkpoint, _KIND, _FORMAT, tensors, first_chips=chips, **facts)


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


def _value_over_check_down(task: Task, flops: Ints, copies: Ints) -> Floats:
    """What a worker runs for one group of flops."""
    return _response(task).gains(flops, copies)


@lru_cache(maxsize=1)
def _response(task: Task) -> BestResponse:
    """Cached, so that a worker builds the pre-flop trees once and not for each group."""
    return task.response(task.agent().policy)
