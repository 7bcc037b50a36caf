"""The run folder: settings, checkpoints, logs, tables, charts, a page and TensorBoard events."""

import json
import shlex
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hunl.evaluation.runs import migration
from hunl.evaluation.runs.measurement import Measurement
from hunl.evaluation.runs.settings import (
    Settings,
    first_difference,
    in_words,
    require_whole,
    typed,
)
from hunl.reports.charts.files import Chart, stacked_png
from hunl.reports.formats import table_files
from hunl.reports.page import report_page
from hunl.reports.table import Style
from hunl.reports.tables import tables
from hunl.results.caveats import DUST
from hunl.results.report import Report
from hunl.runtime.arrays import Floats
from hunl.runtime.atomic import clear_partials, write_whole
from hunl.runtime.folders import FolderTakenError, locked, require_unused

Kinds = Iterable[type[Measurement[Any]]]

_SETTINGS_FORMAT, _RESULTS_FORMAT = 3, 2


class RunFolder:
    """A run's measurements are numbered from 1, in the order in which they are made."""

    def __init__(self, path: Path) -> None:
        self.name = path  # for messages
        self.path = path.absolute()  # an agent may change the current folder
        self._board = self.path / "tensorboard"
        self._drawn: dict[tuple[Path, str], Floats] = {}  # what TensorBoard has been sent

    def checkpoint(self, number: int, suffix: str = "") -> Path:
        return self.path / "checkpoints" / f"{number:02}{suffix}.safetensors"

    def saved_settings(self) -> Settings:
        """Empty for a new or empty folder. Raises FolderTakenError if it is no run to resume."""
        if not (self.path / "settings.json").exists():
            require_unused(self.path)
            return {}
        try:
            return self.read_settings()
        except ValueError as error:
            raise FolderTakenError(self.name, f"cannot be resumed, as {error}") from None

    def check(self, settings: Settings) -> None:
        """Raises FolderTakenError unless the folder is new, empty or of these settings."""
        saved = self.saved_settings()
        if saved and (change := first_difference(saved, migration.as_recorded(settings, saved))):
            raise FolderTakenError(self.name, f"holds a run with other settings ({change})")

    @contextmanager
    def claim(self, settings: Settings) -> Iterator[None]:
        self.check(settings)
        with locked(self.path):
            self.check(settings)
            yield

    def begin(self, settings: Settings) -> None:
        """The first change to a claimed folder. It clears what a killed run left half written."""
        clear_partials(self.path)
        migration.remove_old_events(self._board)
        self._write_settings(settings, False)

    def finish(
        self, settings: Settings, report: Report, style: Style, runs: Sequence[Settings] = ()
    ) -> None:
        """A run is unfinished until all its files exist. `runs` are those that a report merges."""
        self.write_tables(report, style)
        self.write_pictures(report, style, runs)
        self._write_settings(settings, True)

    def read_settings(self) -> Settings:
        """Raises ValueError if they are missing, damaged or of a later hunl."""
        path = self.path / "settings.json"
        if not path.is_file():
            raise ValueError(f"{str(self.name)!r} is not a run folder: it has no settings.json")
        stored = _read_json(path, migration.FIRST_FORMAT, _SETTINGS_FORMAT)
        with _blaming(path, ValueError):
            settings = migration.upgraded_settings(stored)
            require_whole(settings)
        return settings

    def read_results(self, kinds: Kinds, strict: bool = False) -> Report:
        """Those that were finished, as they were then: a longer run may have begun since.

        `kinds` are the kinds of measurement to read, in the run's order. The results end before
        one whose checkpoint is gone, which is an error if `strict`.
        """
        if not (path := migration.results_file(self.path)).exists():
            return Report()
        content, settings, results = _read_json(path, _RESULTS_FORMAT), self.read_settings(), []
        with _blaming(path):
            content = {"warnings": []} | migration.upgraded_results(content, settings)
            stored = [(kind, row) for kind in kinds for row in content.get(kind.section, [])]
            for number, (kind, row) in enumerate(stored, 1):
                checkpoint = self.checkpoint(number)
                result = kind.restore(row, checkpoint, settings) if checkpoint.exists() else None
                if result is None:
                    if strict:
                        raise ValueError(f"{checkpoint} is missing or short: run its command again")
                    break
                if not abs(result.mbb - row["mbb"]) < DUST:
                    raise TypeError(f"row {number} is not what {checkpoint.name} gives")
                results.append(result)
            return Report.of(results, **typed(content, Report.__annotations__, ["warnings"]))

    def write_tables(self, report: Report, style: Style) -> None:
        content = report.as_dict()
        self._write_json("results.json", content)
        if report.exploitability:
            self._write_json("exploitability.json", report.section("exploitability"))
        for name, text in table_files(report, content, style):
            if text is None:
                (self.path / name).unlink(missing_ok=True)
            else:
                write_whole(self.path / name, text)

    def write_curves(self, report: Report) -> None:
        # TensorBoard takes a second to import, which only a run with a folder pays.
        from hunl.reports.tensorboard.events import write_curves

        write_curves(self._board, report, self._drawn)

    def write_pictures(self, report: Report, style: Style, runs: Sequence[Settings] = ()) -> None:
        """The charts, the page and TensorBoard's events."""
        has_charts = report.rows or report.curves or report.groups
        charts = self._write_charts(report, style) if has_charts else []
        records = [in_words(settings) for settings in (*runs, self.read_settings())]
        write_whole(self.path / "report.html", report_page(report, style, charts, records))

    def _write_charts(self, report: Report, style: Style) -> list[Chart]:
        from hunl.reports.charts.draw import draw_charts
        from hunl.reports.tensorboard.events import write_pages

        charts = draw_charts(report)
        for chart in charts:
            for kind, content in chart.files.items():
                write_whole(self.path / "charts" / f"{chart.name}.{kind}", content)
        write_whole(self.path / "chart.png", stacked_png(charts))
        if not report.is_sweep:  # its depths' own folders have the curves
            self.write_curves(report)
        write_pages(self._board, report, tables(report, style), charts)
        return charts

    def _write_settings(self, settings: Settings, finished: bool) -> None:
        content = {**settings, "command": _command(), "finished": finished}
        self._write_json("settings.json", content, _SETTINGS_FORMAT)

    def _write_json(
        self, name: str, content: dict[str, Any], version: int = _RESULTS_FORMAT
    ) -> None:
        write_whole(self.path / name, json.dumps({"format": version, **content}, indent=2) + "\n")


def _command() -> str:
    """How to redo the run. A script's arguments are left out, since they may be private."""
    program, *arguments = sys.argv or [""]
    path = Path(program)
    if path.stem == "hunl" or path.match("hunl/__main__.py"):
        return shlex.join(["hunl", *arguments])
    return f"a call from Python, in {path.name}" if path.suffix == ".py" else "a call from Python"


def _read_json(path: Path, *formats: int) -> dict[str, Any]:
    with _blaming(path, ValueError):
        content: dict[str, Any] = json.loads(path.read_bytes())
        found = content["format"]
    if found not in formats:
        raise ValueError(f"{path} has format {found!r}, and this hunl reads {formats[-1]}")
    return content


@contextmanager
def _blaming(path: Path, *errors: type[Exception]) -> Iterator[None]:
    """Turns what comes of a missing entry, or of one of a wrong type, into a ValueError."""
    errors += (KeyError, TypeError, AttributeError)
    try:
        yield
    except errors as error:
        cause = f"no entry for {error}" if isinstance(error, KeyError) else error
        raise ValueError(f"{path} is damaged or is not hunl's ({cause})") from None
