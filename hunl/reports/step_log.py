"""Logging one step of training: what each result is a figure of, its record and its events."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import filelock

from hunl.game.description import describe_game
from hunl.game.spot import Spot, spot_record
from hunl.reports.events import sides, write_step
from hunl.results.attack import AttackResult
from hunl.results.exploitability import Exploitability
from hunl.results.logged_steps import (
    Logged,
    Measure,
    add_steps,
    by_measure,
    read_steps,
)
from hunl.results.report import Report, Result
from hunl.runtime.atomic import writing
from hunl.runtime.digests import text_digest


def figures_of(
    report: Report, step: int, specs: Mapping[str, str], spot: Spot | None
) -> list[Logged]:
    """Those of the first agent of every row. `specs` are the built-in opponents', by name."""
    figures = []
    size: dict[str, Any]
    for _, tag, row, side in sides(report):
        assert isinstance(row, Result | AttackResult)
        assert row.game is not None
        if isinstance(row, Result):
            size, version = {"hands": row.hands}, row.opponent_version
            met = row.setting or specs.get(row.opponent or "", row.opponent or "")
        else:
            size, version = {"deals": row.deals}, row.attack_version
            met = row.from_street + row.variant
        # What the tag says already goes unsaid, and so does version 1.
        details = [] if met.replace(",", "-") == tag.partition("/")[2] else [met]
        details += [f"version {version}"] if version and version > 1 else []
        measure = Measure(tag, describe_game(row.game), ", ".join(details))
        if not side:
            figure = Logged(measure, step, row.mbb, row.ci95, row.game.stacks, seed=row.seed)
            figures.append(figure._replace(**size))
    return figures + [_exact_figure(row, step, spot) for row in report.exploitability]


def add_step(folder: Path, figures: Sequence[Logged]) -> None:
    """Several processes may log to one folder, so each waits for its turn."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    with filelock.FileLock(folder / ".lock"):
        add_steps(folder, figures)
        write_step(folder, by_measure(read_steps(folder)), figures)


def _exact_figure(row: Exploitability, step: int, spot: Spot | None) -> Logged:
    assert row.game is not None
    details = []
    if row.bets is not None:
        sizes = [row.bets] if isinstance(row.bets, str) else [f"{bet:g} pot" for bet in row.bets]
        sizes += ["the agent's own sizes", "all-in"] if row.own_sizes else ["all-in"]
        details.append(f"raises by {', '.join(sizes)}")
    if spot is not None:  # words do not tell all ranges apart, or all samples of flops
        flops = None if spot.flops is None else spot.flops.tolist()
        details.append(f"spot {text_digest(repr((spot_record(spot), flops)))[:6]}")
    game = ", ".join(filter(None, (describe_game(row.game), row.spot)))
    measure = Measure("exploitability/exact", game, "; ".join(details))
    return Logged(measure, step, row.mbb, 0.0, row.game.stacks)
