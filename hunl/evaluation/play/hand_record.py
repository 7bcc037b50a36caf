"""A cell's hands so far: its checkpoint, and the hand log that is kept in step with it.

The log only grows. The checkpoint is replaced whole and says how much of the log it covers, so
whatever a killed run wrote beyond that is cut off and played again.
"""

from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from hunl.evaluation.estimators.fitted_values import REFIT_EVERY
from hunl.evaluation.play.batches import in_batches
from hunl.evaluation.play.duplicate import Batch, Cell
from hunl.evaluation.play.sessions import play_samples
from hunl.evaluation.play.tally import Tally
from hunl.evaluation.runs.record import Record
from hunl.histories.acpc import format_header, format_score
from hunl.runtime.atomic import writing
from hunl.runtime.workers.pool import Pool

_FEWEST_CHECKED_PAIRS = REFIT_EVERY + 2  # AIVAT's fitted weights act only after the first fit
_LONGEST_LINE = 1 << 20  # bytes; a raise war with deep stacks is long


class HandRecord(Record[Tally]):
    """Without paths it is kept in memory alone. A pilot has a checkpoint, but no log."""

    def __init__(self, cell: Cell, checkpoint: Path | None = None, log: Path | None = None) -> None:
        is_saved = checkpoint is not None and checkpoint.exists()
        tally = Tally.read(checkpoint) if checkpoint and is_saved else _blank(cell)
        super().__init__(tally, checkpoint)
        self._cell, self._log = cell, log
        if log and tally.log_bytes > (log.stat().st_size if log.exists() else 0):
            raise ValueError(f"{log} has lost hands; without {checkpoint}, they are played again")
        if tally.big_blind != cell.game.big_blind or not self._log_ends_as_saved():
            raise ValueError(
                f"{checkpoint} or its log is damaged; without that file, its hands are played again"
            )

    def why_not_resumable(self, pool: Pool) -> str | None:
        # A bot need not repeat itself, and its calls may cost money. The settings hold the digests
        # of what a spec names, but nothing else would show that an object has changed.
        if self.tally.fresh_deals and self._cell.agent.spec and self._cell.opponent.spec:
            return None
        again, hands = _blank(self._cell), []
        fewest = -(-2 * _FEWEST_CHECKED_PAIRS // (self._cell.session or 2))
        for batch in self._play(pool, range(self._samples_to_check(fewest))):
            again.add(batch)
            hands += batch.log
        if self._log_begins_with(hands) and self.tally.begins_with(again):
            return None
        first, second = self._cell.names
        return (
            f"holds hands of {first!r} and {second!r} that now come out otherwise (an agent or "
            "hunl has changed; a bot that does not repeat itself resumes only where specs name "
            "both agents)"
        )

    def extend(self, count: int, pool: Pool, after_batch: Callable[[Any], None]) -> None:
        tally = self.tally
        if self._log:
            with writing(self._log):
                self._log.parent.mkdir(exist_ok=True)
                with self._log.open("ab") as log:
                    log.truncate(tally.log_bytes)
        if not tally.log_bytes:
            header = format_header(self._cell.game, self._cell.seed)
            tally.log_bytes = self._append(header.splitlines())
        super().extend(count, pool, after_batch)
        won = round(2 * sum(tally.chips))
        self._append([format_score(self._cell.names, (won, -won))])

    def _draw(self, pool: Pool, numbers: range) -> Iterator[Batch]:
        for batch in self._play(pool, numbers):
            # The log is written first, so that the pairs before a failed write are still saved.
            batch.log_bytes = self._append(batch.log)
            self._append(batch.unscored)  # beyond the checkpoint, so a resumed run replaces them
            yield batch

    def _play(self, pool: Pool, numbers: range) -> Iterator[Batch]:
        cell = self._cell
        return in_batches(pool, play_samples, cell, numbers, cell.names, cell.at_once)

    def _log_begins_with(self, hands: list[str]) -> bool:
        if not self._log or not hands:
            return True
        with self._log.open("rb") as log:
            logged = islice((line for line in log if line.startswith(b"STATE")), len(hands))
            return b"".join(logged) == _encoded(hands)

    def _log_ends_as_saved(self) -> bool:
        """Whether the log, cut back to the checkpoint, ends with the last saved hand."""
        if not self._log or not len(self.tally):
            return True
        start = max(self.tally.log_bytes - _LONGEST_LINE, 0)
        with self._log.open("rb") as log:
            log.seek(start)
            end = log.read(max(self.tally.log_bytes - start, 0))
        last_hand = b"STATE:%d:" % (self.tally.hands - 1)
        return end.endswith(b"\n") and end.splitlines()[-1].startswith(last_hand)

    def _append(self, lines: list[str]) -> int:
        """Add lines to the log. Returns the number of bytes."""
        if self._log is None:
            return 0
        with writing(self._log), self._log.open("ab") as log:
            return log.write(_encoded(lines))


def _blank(cell: Cell) -> Tally:
    return Tally(cell.game.big_blind, cell.session)


def _encoded(lines: list[str]) -> bytes:
    return "".join(line + "\n" for line in lines).encode()
