"""The results of several run folders as one report."""

from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hunl.evaluation.runs.folder import Kinds, RunFolder
from hunl.evaluation.runs.runner import depth_folder
from hunl.evaluation.runs.settings import Settings, methods_of
from hunl.evaluation.runs.steps import STEPS_FOLDER, has_steps, read_steps
from hunl.evaluation.runs.warning_log import WarningLog
from hunl.game.rules import Game
from hunl.reports.table import Style
from hunl.results.exploitability import Exploitability
from hunl.results.groups import group_of
from hunl.results.learning import learning_curves
from hunl.results.report import Report, Row, renamed

# The agents in either order, an LBR setting, and the game with its stacks.
_CellKey = tuple[frozenset[str], str | None, Game | None]

_ANY_STACKS = {"stacks": None}


class _Run(NamedTuple):
    path: Path
    origin: Path  # what played it: the depths of one sweep were played by the same agent objects
    settings: Settings
    report: Report


def merge_runs(places: list[Path], kinds: Kinds, out: Path | None, style: Style) -> Report:
    """The work of `hunl.report`, for runs that may hold these `kinds` of measurement."""
    log = WarningLog()
    paths, trained = _sorted_folders(places, log)
    curves = learning_curves({path: read_steps(path / STEPS_FOLDER) for path in trained})
    runs = _read(paths, kinds, log)
    played = [run for run in runs if run.report.rows]
    solved = [run for run in runs if run.report.exploitability]
    if played and solved:
        log.warn(f"exact figures need a report of their own: {_listed(solved)}")
    if not (played or solved or curves):
        raise ValueError("there is no run with a finished result to report")
    merged = Report.of(_merged_rows(played) if played else _exact_results(solved))
    for run in played:
        caveats = run.report.caveats()  # said below, under the merged names
        for warning in (text for text in run.report.warnings if text not in caveats):
            log.warn(f"{run.path}: {warning}")
    for caveat in [*merged.caveats(), *merged.compared_groups.omissions]:
        log.warn(caveat)
    merged = replace(merged, warnings=list(log.texts), curves=curves)
    if out is not None:
        folder = RunFolder(out)
        settings = {"merged": list(map(str, [*(run.path for run in runs), *trained]))}
        # The report of a folder that has gained seeds or runs takes the place of the earlier one.
        saved = folder.saved_settings()
        has_grown = "merged" in saved and set(saved["merged"]) <= set(settings["merged"])
        with folder.claim(saved if has_grown else settings):
            folder.begin(settings)
            folder.finish(settings, merged, style, [run.settings for run in played or solved])
    return merged


def _sorted_folders(places: list[Path], log: WarningLog) -> tuple[list[Path], list[Path]]:
    """The runs, and the folders that `log_step` wrote to, among `places` or at any depth inside."""

    def is_run(path: Path) -> bool:
        return (path / "settings.json").exists()

    def inside(path: Path) -> list[Path]:
        found = [steps.parent for steps in path.rglob(STEPS_FOLDER) if has_steps(steps)]
        if not any(map(is_run, places)):
            runs = (file.parent for file in path.rglob("settings.json"))
            found += [run for run in runs if any(run.glob("checkpoints/01*.safetensors"))]
        return sorted(found)

    found = [each for it in places for each in ([it] if is_run(it) else inside(it) or [it])]
    paths = list({path.resolve(): path for path in found}.values())
    trained = [path for path in paths if has_steps(path / STEPS_FOLDER)]
    paths = [path for path in paths if path not in trained]
    # `runs/*` also matches live matches and training runs.
    others = [path for path in paths if path.is_dir() and not is_run(path)]
    if others and (trained or len(others) < len(paths)):
        log.warn(f"not runs, so left out: {', '.join(map(str, others))}")
        paths = [path for path in paths if path not in others]
    return paths, trained


def _read(paths: list[Path], kinds: Kinds, log: WarningLog) -> list[_Run]:
    """A sweep stands for its depths, and an earlier report for nothing."""
    folders: dict[Path, Path] = {}
    for path in paths:
        settings = RunFolder(path).read_settings()
        depths = [depth_folder(path, stacks) for stacks in settings.get("sweep", ())]
        if not settings.keys() & {"merged", "sweep"}:
            folders.setdefault(path.resolve(), path)
        folders |= {each.resolve(): each for each in depths if (each / "settings.json").exists()}
    runs = []
    for path in folders.values():
        folder, is_depth = RunFolder(path), path.name.startswith("stacks-")
        origin = path.parent if is_depth and (path.parent / "settings.json").exists() else path
        runs.append(_Run(path, origin, folder.read_settings(), folder.read_results(kinds, True)))
        if not runs[-1].settings["finished"]:
            log.warn(f"{path} is unfinished: only what it has finished counts")
    return runs


