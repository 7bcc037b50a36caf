"""Methods over their training seeds, as tables of text."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from hunl.game.description import describe_depth
from hunl.reports.table import Cells, Table, capitalized, either, marked, with_interval
from hunl.results.groups import EXACT_SETTING, GroupDifference, GroupResult, Groups
from hunl.results.learning import LearningCurve, describe_samples
from hunl.results.report import what_it_met

_DIFFERS = "*"
_SIGNS = "Under a response, lower is better. Against an opponent, higher is."


def column_of(row: GroupResult | GroupDifference) -> str:
    """What a group was measured by."""
    return what_it_met(row) if row.opponent else capitalized(what_it_met(row))


def group_tables(groups: Groups, is_sweep: bool) -> list[Table]:
    """In a sweep, each row's label has its depth."""
    is_exact = all(row.setting == EXACT_SETTING for row in groups.results)
    covered = "the training seeds" if is_exact else "the training seeds and the deals"
    return [
        _results(groups, is_sweep, covered),
        _differences(groups.differences, is_sweep, covered),
    ]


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


def _results(groups: Groups, is_sweep: bool, covered: str) -> Table:
    by_label = defaultdict(list)
    for row in groups.results:
        by_label[_at_depth(row.group, row, is_sweep)].append(row)
    rows = []
    for label, own in by_label.items():
        cells = {column_of(row): with_interval(row.mbb, row.ci95) for row in own}
        rows.append((label, {"Seeds": either(sorted(row.seeds for row in own))} | cells))
    notes = [f"Each group's mean, with a 95% interval that covers {covered}. {_SIGNS}"]
    if any(row.seeds == 1 for row in groups.results):
        notes.append("One seed cannot show how seeds differ, so it has no interval.")
    notes += [f"Note that {text}." for text in groups.omissions]
    return Table.of("groups", "Methods over their training seeds (mbb/g)", "Group", rows, notes)


def _differences(differences: list[GroupDifference], is_sweep: bool, covered: str) -> Table:
    cells = defaultdict[str, Cells](dict)
    for row in differences:
        text = marked(with_interval(row.mbb, row.ci95), row.is_significant, _DIFFERS)
        cells[_at_depth(f"{row.first} − {row.second}", row, is_sweep)][column_of(row)] = text
    note = [f"The 95% intervals cover {covered}."]
    if len(differences) > 1:
        note.append(f"All {len(differences)} hold together 95% of the time (Bonferroni).")
    if is_any := any(row.is_significant for row in differences):
        note.append(f"{_DIFFERS} marks a difference from 0.")
    if not all(math.isfinite(row.ci95) for row in differences):
        note.append("With one seed, nothing can be said of a difference.")
    elif not is_any:
        note.append("None differs from 0.")
    title = "Differences between the methods (mbb/g)"
    return Table.of(
        "group_differences", title, "Groups", cells.items(), [" ".join([*note, _SIGNS])]
    )


def _at_depth(label: str, row: GroupResult | GroupDifference, is_sweep: bool) -> str:
    return f"{label} at {describe_depth(row.game)}" if is_sweep else label
