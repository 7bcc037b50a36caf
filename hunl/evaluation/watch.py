"""Showing a run while it goes: a progress bar, and curves for TensorBoard."""

import sys
from collections.abc import Callable, Mapping
from typing import Self

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TextColumn

from hunl.evaluation.duplicate import Batch
from hunl.evaluation.folder import RunFolder
from hunl.evaluation.formats import printable
from hunl.evaluation.pace import Pace
from hunl.evaluation.record import Record, Throttled
from hunl.evaluation.results import Report, Result
from hunl.processes import Pool

_CURVE_SECONDS = 10.0


class Watch:
    """`finished` holds the results so far, by the cells' numbers."""

    def __init__(
        self, visible: bool, folder: RunFolder | None, finished: Mapping[int, Result]
    ) -> None:
        console = Console(stderr=True)
        self._bar = Progress(
            TextColumn("{task.description}", markup=False),
            *Progress.get_default_columns()[1:],
            MofNCompleteColumn(),
            console=console,
            transient=True,
            disable=not (visible and (console.is_terminal or console.is_jupyter)),
        )
        self._visible = visible
        self._folder = folder
        self._finished = finished
        self._curves = Throttled(_CURVE_SECONDS)

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.stop()

    def announce(self, saved_hands: int) -> None:
        if self._visible and self._folder and saved_hands:
            where = printable(str(self._folder.name))
            print(f"Going on from the {saved_hands:,} hands in {where}", file=sys.stderr)

    def play(
        self,
        record: Record,
        pairs: int,
        pool: Pool,
        title: str,
        pace: Pace,
        reported: tuple[int, Callable[[], Result]] | None = None,
    ) -> None:
        """`reported` is the cell's number and its result so far. A pilot has neither."""
        tally = record.tally
        task = self._bar.add_task(printable(title), total=2 * pairs, completed=2 * tally.pairs)

        def write_curves() -> None:
            if self._folder and reported and tally.pairs:
                number, result = reported
                self._folder.write_curves(Report.of({**self._finished, number: result()}.values()))

        def show(batch: Batch) -> None:
            self._bar.update(task, completed=2 * tally.pairs)
            pace.add(batch, tally.pairs)
            self._curves.do(write_curves)

        record.play_to(pairs, pool, show)
        self._bar.remove_task(task)
