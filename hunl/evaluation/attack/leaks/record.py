"""Playing an attack's deals on the workers, and going on from a checkpoint."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from hunl.evaluation.attack.leaks.ledger import Ledger
from hunl.evaluation.attack.leaks.lines import attack_deal
from hunl.evaluation.attack.leaks.tally import Tally
from hunl.evaluation.attack.leaks.task import Task, attacker_of, reference_of
from hunl.evaluation.play.batches import Samples, one_by_one
from hunl.evaluation.play.entrant import check_entrant
from hunl.evaluation.runs.record import Record
from hunl.runtime.workers.pool import Pool

_FEWEST_CHECKED_DEALS = 2
# Tracing spots takes further solves, which against a quick target cost more than the attack.
_FIRST_TRACED_DEALS, _THEN_ONE_IN = 30, 4


class AttackRecord(Record[Tally]):
    """The tally's `model` must be set before the first deal is drawn."""

    def __init__(self, task: Task, checkpoint: Path | None = None) -> None:
        saved = checkpoint if checkpoint and checkpoint.exists() else None
        super().__init__(Tally.read(saved) if saved else Tally(task.game.big_blind), checkpoint)
        self.task = task

    def why_not_resumable(self, pool: Pool) -> str | None:
        if self.task.target.spec and check_entrant(self.task.target, self.task.game).is_bot:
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

    def _draw(self, pool: Pool, numbers: range) -> Iterator[Samples[Ledger]]:
        task = replace(self.task, model=self.tally.model)
        return one_by_one(pool, _sampler, task, numbers, task.target.name)


def _sampler(task: Task) -> Callable[[int], Ledger]:
    attacker = attacker_of(replace(task, pilot=False))
    is_quick = not attacker.settings.assumes_sound_play
    # A pilot needs only the total.
    reference = None if task.pilot else reference_of(is_quick)

    def play(number: int) -> Ledger:
        is_traced = not is_quick or number < _FIRST_TRACED_DEALS or number % _THEN_ONE_IN == 0
        key = task.seed, task.pilot, number
        return attack_deal(attacker, reference, task.game, key, is_traced)

    return play
