"""The run folder: settings, checkpoints, hand logs, tables, a chart and TensorBoard events."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from hunl.atomic import clear_partials, write_whole
from hunl.evaluation.caveats import pairs_behind_spread
from hunl.evaluation.duplicate import Cell
from hunl.evaluation.exact import is_exact_by_rule
from hunl.evaluation.exploitability import Exploitability, exploitability_table
from hunl.evaluation.formats import slug, to_csv, to_latex, to_markdown
from hunl.evaluation.record import Record
from hunl.evaluation.results import Report, Result, game_columns
from hunl.evaluation.settings import (
    RELEASED_FORMAT,
    SETTINGS_FORMAT,
    Settings,
    first_difference,
    upgraded,
)
from hunl.evaluation.tables import Table, tables
from hunl.evaluation.tally import Tally
from hunl.folders import FolderTakenError, locked, require_unused
from hunl.game.description import game_as_json
from hunl.game.rules import Game

_RESULTS_FORMAT = 2


class RunFolder:
    """Cells are numbered from 1, the matches first."""

    def __init__(self, path: Path) -> None:
        self.name = path  # for messages
        self.path = path.absolute()  # an agent may change the current folder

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
        self._write_json("settings.json", {**settings, "finished": False}, SETTINGS_FORMAT)

    def finish(self, settings: Settings) -> None:
        self._write_json("settings.json", {**settings, "finished": True}, SETTINGS_FORMAT)

    def record(self, number: int, cell: Cell) -> Record:
        if cell.pilot:
            return Record(cell, self.checkpoint(number, "-pilot"))
        log = self.path / "hands" / f"{number:02}-{'-vs-'.join(map(slug, cell.names))}.log"
        return Record(cell, self.checkpoint(number), log)

    def read_settings(self) -> Settings:
        """Raises ValueError if they are missing, damaged or of a later hunl."""
        stored = self._read_json("settings.json", RELEASED_FORMAT, SETTINGS_FORMAT)
        try:
            return upgraded(stored)
        except (AttributeError, TypeError):
            raise ValueError(f"{self.path / 'settings.json'} is damaged") from None

    def read_results(self, strict: bool = False) -> list[Result]:
        """Of the cells that were finished, as they were then: a longer run may have begun since.

        They end before a cell whose checkpoint is gone, which is an error if `strict`.
        """
        if not (self.path / "results.json").exists():
            return []
        content, results = self._read_json("results.json", _RESULTS_FORMAT), []
        settings = self.read_settings()
        try:
            for number, row in enumerate(content["matches"] + content["lbr"], 1):
                path = self.checkpoint(number)
                if not path.exists() or 2 * (tally := Tally.read(path)).pairs < row["hands"]:
                    if strict:
                        raise ValueError(f"{path} is missing or short: run its command again")
                    break
                results.append(_restored(row, tally, settings))
        except (KeyError, TypeError):
            raise ValueError(f"{self.path / 'results.json'} is damaged") from None
        return results

    def read_warnings(self) -> list[str]:
        """Those that were saved with the results."""
        return list(self._read_json("results.json", _RESULTS_FORMAT).get("warnings", []))

    def write_tables(self, report: Report, quote: bool) -> None:
        content = report.as_dict()
        self._write_json("results.json", content)
        made = tables(report, quote)
        for name in ("matches", "lbr", "bounds", "differences"):
            self._write_table(name, content[name], made.get(name), report.game)

    def write_exploitability(self, results: list[Exploitability]) -> None:
        rows = [row.as_dict() for row in results]
        game = Game(**self.read_settings()["game"])
        self._write_json("exploitability.json", {"results": rows, "game": game_as_json(game)})
        self._write_table("exploitability", rows, exploitability_table(results), game)

    def write_curves(self, report: Report) -> None:
        # TensorBoard and matplotlib take a second to import, which only a run with a folder pays.
        from hunl.evaluation.events import write_curves

        write_curves(self.path / "tensorboard" / "agents", report)

    def write_pictures(self, report: Report, quote: bool) -> None:
        if not report.matches and not report.lbr:
            return
        from hunl.evaluation.charts import draw_chart
        from hunl.evaluation.events import write_pages

        chart = draw_chart(report)
        write_whole(self.path / "chart.png", chart)
        pictures = {"head_to_head" if report.matches else "lbr": chart}
        if report.matches and report.lbr:
            pictures["head_to_head"] = draw_chart(replace(report, lbr=()))
            pictures["lbr"] = draw_chart(replace(report, matches=()))
        self.write_curves(report)
        write_pages(self.path / "tensorboard" / "tables", report, tables(report, quote), pictures)

    def checkpoint(self, number: int, suffix: str = "") -> Path:
        return self.path / "checkpoints" / f"{number:02}{suffix}.safetensors"

    def _write_table(
        self, name: str, rows: list[dict[str, Any]], table: Table | None, game: Game | None
    ) -> None:
        rows = [row | game_columns(game) for row in rows]
        self._write_or_remove(f"{name}.csv", to_csv(rows) if rows else None)
        self._write_or_remove(f"{name}.md", to_markdown(table) if table else None)
        self._write_or_remove(f"{name}.tex", to_latex(table) if table else None)

    def _write_or_remove(self, name: str, text: str | None) -> None:
        if text is None:
            (self.path / name).unlink(missing_ok=True)
        else:
            write_whole(self.path / name, text)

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


def _restored(row: dict[str, Any], tally: Tally, settings: Settings) -> Result:
    """The versions and the game come from the settings, as the first release's rows lack them."""
    game, is_lbr = Game(**settings["game"]), "setting" in row
    pair_mbb = tally.in_mbb(tally.estimates[: row["hands"] // 2], for_opponent=is_lbr)
    specs, versions = settings["agents"], settings["versions"]
    opponent = f"lbr,setting={row['setting']}" if is_lbr else specs[row["opponent"]]
    unstated = {
        "opponent": None,
        "setting": None,
        "exact": pairs_behind_spread(pair_mbb) == 0
        and is_exact_by_rule(specs[row["agent"]], opponent, game, row["estimator"]),
    }
    stated = {field.name: row[field.name] for field in fields(Result) if field.name in row}
    derived = {
        **{key: math.inf for key in ("ci95", "raw_ci95") if row[key] is None},
        "pair_mbb": pair_mbb,
        "action_counts": tally.actions,
        "game": game,
        "version": versions[row["agent"]],
        "opponent_version": settings["lbr_version"] if is_lbr else versions[row["opponent"]],
    }
    return Result(**{**unstated, **stated, **derived})
