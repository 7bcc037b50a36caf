"""The solving attack's results and its leak report, as tables of text."""

from collections import Counter

from hunl.game.rules import STREET_NAMES
from hunl.game.spot_kinds import SEAT_NAMES
from hunl.reports.table import (
    CAVEAT_MARK,
    OVER_DEALS,
    Table,
    bound_text,
    estimate_text,
    with_interval,
)
from hunl.results.attack import ATTACK_SETTING, STREETS, AttackResult
from hunl.results.report import Report

BOUND_NOTE = (
    "The lower bound on exploitability is the agent's largest result, floored at 0; its 95% "
    "interval allows for picking the largest."
)


def attacks_table(report: Report) -> Table:
    """One row for each attack. An agent's best is first, with its bound, which LBR may set."""
    rows, bounds = [], report.bounds
    for row in sorted(report.attacks, key=lambda row: (report.agents.index(row.agent), -row.mbb)):
        has_caveat = any(other.caveat for other in report.responses if other.agent == row.agent)
        bound = bound_text(bounds.pop(row.agent), has_caveat) if row.agent in bounds else ""
        start = row.setting.removeprefix(ATTACK_SETTING)
        label = row.agent + " *" * row.sampled_policy
        rows.append([label, start, estimate_text(row), f"{row.deals:,}", row.leaves, bound])
    seeds = " or ".join(map(str, sorted({row.seed for row in report.attacks})))
    versions = {row.agent: row.version for row in report.attacks if row.version}
    listed = [f"{name} {version}" for name, version in versions.items()]
    listed += dict.fromkeys(f"the attack {row.attack_version}" for row in report.attacks)
    notes = [
        f"Seed {seeds}; the mean of both seats, with 95% intervals over the deals.",
        f"Versions: {'; '.join(listed)}.",
        *(f"{CAVEAT_MARK} {row.title}: {row.caveat}." for row in report.attacks if row.caveat),
        BOUND_NOTE,
    ]
    if any(row.sampled_policy for row in report.attacks):
        notes.append("* The attacker knew this bot's policy only from samples, which weakens it.")
    header = ["Agent", "From", "It wins", "Deals", "Leaves", "Lower bound"]
    return Table("Solving attack: what it wins from the agent (mbb/g)", header, rows, notes)


def leaks_table(report: Report) -> Table:
    played = {leak.street for row in report.attacks for leak in row.leaks}
    streets = [number for number, street in enumerate(STREETS) if street in played]
    rows = []
    for label, row in _labelled(report):
        parts = {(leak.street, leak.seat): with_interval(leak.mbb, leak.ci95) for leak in row.leaks}
        rows.append([label, *[""] * len(streets)])
        rows += [
            [f"  {seat}", *(parts.get((STREETS[street], seat), "") for street in streets)]
            for seat in SEAT_NAMES
        ]
    return Table(
        "Leaks: what the attack wins by street and by the agent's seat (mbb/g)",
        ["Agent", *(STREET_NAMES[street].capitalize() for street in streets)],
        rows,
        [
            f"With {OVER_DEALS}. Each part is measured against sound play from the street's start, "
            "and the parts add up to the total. A negative one is what the attacker gives up to "
            "reach a later leak."
        ],
    )


def spots_table(report: Report) -> Table:
    rows = []
    for label, row in _labelled(report):
        deals = f"{row.spot_deals:,} deal{'s' * (row.spot_deals != 1)}"
        rows += [[f"{label}, over {deals}:"]] if row.spots else []
        for rank, spot in enumerate(row.spots, 1):
            cost = with_interval(spot.mbb, spot.ci95)
            rows += [
                [f"{rank}. {spot.description}; this costs {cost} mbb/g"],
                [f"  {spot.command}"],
            ]
    return Table(
        "The costliest spots",
        ["Shares are means over all of a spot's cases, and the command shows the worst one"],
        rows,
        [
            "Sizes and shares are as played against the attacker, and one case can be far from "
            "them. The 95% intervals cover the deals, and allow for picking the costliest of "
            "many spots."
        ],
    )


def _labelled(report: Report) -> list[tuple[str, AttackResult]]:
    """An agent's name is enough unless it met several attacks."""
    attacks = Counter(row.agent for row in report.attacks)
    return [
        (row.agent if attacks[row.agent] == 1 else f"{row.agent}, {row.setting}", row)
        for row in report.attacks
    ]
