"""A run's progress bar."""

import sys

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TextColumn

from hunl.reports.names import printable


class ProgressBar:
    """One line on stderr, inside a `with` block. Only a terminal or a notebook shows it."""

    def __init__(self, visible: bool) -> None:
        console, self._visible = Console(stderr=True), visible
        self._progress = Progress(
            TextColumn("{task.description}", markup=False),
            *Progress.get_default_columns()[1:],
            MofNCompleteColumn(),
            console=console,
            transient=True,
            disable=not (visible and (console.is_terminal or console.is_jupyter)),
        )
        self._task = self._progress.add_task("", visible=False)

    def __enter__(self) -> None:
        self._progress.start()

    def __exit__(self, *_: object) -> None:
        self._progress.stop()

    def say(self, text: str) -> None:
        if self._visible:
            print(printable(text), file=sys.stderr)

    def begin(self, title: str, done: int = 0, total: int | None = None) -> None:
        """Show this work in place of the last."""
        self._progress.remove_task(self._task)
        self._task = self._progress.add_task(printable(title), total=total, completed=done)

    def advance(self, units: int) -> None:
        self._progress.advance(self._task, units)
