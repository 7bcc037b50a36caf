"""The results of several run folders as one report."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hunl.evaluation.runs.folder import RunFolder
from hunl.evaluation.runs.measurement import Measurement
from hunl.evaluation.runs.settings import Settings
from hunl.evaluation.runs.sweep import depth_folders
from hunl.evaluation.runs.warning_log import WarningLog
from hunl.game.rules import Game
from hunl.reports.table import Style
from hunl.results.exploitability import Exploitability
from hunl.results.groups import group_of
from hunl.results.learning import learning_curves
from hunl.results.logged_steps import STEPS_FOLDER, by_measure, has_steps, read_steps
from hunl.results.report import Report
from hunl.results.rows import Row, renamed

_Kinds = Sequence[type[Measurement[Any]]]
# The agents in either order, an LBR setting, and the game with its stacks.
_CellKey = tuple[frozenset[str], str | None, Game | None]

_PLAYS_NO_HANDS = {"merged", "sweep", "best_response_bets"}
_ANY_STACKS = {"stacks": None}
_METHOD = {"estimator", "estimator_version", "lbr_version"}


class _Run(NamedTuple):
    path: Path
    settings: Settings
    results: list[Row]

    @property
    def origin(self) -> str:
        """What played it. The depths of one sweep were played by the same agent objects."""
        return str(self.path.parent if self.path in depth_folders(self.path.parent) else self.path)


def merge_runs(places: list[Path], kinds: _Kinds, out: Path | None, style: Style) -> Report:
    """The work of `hunl.report`, for runs that may hold these `kinds` of measurement."""
    log = WarningLog()
    is_any_run = any((place / "settings.json").exists() for place in places)
    places = [each for place in places for each in _inside(place, not is_any_run) or [place]]
    places = [each for place in places for each in (place, *depth_folders(place))]
    paths = list({place.resolve(): place for place in places}.values())
    # `runs/*` also matches earlier reports, exact evaluations, live matches and training runs.
    trained = [path for path in paths if has_steps(path / STEPS_FOLDER)]
    curves = learning_curves({it: by_measure(read_steps(it / STEPS_FOLDER)) for it in trained})
    paths = [path for path in paths if not curves or path not in trained]
    others = [path for path in paths if path.is_dir() and not (path / "settings.json").exists()]
    if others and (curves or len(others) < len(paths)):
        log.warn(f"not runs, so left out: {', '.join(map(str, others))}")
        paths = [path for path in paths if path not in others]
    given = {path: RunFolder(path).read_settings() for path in paths}
    solved = [path for path, saved in given.items() if "best_response_bets" in saved]
    given = {path: saved for path, saved in given.items() if not saved.keys() & _PLAYS_NO_HANDS}
    read = _read(given, kinds, log)
    exact: tuple[Exploitability, ...] = ()
    if solved and read:
        log.warn(f"exact figures need a report of their own: {', '.join(map(str, solved))}")
    elif solved:
        exact, given = _exact_results(solved, log), {path: {} for path in solved}
    if not (read or curves or exact):
        raise ValueError("there is no run with a finished result to report")
    ambiguous = _ambiguous_names(read)
    _require_whole_groups(read, ambiguous)
    cells: dict[_CellKey, Row] = {}
    for run, label in zip(read, _labels([Path(run.origin) for run in read]), strict=True):
        names = {name: f"{name} ({label})" for name in ambiguous}
        for row in (renamed(row, names) for row in run.results):
            cells[_key(row)] = max(cells.get(_key(row), row), row, key=_length)
    for run in read:
        caveats = Report.of(run.results).caveats()  # said below, under the merged names
        for warning in RunFolder(run.path).read_warnings():
            if warning not in caveats:
                log.warn(f"{run.path}: {warning}")
    merged = Report.of(cells.values())
    for caveat in [*merged.caveats(), *merged.compared_groups.omissions]:
        log.warn(caveat)
    merged = replace(merged, warnings=list(log.texts), curves=curves, exploitability=exact)
    if out is not None:
        folder = RunFolder(out)
        settings = {"merged": list(map(str, [*given, *(trained if curves else [])]))}
        # The report of a folder that has gained seeds or runs takes the place of the earlier one.
        saved = folder.saved_settings()
        has_grown = "merged" in saved and set(saved["merged"]) <= set(settings["merged"])
        with folder.claim(saved if has_grown else settings):
            folder.begin(settings)
            folder.write_tables(merged, style)
            folder.write_pictures(merged, style, [run.settings for run in read])
            folder.finish(settings)
    return merged


def _inside(path: Path, with_runs: bool) -> list[Path]:
    """Unless `path` is a run: the folders at any depth that `log_step` wrote to, and the runs."""
    if (path / "settings.json").exists():
        return []
    found = [steps.parent for steps in path.rglob(STEPS_FOLDER) if has_steps(steps)]
    if with_runs:
        with_settings = (file.parent for file in path.rglob("settings.json"))
        found += [run for run in with_settings if any(run.glob("checkpoints/01*.safetensors"))]
    return sorted(found)


def _exact_results(paths: list[Path], log: WarningLog) -> tuple[Exploitability, ...]:
    """The rows of runs of `exploit`. A name with two figures gets each one's folder as well."""
    found = []
    for path, label in zip(paths, _labels(paths), strict=True):
        if not (rows := RunFolder(path).read_exploitability()):
            log.warn(f"{path} is unfinished, so it is left out")
        found += [(row, label) for row in rows]
    # A spot's words do not tell all ranges apart, but its settings do.
    spots = {repr(RunFolder(path).read_settings().get("spot")) for path in paths}
    if len(spots) > 1 or len({(it.game, it.spot, it.bets, it.own_sizes) for it, _ in found}) > 1:
        raise ValueError("these exact figures differ in their game, their spot or their bets")
    figures = Counter(agent for agent, _ in {(row.agent, row.mbb) for row, _ in found})
    named = [
        replace(row, agent=row.agent + f" ({label})" * (figures[row.agent] > 1))
        for row, label in found
    ]
    return tuple({row.agent: row for row in named}.values())


