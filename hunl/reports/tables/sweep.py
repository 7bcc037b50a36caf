"""Results at several stack depths, as one table."""

from collections import defaultdict

from hunl.game.description import describe_depth
from hunl.reports.table import (
    BOUND_NOTE,
    CAVEAT_MARK,
    OVER_DEALS,
    Cells,
    Table,
    bound_texts,
    either,
    estimate_text,
)
from hunl.results.report import Report, Result, what_it_met

_BOUND = "lower bound"


def sweep_table(report: Report) -> Table:
    """A column for each depth, and below each agent a row for each thing that it met."""
    parts = {describe_depth(game): part for game, part in report.by_stacks().items()}
    cells = {agent: defaultdict[str, Cells](dict) for agent in report.agents}
    for depth, part in parts.items():
        for row in part.rows:
            cells[row.agent][what_it_met(row)][depth] = estimate_text(row)
        for agent, bound in bound_texts(part).items():
            cells[agent][_BOUND][depth] = bound
    rows: list[tuple[str, Cells]] = []
    for agent, own in cells.items():
        rows += [(agent, {})] if own else []
        rows += [(f"  {test}", own[test]) for test in sorted(own, key=_BOUND.__eq__)]
    sizes = either(
        f"{row.hands:,} hands" if isinstance(row, Result) else f"{row.deals:,} deals"
        for row in report.rows
    )
    seeds = either(sorted(row.seed for row in report.rows))
    notes = [f"{sizes} per cell, seed {seeds}, with {OVER_DEALS}."]
    if report.matches:
        notes.append("Against an opponent, what the agent wins.")
    if report.responses:
        notes.append(f"Under a response, what that wins from the agent. {BOUND_NOTE}")
    if any(row.caveat for row in report.rows):
        notes.append(f"{CAVEAT_MARK} A rare line may be missing: see the warnings.")
    return Table.of("sweep", "Results by stack depth (mbb/g)", "Agent", rows, notes, parts)
