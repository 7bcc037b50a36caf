"""Showing a run while it goes: a progress bar, and curves for TensorBoard."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Self

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TextColumn

from hunl.evaluation.runs.duration import DurationCheck
from hunl.evaluation.runs.folder import RunFolder
from hunl.evaluation.runs.record import Batch, Record
from hunl.reports.names import printable
from hunl.results.report import Report
from hunl.results.rows import Row
from hunl.runtime.throttle import Throttled
from hunl.runtime.workers.pool import Pool

_CURVE_SECONDS = 10.0


class Watch:
    """`finished` holds the results so far, by the numbers of their measurements."""

    def __init__(
        self,
        visible: bool,
        folder: RunFolder | None,
        finished: Mapping[int, Row],
        after_batch: Callable[[], None] = lambda: None,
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
        self._after_batch = after_batch
        self._curves = Throttled(_CURVE_SECONDS)

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.stop()

    def announce(self, saved: str) -> None:
        """Say that the run goes on from what is `saved`, if anything is."""
        if self._visible and self._folder and saved:
            where = printable(str(self._folder.name))
            print(f"Going on from the {saved} in {where}", file=sys.stderr)

    @contextmanager
    def showing(self, title: str) -> Iterator[Callable[[str], None]]:
        """Gives a function that shows, after `title`, what is being done."""
        task = self._bar.add_task("", total=None, visible=False)

        def show(doing: str) -> None:
            self._bar.update(task, description=printable(f"{title} ({doing})"), visible=True)

        yield show
        self._bar.remove_task(task)

    def extend(
        self,
        record: Record[Any, Any],
        count: int,
        pool: Pool,
        title: str,
        duration: DurationCheck,
        reported: tuple[int, Callable[[], Row]] | None = None,
    ) -> None:
        """`reported` is the measurement's number and its result so far. A pilot has neither."""
        tally, units = record.tally, duration.size.per_sample
        task = self._bar.add_task(
            printable(title), total=units * count, completed=units * len(tally)
        )

        def write_curves() -> None:
            if self._folder and reported and len(tally):
                number, result = reported
                self._folder.write_curves(Report.of({**self._finished, number: result()}.values()))

        def show(batch: Batch) -> None:
            self._bar.update(task, completed=units * len(tally))
            duration.add(batch, len(tally))
            self._curves.do(write_curves)
            self._after_batch()

        record.extend(count, pool, show)
        self._bar.remove_task(task)