def _merged_rows(runs: list[_Run]) -> list[Row]:
    """Of the rows for one cell, the longest."""
    _require_comparable(runs)
    ambiguous = _ambiguous_names(runs)
    _require_whole_groups(runs, ambiguous)
    cells: dict[_CellKey, Row] = {}
    for run, label in zip(runs, _labels(runs), strict=True):
        names = {name: f"{name} ({label})" for name in ambiguous}
        for row in (renamed(row, names) for row in run.report.rows):
            cells[_key(row)] = max(cells.get(_key(row), row), row, key=_length)
    return list(cells.values())


def _exact_results(runs: list[_Run]) -> list[Exploitability]:
    """The rows of runs of `exploit`. A name with two figures gets each one's folder as well."""
    labelled = zip(runs, _labels(runs), strict=True)
    found = [(row, label) for run, label in labelled for row in run.report.exploitability]
    # A spot's words do not tell all ranges apart, but its settings do.
    spots = {repr(run.settings.get("spot")) for run in runs}
    if len(spots) > 1 or len({(it.game, it.spot, it.bets, it.own_sizes) for it, _ in found}) > 1:
        raise ValueError("these exact figures differ in their game, their spot or their bets")
    figures = Counter(agent for agent, _ in {(row.agent, row.mbb) for row, _ in found})
    named = (
        replace(row, agent=f"{row.agent} ({label})") if figures[row.agent] > 1 else row
        for row, label in found
    )
    return list({row.agent: row for row in named}.values())


def _require_comparable(runs: list[_Run]) -> None:
    """Raises ValueError if the runs differ in their game, or in the version of a method."""
    versions: dict[str, dict[int, _Run]] = defaultdict(dict)
    for run in runs:
        settings = run.settings
        if settings["game"] | _ANY_STACKS != runs[0].settings["game"] | _ANY_STACKS:
            raise ValueError(f"{_listed([runs[0], run])} are runs of different games")
        for method, version in methods_of(settings).items():
            versions[method][version] = run
    for method, used in versions.items():
        if len(used) > 1:
            raise ValueError(
                f"{_listed(list(used.values()))} used different versions of {method}, which one "
                "table cannot compare: run the older again, or report them apart"
            )


def _ambiguous_names(runs: list[_Run]) -> set[str]:
    """The names that must not be taken for one agent across the runs."""
    makings, users_own = defaultdict(set), set()
    for run in runs:
        for name, spec in run.settings["agents"].items():
            files, version = run.settings["files"][name], run.settings["versions"][name]
            # Nothing shows that two agent objects are the same.
            makings[name].add(repr((spec, files, version) if spec else run.origin))
            users_own |= {name} if files or not spec else set()
    ambiguous = {name for name, found in makings.items() if len(found) > 1}
    cells = defaultdict(list)
    for row in (row for run in runs for row in run.report.rows):
        cells[_key(row)].append(row)
    for (names, *_), rows in cells.items():
        longest = max(rows, key=_length)
        if not names & ambiguous and not all(_begins(longest, row) for row in rows):
            ambiguous |= names & users_own or names
    return ambiguous


def _require_whole_groups(runs: list[_Run], ambiguous: set[str]) -> None:
    """Ambiguous seeds make a group for each run, which is right only if each has all the seeds."""
    for group in sorted(set(filter(None, map(group_of, ambiguous)))):
        by_run = [{it for it in run.settings["agents"] if group_of(it) == group} for run in runs]
        seeds = set().union(*by_run)
        if not seeds <= ambiguous or any(own and own != seeds for own in by_run):
            raise ValueError(
                f"the mean of {group} would lack {', '.join(sorted(seeds & ambiguous))}, which "
                "several runs have with other agents or results: name only one run of each seed"
            )


def _key(row: Row) -> _CellKey:
    return frozenset((row.agent, row.opponent or row.agent)), row.setting, row.game


def _length(row: Row) -> int:
    return len(row.samples)


def _begins(longer: Row, shorter: Row) -> bool:
    """Whether `shorter` is the first hands of `longer`, from either side."""
    first = longer.samples[: len(shorter.samples)] * (1 if longer.agent == shorter.agent else -1)
    return longer.seed == shorter.seed and np.allclose(first, shorter.samples, atol=0.01)


def _labels(runs: list[_Run]) -> list[str]:
    """Their folders' own names if those differ, and otherwise their paths."""
    paths = [run.origin for run in runs]
    names = [path.resolve().name for path in paths]
    return names if len(set(names)) == len(set(paths)) else [str(path) for path in paths]


def _listed(runs: list[_Run]) -> str:
    return " and ".join(str(run.path) for run in runs)
