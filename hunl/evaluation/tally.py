"""Playing one cell to its end: logging its hands, showing progress and adding up."""

from contextlib import ExitStack
from dataclasses import dataclass, field

import numpy as np
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TextColumn

from hunl.evaluation.duplicate import Cell
from hunl.evaluation.fitted_values import RunningFit
from hunl.evaluation.folder import RunFolder
from hunl.evaluation.formats import printable
from hunl.evaluation.workers import play_batches
from hunl.game.arrays import Ints
from hunl.processes import Pool


@dataclass
class Tally:
    """The batches of a cell together, with one final estimate for each pair."""

    estimates: list[float] = field(default_factory=list)
    chips: list[float] = field(default_factory=list)
    actions: Ints = field(default_factory=lambda: np.zeros((2, 4, 3), dtype=np.int64))
    seconds: float = 0.0


def play_cell(
    cell: Cell,
    pairs: int,
    pool: Pool,
    bar: Progress,
    title: str,
    folder: RunFolder | None = None,
) -> Tally:
    tally, fit = Tally(), RunningFit(cell.game.big_blind)
    task = bar.add_task(printable(title), total=2 * pairs)
    with ExitStack() as stack:
        log = stack.enter_context(folder.open_log(cell)) if folder else None
        for batch in play_batches(pool, cell, pairs):
            if log:
                log.write(batch.log)
            if batch.failure:
                raise batch.failure
            tally.estimates += map(fit.correct, batch.estimates)
            tally.chips += batch.chips
            tally.actions += batch.actions
            tally.seconds += batch.seconds
            bar.advance(task, len(batch.log))
        if log:
            log.write_score(round(2 * sum(tally.chips)))
    bar.remove_task(task)
    return tally


def progress_bar(visible: bool) -> Progress:
    console = Console(stderr=True)
    return Progress(
        TextColumn("{task.description}", markup=False),
        *Progress.get_default_columns()[1:],
        MofNCompleteColumn(),
        console=console,
        transient=True,
        disable=not (visible and (console.is_terminal or console.is_jupyter)),
    )