def _read(given: dict[Path, Settings], kinds: _Kinds, log: WarningLog) -> list[_Run]:
    runs = []
    for path, settings in given.items():
        if not settings.keys() >= {"agents", "files", "versions", "game", "finished"} | _METHOD:
            raise ValueError(f"{path / 'settings.json'} is damaged")
        results = RunFolder(path).read_results(kinds, strict=True)
        if not settings["finished"]:
            log.warn(f"{path} is unfinished: only what it has finished counts")
        runs += [_Run(path, settings, results)] if results else []
    for run in runs:
        if run.settings["game"] | _ANY_STACKS != runs[0].settings["game"] | _ANY_STACKS:
            raise ValueError(f"{runs[0].path} and {run.path} are runs of different games")
    estimators = {(run.settings["estimator"], run.settings["estimator_version"]) for run in runs}
    if len(estimators) > len(dict(estimators)):
        log.warn("these runs used different versions of one estimator")
    for key, response in (("lbr_version", "LBR"), ("attack_version", "the attack")):
        used = {run.settings[key]: run.path for run in runs if run.settings.get(key)}
        if len(used) > 1:
            raise ValueError(
                f"{' and '.join(map(str, used.values()))} used different versions of {response}, "
                "which one column cannot compare: run the older again, or report them apart"
            )
    return runs


def _ambiguous_names(runs: list[_Run]) -> set[str]:
    """The names that must not be taken for one agent across the runs."""
    makings, users_own = defaultdict(set), set()
    for run in runs:
        for name, spec in run.settings["agents"].items():
            files, version = run.settings["files"][name], run.settings["versions"][name]
            # Nothing shows that two agent objects are the same.
            makings[name].add(repr((spec, files, version)) if spec else run.origin)
            users_own |= {name} if files or not spec else set()
    ambiguous = {name for name, found in makings.items() if len(found) > 1}
    cells = defaultdict(list)
    for row in (row for run in runs for row in run.results):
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


def _labels(paths: list[Path]) -> list[str]:
    """The folders' own names if those differ, and otherwise their paths."""
    names = [path.resolve().name for path in paths]
    return names if len(set(names)) == len(set(paths)) else [str(path) for path in paths]
