"""The run folder: settings, hand logs, tables, a chart and TensorBoard events."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any, TextIO

from hunl.evaluation.duplicate import Cell
from hunl.evaluation.formats import slug, to_csv, to_latex, to_markdown
from hunl.evaluation.results import Report
from hunl.evaluation.tables import tables
from hunl.game.histories.acpc import format_header, format_score

FORMAT_VERSION = 1


class HandLog:
    def __init__(self, file: TextIO, cell: Cell) -> None:
        self._file = file
        self._names = cell.names
        self.write(format_header(cell.game, cell.seed).splitlines())

    def write(self, lines: list[str]) -> None:
        self._file.writelines(line + "\n" for line in lines)
        self._file.flush()

    def write_score(self, chips: int) -> None:
        self.write([format_score(self._names, (chips, -chips))])


class RunFolder:
    def __init__(self, path: Path, settings: dict[str, Any]) -> None:
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise ValueError(f"{str(path)!r} is not an empty folder: a run never overwrites files")
        (path / "hands").mkdir(parents=True)
        self._path = path
        self._logs = 0
        self._write_json("settings.json", {"hunl": version("hunl"), **settings})

    @contextmanager
    def open_log(self, cell: Cell) -> Iterator[HandLog]:
        self._logs += 1
        name = f"{self._logs:02}-{'-vs-'.join(map(slug, cell.names))}.log"
        with (self._path / "hands" / name).open("w", encoding="utf-8", newline="\n") as file:
            yield HandLog(file, cell)

    def write_tables(self, report: Report, quote: bool) -> None:
        content = report.as_dict()
        self._write_json("results.json", content)
        for name, rows in content.items():
            if rows:
                self._write(f"{name}.csv", to_csv(rows))
        for name, table in tables(report, quote).items():
            self._write(f"{name}.md", to_markdown(table))
            self._write(f"{name}.tex", to_latex(table))

    def write_pictures(self, report: Report, quote: bool) -> None:
        if not report.matches and not report.lbr:
            return
        # These two take a second to import, which a run without a folder need not pay.
        from hunl.evaluation.charts import draw_chart
        from hunl.evaluation.events import write_events

        (self._path / "chart.png").write_bytes(draw_chart(report))
        write_events(self._path / "tensorboard", report, tables(report, quote))

    def _write_json(self, name: str, content: dict[str, Any]) -> None:
        self._write(name, json.dumps({"format": FORMAT_VERSION, **content}, indent=2) + "\n")

    def _write(self, name: str, text: str) -> None:
        (self._path / name).write_text(text, encoding="utf-8", errors="replace", newline="")
