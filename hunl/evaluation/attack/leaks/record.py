"""Playing an attack's deals on the workers, and going on from a checkpoint."""

import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from hunl.agents.base import AgentError
from hunl.evaluation.attack.leaks.lines import attack_deal
from hunl.evaluation.attack.leaks.tally import Batch, Tally
from hunl.evaluation.attack.leaks.task import Task, attacker_of, reference_of
from hunl.evaluation.play.batches import in_batches
from hunl.evaluation.play.entrant import is_bot
from hunl.evaluation.runs.record import Record
from hunl.runtime.workers.pool import Pool

_FEWEST_CHECKED_DEALS = 2
# Tracing spots takes further solves, which against a quick target cost more than the attack.
_FIRST_TRACED_DEALS, _THEN_ONE_IN = 30, 4


class AttackRecord(Record[Batch, Tally]):
    """The tally's `model` must be set before the first deal is drawn."""

    def __init__(self, task: Task, checkpoint: Path | None = None) -> None:
        saved = checkpoint if checkpoint and checkpoint.exists() else None
        super().__init__(Tally.read(saved) if saved else Tally(task.game.big_blind), checkpoint)
        self.task = task

    def why_not_resumable(self, pool: Pool) -> str | None:
        if self.task.target.spec and is_bot(self.task.target, self.task.game):
            return None  # as in a match
        again = Tally(self.task.game.big_blind)
        for batch in self._draw(pool, range(self._samples_to_check(_FEWEST_CHECKED_DEALS))):
            again.add(batch)
        if np.allclose(again.samples(), self.tally.samples()[: len(again)], rtol=1e-4, atol=0.1):
            return None
        return (
            f"holds deals of the attack on {self.task.target.name!r} that now come out otherwise "
            "(the agent or hunl has changed, this processor rounds differently, or a bot that does "
            "not repeat itself is not named by a spec)"
        )

    def _draw(self, pool: Pool, numbers: range) -> Iterator[Batch]:
        task = replace(self.task, model=self.tally.model)
        return in_batches(pool, play_deals, task, numbers, [task.target.name])


def play_deals(task: Task, numbers: range) -> Batch:
    """If the target fails, the batch holds the deals that were finished."""
    batch, attacker = Batch(), attacker_of(replace(task, pilot=False))
    is_quick = not attacker.settings.assumes_sound_play
    # A pilot needs only the total.
    reference = None if task.pilot else reference_of(is_quick)
    started = time.process_time()
    try:
        for number in numbers:
            is_traced = not is_quick or number < _FIRST_TRACED_DEALS or number % _THEN_ONE_IN == 0
            key = task.seed, task.pilot, number
            batch.ledgers.append(attack_deal(attacker, reference, task.game, key, is_traced))
    except AgentError as failure:
        batch.failure = failure
    batch.seconds = time.process_time() - started
    return batch
