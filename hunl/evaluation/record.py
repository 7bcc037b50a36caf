"""Playing a cell on from where it stopped, and keeping its log and its checkpoint in step.

The log only grows. The checkpoint is replaced whole and says how much of the log it covers, so
whatever a killed run wrote beyond that is cut off and played again.
"""

import time
from collections.abc import Callable
from itertools import islice
from pathlib import Path

from hunl.atomic import writing
from hunl.evaluation.duplicate import Batch, Cell
from hunl.evaluation.fitted_values import REFIT_EVERY
from hunl.evaluation.tally import Tally
from hunl.evaluation.workers import play_batches
from hunl.game.histories.acpc import format_header, format_score
from hunl.processes import Pool

_CHECKPOINT_SECONDS = 1.0
_CHECK_CORE_SECONDS = 1.0
_MOST_CHECKED_PAIRS = 500
_FEWEST_CHECKED_PAIRS = REFIT_EVERY + 2  # AIVAT's fitted weights act only after the first fit
_LONGEST_LINE = 1 << 20  # bytes; a raise war with deep stacks is long


class Throttled:
    """Does a chore at most every `seconds`, and for at most a fiftieth of the time."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._due = time.monotonic() + seconds

    def do(self, chore: Callable[[], None]) -> None:
        started = time.monotonic()
        if started >= self._due:
            chore()
            self._due = started + max(self._seconds, 50 * (time.monotonic() - started))


class Record:
    """What a run has of one cell. Without paths it is kept in memory alone."""

    def __init__(self, cell: Cell, checkpoint: Path | None = None, log: Path | None = None) -> None:
        self.cell = cell
        self._checkpoint, self._log = checkpoint, log
        self._is_whole = True  # false while Ctrl-C would leave a batch half added
        saved = checkpoint and checkpoint.exists() and Tally.read(checkpoint)
        self.tally = saved or Tally(cell.game.big_blind)
        if log and self.tally.log_bytes > (log.stat().st_size if log.exists() else 0):
            raise ValueError(f"{log} has lost hands; without {checkpoint}, they are played again")
        if self.tally.big_blind != cell.game.big_blind or not self._log_ends_as_saved():
            raise ValueError(
                f"{checkpoint} or its log is damaged; without that file, its hands are played again"
            )

    def plays_as_before(self, pool: Pool) -> bool:
        """Whether the first pairs come out as they were saved: their hands, chips and estimates.

        No setting shows a change inside an agent object, in a file that it opens by itself, or
        in hunl's own code.
        """
        saved, again = self.tally, Tally(self.cell.game.big_blind)
        affordable = int(saved.pairs * _CHECK_CORE_SECONDS / max(saved.core_seconds, 1e-3))
        count = min(max(affordable, _FEWEST_CHECKED_PAIRS), saved.pairs, _MOST_CHECKED_PAIRS)
        hands = []
        for batch in play_batches(pool, self.cell, range(count)):
            again.add(batch)
            hands += batch.log
        if self._log and hands:
            with self._log.open("rb") as log:
                logged = islice((line for line in log if line.startswith(b"STATE")), len(hands))
                if b"".join(logged) != _encoded(hands):
                    return False
        return saved.begins_with(again)

    def play_to(self, pairs: int, pool: Pool, after_batch: Callable[[Batch], None]) -> None:
        tally, checkpoints = self.tally, Throttled(_CHECKPOINT_SECONDS)
        began = time.perf_counter() - tally.seconds
        if self._log:
            with writing(self._log):
                self._log.parent.mkdir(exist_ok=True)
                with self._log.open("ab") as log:
                    log.truncate(tally.log_bytes)
        if not tally.log_bytes:
            header = format_header(self.cell.game, self.cell.seed)
            tally.log_bytes = self._append(header.splitlines())
        try:
            for batch in play_batches(pool, self.cell, range(tally.pairs, pairs)):
                # The log comes first, so that the pairs before a failed write are still saved.
                size = self._append(batch.log)
                self._is_whole = False
                tally.add(batch)
                tally.log_bytes += size
                tally.seconds = time.perf_counter() - began
                self._is_whole = True
                checkpoints.do(self._save)
                after_batch(batch)
        finally:
            self._save()
        won = round(2 * sum(tally.chips))
        self._append([format_score(self.cell.names, (won, -won))])

    def _log_ends_as_saved(self) -> bool:
        """Whether the log, cut back to the checkpoint, ends with the last saved hand."""
        if not self._log or not self.tally.pairs:
            return True
        start = max(self.tally.log_bytes - _LONGEST_LINE, 0)
        with self._log.open("rb") as log:
            log.seek(start)
            end = log.read(max(self.tally.log_bytes - start, 0))
        last_hand = b"STATE:%d:" % (2 * self.tally.pairs - 1)
        return end.endswith(b"\n") and end.splitlines()[-1].startswith(last_hand)

    def _save(self) -> None:
        if self._checkpoint and self._is_whole:
            self.tally.write(self._checkpoint)

    def _append(self, lines: list[str]) -> int:
        """Add lines to the log. Returns the number of bytes."""
        if self._log is None:
            return 0
        with writing(self._log), self._log.open("ab") as log:
            return log.write(_encoded(lines))


def _encoded(lines: list[str]) -> bytes:
    return "".join(line + "\n" for line in lines).encode()
