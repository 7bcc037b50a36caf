"""The run folder: settings, checkpoints, logs, tables, charts, a page and TensorBoard events."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hunl.evaluation.runs.command import current_command
from hunl.evaluation.runs.measurement import Measurement
from hunl.evaluation.runs.record import checkpoint_path
from hunl.evaluation.runs.settings import (
    RELEASED_FORMAT,
    SETTINGS_FORMAT,
    Settings,
    first_difference,
    upgraded,
)
from hunl.game.description import game_as_json
from hunl.game.rules import Game
from hunl.reports.chart_files import stacked_png
from hunl.reports.formats import table_formats
from hunl.reports.formats.csv import to_csv
from hunl.reports.page import report_page
from hunl.reports.stats_tables import stats_rows
from hunl.reports.table import Style, Table
from hunl.reports.tables import exact_tables, tables
from hunl.results.exploitability import (
    Exploitability,
    exact_groups,
    stored_exploitability,
)
from hunl.results.report import Report
from hunl.results.rows import Row, game_columns
from hunl.runtime.arrays import Floats
from hunl.runtime.atomic import clear_partials, write_whole
from hunl.runtime.folders import FolderTakenError, locked, require_unused

_PAGE_NAME = "report.html"
_RESULTS_FORMAT = 2
_TABLES = (
    *("matches", "lbr", "bounds", "differences", "groups", "group_differences", "sweep"),
    *("attacks", "leaks", "spots", "players", "folds", "learning", "exploitability"),
)


class RunFolder:
    """A run's measurements are numbered from 1, in the order in which they are made."""

    def __init__(self, path: Path) -> None:
        self.name = path  # for messages
        self.path = path.absolute()  # an agent may change the current folder
        self._drawn: dict[tuple[Path, str], Floats] = {}  # what TensorBoard has been sent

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
        if (saved := self.saved_settings()) and (change := first_difference(saved, settings)):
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
        self._write_settings(settings, False)

    def finish(self, settings: Settings) -> None:
        self._write_settings(settings, True)

    def read_settings(self) -> Settings:
        """Raises ValueError if they are missing, damaged or of a later hunl."""
        stored = self._read_json("settings.json", RELEASED_FORMAT, SETTINGS_FORMAT)
        try:
            return upgraded(stored)
        except (AttributeError, TypeError):
            raise ValueError(f"{self.path / 'settings.json'} is damaged") from None

    def read_results(
        self, kinds: Iterable[type[Measurement[Any]]], strict: bool = False
    ) -> list[Row]:
        """Those that were finished, as they were then: a longer run may have begun since.

        `kinds` are the kinds of measurement to read, in the run's order. The results end before
        one whose checkpoint is gone, which is an error if `strict`.
        """
        if not (self.path / "results.json").exists():
            return []
        content, results = self._read_json("results.json", _RESULTS_FORMAT), []
        settings = self.read_settings()
        try:
            if not content.keys() >= {"matches", "lbr"}:  # which every release has written
                raise KeyError
            stored = [(kind, row) for kind in kinds for row in content.get(kind.section, [])]
            for number, (kind, row) in enumerate(stored, 1):
                path = self.checkpoint(number)
                result = kind.restore(row, path, settings) if path.exists() else None
                if result is None:
                    if strict:
                        raise ValueError(f"{path} is missing or short: run its command again")
                    break
                results.append(result)
        except (KeyError, TypeError):
            raise ValueError(f"{self.path / 'results.json'} is damaged") from None
        return results

    def read_exploitability(self) -> list[Exploitability]:
        """The results of a run of `exploit`, or none if it is unfinished."""
        if not (self.path / "exploitability.json").exists():
            return []
        content = self._read_json("exploitability.json", _RESULTS_FORMAT)
        try:
            game = Game(**self.read_settings()["game"])
            return [stored_exploitability(row, game) for row in content["results"]]
        except (KeyError, TypeError):
            raise ValueError(f"{self.path / 'exploitability.json'} is damaged") from None

    def read_warnings(self) -> list[str]:
        """Those that were saved with the results."""
        return list(self._read_json("results.json", _RESULTS_FORMAT).get("warnings", []))

    def write_tables(self, report: Report, style: Style) -> None:
        content = report.as_dict()
        self._write_json("results.json", content)
        made = tables(report, style._replace(complete=True))
        rows = content | {"players": stats_rows(report.stats), "learning": content["curves"]}
        for name in _TABLES:
            self._write_table(name, rows.get(name, []), made.get(name), report.game)

    def write_exploitability(self, results: list[Exploitability]) -> None:
        settings, made = self.read_settings(), exact_tables(results)
        rows, game = [row.as_dict() for row in results], Game(**settings["game"])
        groups = exact_groups(results).as_dict()
        content = {"results": rows, "game": game_as_json(game), **groups}
        self._write_json("exploitability.json", content)
        for name, own in {"exploitability": rows, **groups}.items():
            self._write_table(name, own, made.get(name), game)
        page = report_page(Report(exploitability=tuple(results)), Style(), [], [settings])
        write_whole(self.path / _PAGE_NAME, page)

    def write_curves(self, report: Report) -> None:
        # TensorBoard and matplotlib take a second to import, which only a run with a folder pays.
        from hunl.reports.events import OLD_LAYOUT, write_curves

        board = self.path / "tensorboard"
        is_old = (board / OLD_LAYOUT[0]).is_dir()
        write_curves(board / OLD_LAYOUT[0] if is_old else board, report, self._drawn, is_old)

    def write_pictures(self, report: Report, style: Style, runs: Sequence[Settings] = ()) -> None:
        """The charts, the page and TensorBoard's events. `runs` are those that a report merges."""
        if not (report.rows or report.curves or report.exploitability):
            return
        from hunl.reports.charts import draw_charts
        from hunl.reports.events import OLD_LAYOUT, write_learning_curves, write_pages

        charts = draw_charts(report)
        for chart in charts:
            for kind, content in chart.files.items():
                write_whole(self.path / "charts" / f"{chart.name}.{kind}", content)
        if charts:
            write_whole(self.path / "chart.png", stacked_png(charts))
        page = report_page(report, style, charts, [*runs, self.read_settings()])
        write_whole(self.path / _PAGE_NAME, page)
        board = self.path / "tensorboard"
        if not report.is_sweep:  # its depths' own folders have the curves
            self.write_curves(report)
        write_learning_curves(board, report.curves)
        shared = board / OLD_LAYOUT[1] if (board / OLD_LAYOUT[1]).is_dir() else board
        pictures = {chart.name: chart.files["png"] for chart in charts}
        write_pages(shared, report, tables(report, style), pictures)

    def checkpoint(self, number: int) -> Path:
        return checkpoint_path(self.path, number)

    def _write_table(
        self, name: str, rows: list[dict[str, Any]], table: Table | None, game: Game | None
    ) -> None:
        if game and name != "learning":  # a curve has its own
            rows = [row | game_columns(game) for row in rows]
        self._write_or_remove(f"{name}.csv", to_csv(rows) if rows else None)
        for table_format in table_formats():
            text = table_format.render(table) if table else None
            self._write_or_remove(f"{name}{table_format.suffix}", text)

    def _write_or_remove(self, name: str, text: str | None) -> None:
        if text is None:
            (self.path / name).unlink(missing_ok=True)
        else:
            write_whole(self.path / name, text)

    def _write_settings(self, settings: Settings, finished: bool) -> None:
        content = {**settings, "command": current_command(), "finished": finished}
        self._write_json("settings.json", content, SETTINGS_FORMAT)

    def _write_json(
        self, name: str, content: dict[str, Any], version: int = _RESULTS_FORMAT
    ) -> None:
        text = json.dumps({"format": version, **content}, indent=2)
        write_whole(self.path / name, text + "\n")

    def _read_json(self, name: str, *formats: int) -> dict[str, Any]:
        path = self.path / name
        try:
            content: dict[str, Any] = json.loads(path.read_bytes())
            found = content["format"]
        except (FileNotFoundError, NotADirectoryError):
            raise ValueError(f"{str(self.name)!r} is not a run folder: it has no {name}") from None
        except (ValueError, KeyError, TypeError, AttributeError):
            raise ValueError(f"{path} is damaged or is not hunl's") from None
        if found not in formats:
            raise ValueError(f"{path} has format {found}, and this hunl reads {formats[-1]}")
        return content
