"""Results at several stack depths, as one table."""

from hunl.game.description import describe_depth
from hunl.reports.attack_tables import BOUND_NOTE
from hunl.reports.table import CAVEAT_MARK, OVER_DEALS, Table, bound_text, estimate_text
from hunl.results.groups import GroupResult
from hunl.results.report import Report, Result, response_title
from hunl.results.rows import Row

_BOUND = "lower bound"


def what_it_met(row: Row | GroupResult) -> str:
    """What the row's agent met."""
    return response_title(row.setting).removeprefix("the ") if row.setting else f"vs {row.opponent}"


def sweep_table(report: Report) -> Table:
    """A column for each depth, and below each agent a row for each thing that it met."""
    parts = report.by_stacks()
    cells: dict[str, dict[str, list[str]]] = {agent: {} for agent in report.agents}
    for column, part in enumerate(parts.values()):
        texts = [(row.agent, what_it_met(row), estimate_text(row)) for row in part.rows]
        for agent, bound in part.bounds.items():
            has_caveat = any(row.caveat for row in part.responses if row.agent == agent)
            texts.append((agent, _BOUND, bound_text(bound, has_caveat)))
        for agent, test, text in texts:
            cells[agent].setdefault(test, [""] * len(parts))[column] = text
    rows = []
    for agent, own in cells.items():
        rows += [[agent, *[""] * len(parts)]] * bool(own)
        rows += [[f"  {test}", *own[test]] for test in sorted(own, key=_BOUND.__eq__)]
    header = ["Agent", *map(describe_depth, parts)]
    return Table("Results by stack depth (mbb/g)", header, rows, _notes(report))


def _notes(report: Report) -> list[str]:
    sizes = dict.fromkeys(
        f"{row.hands:,} hands" if isinstance(row, Result) else f"{len(row.samples):,} deals"
        for row in report.rows
    )
    seeds = " or ".join(map(str, sorted({row.seed for row in report.rows})))
    notes = [f"{' or '.join(sizes)} per cell, seed {seeds}, with {OVER_DEALS}."]
    notes += ["Against an opponent, what the agent wins."] * bool(report.matches)
    notes += [f"Under a response, what that wins from the agent. {BOUND_NOTE}"] * bool(
        report.responses
    )
    if any(row.caveat for row in report.rows):
        notes.append(f"{CAVEAT_MARK} A rare line may be missing: see the warnings.")
    return notes
