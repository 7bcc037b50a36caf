"""The same measurements at several stack depths: a run for each, in one folder with a report."""

from collections.abc import Sequence
from contextlib import ExitStack, chdir
from dataclasses import replace
from pathlib import Path
from typing import Any

from hunl.evaluation.runs.folder import RunFolder
from hunl.evaluation.runs.measurement import Measurement
from hunl.evaluation.runs.runner import Runner
from hunl.game.description import describe_depth
from hunl.reports.table import Style
from hunl.results.report import Report
from hunl.results.rows import Row


def run_depths(runner: Runner, depths: Sequence[Sequence[Measurement[Any]]]) -> Report:
    """Run each depth's measurements. A single depth is an ordinary run."""
    if len(depths) == 1:
        return runner.run(depths[0])
    folder = None if runner.out is None else RunFolder(Path(runner.out))
    saved = folder.saved_settings() if folder else {}
    depths = [[each.as_begun(saved) for each in depth] for depth in depths]
    stacks = [depth[0].game.stacks for depth in depths]
    settings = runner.settings(depths[0]) | {"sweep": stacks}
    with chdir(Path.cwd()):  # building an agent may leave it
        for measurement in depths[0]:
            measurement.check(lambda _: None)  # bad input must leave no folder behind
    with ExitStack() as stack:
        if folder:
            stack.enter_context(folder.claim(settings))
            if not saved:
                folder.begin(settings)
        rows, warnings = list[Row](), list[str]()
        for depth in depths:
            out = folder.path / _folder_name(depth[0].game.stacks) if folder else None
            with chdir(Path.cwd()):
                part = replace(runner, out=out).run(depth)
            if folder:  # only now, since the depth's own folder may refuse to go on
                folder.begin(settings)
            rows += part.rows
            warnings += [f"at {describe_depth(depth[0].game)}: {text}" for text in part.warnings]
        report = Report.of(rows, warnings)
        if folder:
            folder.write_tables(report, Style(runner.quote))
            folder.write_pictures(report, Style(runner.quote))
            folder.finish(settings)
    return report


def depth_folders(path: Path) -> list[Path]:
    """The runs inside the folder of a sweep, and none for any other path."""
    try:
        stacks = RunFolder(path).read_settings().get("sweep", [])
        return [each for pair in stacks if (each := path / _folder_name(pair)).is_dir()]
    except (ValueError, TypeError, OSError):
        return []


def _folder_name(stacks: Sequence[int]) -> str:
    return "stacks-" + "-".join(map(str, dict.fromkeys(stacks)))
