"""Methods over their training seeds, as tables of text."""

import math
from collections.abc import Sequence

import numpy as np

from hunl.game.description import describe_depth
from hunl.reports.table import Table, with_interval
from hunl.results.groups import EXACT_SETTING, GroupDifference, GroupResult, Groups
from hunl.results.learning import LearningCurve, describe_samples
from hunl.results.report import response_title

_DIFFERS = "*"
_SIGNS = "Under a response, lower is better. Against an opponent, higher is."


def column_of(row: GroupResult | GroupDifference) -> str:
    """What a group was measured by."""
    if row.setting is not None:
        title = response_title(row.setting).removeprefix("the ")
        return title[:1].upper() + title[1:]
    return "Head to head" if row.opponent is None else f"vs {row.opponent}"


def group_tables(groups: Groups, is_sweep: bool) -> dict[str, Table]:
    """By the names of their files. In a sweep, each row's label has its depth."""
    if not groups.results:
        return {}
    is_exact = groups.results[0].setting == EXACT_SETTING
    covered = "the training seeds" + " and the deals" * (not is_exact)
    made = {"groups": _results(groups.results, is_sweep, covered)}
    made["groups"].notes.extend(f"Note that {text}." for text in groups.omissions)
    if groups.differences:
        made["group_differences"] = _differences(groups.differences, is_sweep, covered)
    return made


def learning_table(curves: Sequence[LearningCurve]) -> Table:
    """Each curve at its last step, and at the last that most of its seeds cover."""
    rows, measured = [], []
    for curve in curves:
        fullest = np.flatnonzero(curve.seeds_by_step == curve.seeds_by_step.max())[-1]
        for at in dict.fromkeys([int(fullest), len(curve.steps) - 1]):
            where = str(curve.seeds_by_step[at]), f"{curve.steps[at]:,.0f}"
            mean = with_interval(curve.mbb[at], curve.ci95[at])
            rows.append([curve.group, curve.tag, *where, mean])
        how = "; ".join(filter(None, (curve.measure.conditions, describe_samples(curve.figures))))
        measured.append((curve, how or "its game was not logged"))
    notes = [
        "With 95% intervals over the training seeds and the deals. That of a method with one seed "
        "covers the deals alone."
    ]
    for curve, how in measured:
        is_shared = all(other == how for each, other in measured if each.tag == curve.tag)
        notes.append(
            f"{curve.tag}: {how}." if is_shared else f"{curve.tag}, {curve.method}: {how}."
        )
    title = "The ends of the learning curves (mbb/g)"
    if games := "; or ".join(dict.fromkeys(c.measure.game for c in curves if c.measure.game)):
        title += f" in {games}"
    header = ["Method", "Figure", "Seeds", "Step", "Mean"]
    return Table(title, header, rows, list(dict.fromkeys(notes)), "learning")


def _results(results: list[GroupResult], is_sweep: bool, covered: str) -> Table:
    cells: dict[str, dict[str, str]] = {}
    seeds: dict[str, set[int]] = {}
    for row in results:
        label = row.group + f" at {describe_depth(row.game)}" * is_sweep
        cells.setdefault(label, {})[column_of(row)] = with_interval(row.mbb, row.ci95)
        seeds.setdefault(label, set()).add(row.seeds)
    for label, counts in seeds.items():
        cells[label] = {"Seeds": " or ".join(map(str, sorted(counts)))} | cells[label]
    notes = [f"Each group's mean, with a 95% interval that covers {covered}. {_SIGNS}"]
    if any(1 in counts for counts in seeds.values()):
        notes.append("One seed cannot show how seeds differ, so it has no interval.")
    return _grid("groups", "Methods over their training seeds (mbb/g)", "Group", cells, notes)


def _differences(differences: list[GroupDifference], is_sweep: bool, covered: str) -> Table:
    cells: dict[str, dict[str, str]] = {}
    for row in differences:
        label = f"{row.first} − {row.second}" + f" at {describe_depth(row.game)}" * is_sweep
        text = with_interval(row.mbb, row.ci95) + f" {_DIFFERS}" * row.is_significant
        cells.setdefault(label, {})[column_of(row)] = text
    count = len(differences)
    together = f" All {count} hold together 95% of the time (Bonferroni)." * (count > 1)
    is_any = any(row.is_significant for row in differences)
    verdict = f"{_DIFFERS} marks a difference from 0." if is_any else "None differs from 0."
    if not all(math.isfinite(row.ci95) for row in differences):
        verdict = verdict * is_any + " With one seed, nothing can be said of a difference."
    note = f"The 95% intervals cover {covered}.{together} {verdict.strip()} {_SIGNS}"
    title = "Differences between the methods (mbb/g)"
    return _grid("group_differences", title, "Groups", cells, [note])


def _grid(
    name: str, title: str, corner: str, cells: dict[str, dict[str, str]], notes: list[str]
) -> Table:
    columns = list(dict.fromkeys(column for row in cells.values() for column in row))
    rows = [[label, *(row.get(column, "") for column in columns)] for label, row in cells.items()]
    return Table(title, [corner, *columns], rows, notes, name)
