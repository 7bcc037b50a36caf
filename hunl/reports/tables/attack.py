"""The solving attack's results and its leak report, as tables."""

from collections import Counter

from hunl.game.rules import STREET_NAMES
from hunl.game.spot_kinds import SEAT_NAMES
from hunl.reports.table import (
    BOUND_NOTE,
    OVER_DEALS,
    Cells,
    Table,
    bound_texts,
    caveat_notes,
    either,
    estimate_text,
    marked,
    versions_note,
    with_interval,
)
from hunl.results.attack import ATTACK_SETTING, STREETS, AttackResult
from hunl.results.report import Report

SPOTS_NOTE = (
    "Sizes and shares are as played against the attacker, and one case can be far from them. The "
    "95% intervals cover the deals, and allow for picking the costliest of many spots."
)


def attacks_table(report: Report) -> Table:
    """One row for each attack. An agent's best is first, with its bound, which LBR may set."""
    attacks, bounds = report.attacks, bound_texts(report)
    rows = [
        [
            marked(row.agent, row.sampled_policy, "*"),
            row.setting.removeprefix(ATTACK_SETTING),
            estimate_text(row),
            f"{row.deals:,}",
            row.leaves,
            bounds.pop(row.agent, ""),
        ]
        for row in sorted(attacks, key=lambda row: (report.agents.index(row.agent), -row.mbb))
    ]
    versions = [(row.agent, row.version) for row in attacks]
    notes = [
        f"Seed {either(sorted(row.seed for row in attacks))}; the mean of both seats, with "
        f"{OVER_DEALS}.",
        *versions_note([*versions, *(("the attack", row.attack_version) for row in attacks)]),
        *caveat_notes(attacks),
        BOUND_NOTE,
    ]
    if any(row.sampled_policy for row in attacks):
        notes.append("* The attacker knew this bot's policy only from samples, which weakens it.")
    title = "Solving attack: what it wins from the agent (mbb/g)"
    header = ["Agent", "From", "It wins", "Deals", "Leaves", "Lower bound"]
    return Table(title, header, rows, notes, "attacks")


def leaks_table(report: Report) -> Table:
    columns = {key: name.capitalize() for key, name in zip(STREETS, STREET_NAMES, strict=True)}
    rows: list[tuple[str, Cells]] = []
    for label, row in _labelled(report):
        seats: dict[str, Cells] = {f"  {seat}": {} for seat in SEAT_NAMES}
        for leak in row.leaks:
            seats[f"  {leak.seat}"][columns[leak.street]] = with_interval(leak.mbb, leak.ci95)
        rows += [(label, {}), *seats.items()]
    title = "Leaks: what the attack wins by street and by the agent's seat (mbb/g)"
    note = (
        f"With {OVER_DEALS}. Each part is measured against sound play from the street's start, and "
        "the parts add up to the total. A negative one is what the attacker gives up to reach a "
        "later leak."
    )
    played = {leak.street for row in report.attacks for leak in row.leaks}
    shown = [name for street, name in columns.items() if street in played]
    return Table.of("leaks", title, "Agent", rows, [note], shown)


def spots_table(report: Report) -> Table:
    lines = []
    for label, row in _labelled(report):
        deals = "1 deal" if row.spot_deals == 1 else f"{row.spot_deals:,} deals"
        lines += [f"{label}, over {deals}:"] if row.spots else []
        for rank, spot in enumerate(row.spots, 1):
            cost = with_interval(spot.mbb, spot.ci95)
            lines += [f"{rank}. {spot.description}; this costs {cost} mbb/g", f"  {spot.command}"]
    header = "Shares are means over all of a spot's cases, and the command shows the worst one"
    return Table("The costliest spots", [header], [[it] for it in lines], [SPOTS_NOTE], "spots")


def _labelled(report: Report) -> list[tuple[str, AttackResult]]:
    """An agent's name is enough unless it met several attacks."""
    attacks = Counter(row.agent for row in report.attacks)
    return [
        (row.agent if attacks[row.agent] == 1 else f"{row.agent}, {row.setting}", row)
        for row in report.attacks
    ]
