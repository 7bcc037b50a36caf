"""A report as tables of text."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from hunl.evaluation.estimators import estimator_named
from hunl.evaluation.reports.published import PUBLISHED, SOURCES, published_game
from hunl.evaluation.reports.results import Report, Result, difference_title
from hunl.game.description import describe_game

CAVEAT_MARK = "†"
_OTHER_GAME_MARK = "‡"


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]  # each starts with its label
    notes: list[str]


def tables(report: Report, quote: bool = False) -> dict[str, Table]:
    """The tables that the report has results for. `quote` adds the papers' LBR rows."""
    made = {}
    if report.matches:
        alone = len(report.matches) == 1 and not report.lbr
        made["matches"] = _match(report.matches[0]) if alone else _matrix(report)
    if report.lbr:
        made["lbr"] = _lbr(report, quote)
    if report.differences:
        made["differences"] = _differences(report)
    games = describe_games(report)
    return {
        name: table._replace(title=f"{table.title} in {games}") if games else table
        for name, table in made.items()
    }


def describe_games(report: Report) -> str:
    """The game and its stacks. Only a report that was put together by hand has several."""
    games = dict.fromkeys(row.game for row in report.matches + report.lbr if row.game)
    return "; or ".join(map(describe_game, games))


def estimate_text(row: Result, sign: int = 1) -> str:
    """With its interval, and marked if that may be too narrow."""
    return _marked(with_interval(sign * row.mbb, row.ci95), bool(row.caveat))


def with_interval(mbb: float, ci95: float) -> str:
    """Whole mbb/g, or tenths where the interval is too tight for that.

    >>> with_interval(-1234.56, 78.9), with_interval(12.34, 0.46), with_interval(750.0, 1e-12)
    ('-1,235 ± 79', '12.3 ± 0.5', '750 ± 0')
    """
    digits = 1 if 0.05 <= ci95 < 2 else 0
    return f"{format_number(mbb, digits)} ± {format_number(ci95, digits)}"


def format_number(value: float, digits: int = 0) -> str:
    return f"{value:z,.{digits}f}" if math.isfinite(value) else "?"


def _marked(text: str, has_caveat: bool) -> str:
    return f"{text} {CAVEAT_MARK}" if has_caveat else text


def _match(row: Result) -> Table:
    return Table(
        "Match: what the agent wins (mbb/g)",
        ["Agent", "Opponent", "Estimate", "Raw chips"],
        [
            [
                row.agent,
                row.opponent or "",
                estimate_text(row),
                with_interval(row.raw_mbb, row.raw_ci95),
            ]
        ],
        _notes([row]),
    )


def _matrix(report: Report) -> Table:
    cells = {(row.agent, row.opponent): (row, 1) for row in report.matches}
    cells |= {(row.opponent or "", row.agent): (row, -1) for row in report.matches}
    agents, rows = report.match_agents, []
    for agent in agents:
        rows += _agent_rows(agent, [cells.get((agent, it)) for it in agents], report.matches)
    title = "Head to head: what the row wins from the column (mbb/g)"
    return Table(title, ["Agent", *agents], rows, _notes(report.matches))


def _lbr(report: Report, quote: bool) -> Table:
    settings = list(dict.fromkeys(row.setting or "" for row in report.lbr))
    cells = {(row.agent, row.setting): (row, 1) for row in report.lbr}
    sampled = {row.agent for row in report.lbr if row.sampled_policy}
    rows = []
    for agent, bound in report.bounds.items():
        label = agent + " *" * (agent in sampled)
        first, *rest = _agent_rows(label, [cells.get((agent, it)) for it in settings], report.lbr)
        has_caveat = any(row.caveat for row in report.lbr if row.agent == agent)
        rows.append([*first, _marked("{} [{}, {}]".format(*map(format_number, bound)), has_caveat)])
        rows += [[*row, ""] for row in rest]
    notes = [
        *_notes(report.lbr),
        "The lower bound on exploitability is the row's largest result, floored at 0; its 95% "
        "interval allows for picking the largest.",
    ]
    if sampled:
        notes.append("* An estimate: LBR knew this bot's policy only from repeated samples.")
    quoted = [(name, row) for name, row in PUBLISHED.items() if quote and row.keys() & settings]
    other_games = {name for name, _ in quoted if published_game(name) != report.game}
    for name, row in quoted:
        texts = [with_interval(*row[it]) if it in row else "" for it in settings]
        best = max(0, *(row[it][0] for it in settings if it in row))
        label = f"{name} (quoted)" + f" {_OTHER_GAME_MARK}" * (name in other_games)
        rows.append([label, *texts, format_number(best)])
    notes += [SOURCES] * bool(quoted)
    if other_games:
        notes.append(f"{_OTHER_GAME_MARK} Of another game or other stacks, so not comparable.")
    title = "Local best response: what LBR wins from the agent (mbb/g)"
    return Table(title, ["Agent", *settings, "Lower bound"], rows, notes)


def _differences(report: Report) -> Table:
    found = dict(report.differences_with_caveats())
    settings = list(dict.fromkeys(row.setting for row in found))
    cells = {
        (row.agent, row.other, row.setting): _marked(with_interval(row.mbb, row.ci95), bool(caveat))
        for row, caveat in found.items()
    }
    return Table(
        "Paired differences on the same deals (mbb/g)",
        ["Agents", *(f"LBR {it}" if it else "Against the rest" for it in settings)],
        [
            [f"{one} − {two}", *(cells.get((one, two, it), "") for it in settings)]
            for one, two in dict.fromkeys((row.agent, row.other) for row in found)
        ],
        [
            "With 95% intervals, each on its own. The first agent is the better where LBR's "
            "difference is negative, and where the one against the rest is positive.",
            *(
                f"{CAVEAT_MARK} {difference_title(row)}: {text}."
                for row, text in found.items()
                if text
            ),
        ],
    )


def _agent_rows(
    label: str, cells: Sequence[tuple[Result, int] | None], table: Sequence[Result]
) -> list[list[str]]:
    """The estimates, with the raw results and the hands below them. A cell has its sign."""

    def row(name: str, text: Callable[[Result, int], str]) -> list[str]:
        return [name, *(text(*cell) if cell else "" for cell in cells)]

    rows = [row(label, estimate_text)]
    if any(it.estimator != "chips" for it in table):
        rows.append(row("  raw", lambda it, sign: with_interval(sign * it.raw_mbb, it.raw_ci95)))
    if len({it.hands for it in table}) > 1:
        rows.append(row("  hands", lambda it, _: f"{it.hands:,}"))
    return rows


def _notes(rows: Sequence[Result]) -> list[str]:
    """How the results were measured, the versions that played, and each caveat."""
    versions = {row.agent: row.version for row in rows}
    versions |= {row.opponent or "LBR": row.opponent_version for row in rows}
    listed = "; ".join(f"{name} {version}" for name, version in versions.items() if version)
    notes = [_method(rows)] + [f"Versions: {listed}."] * bool(listed)
    return notes + [f"{CAVEAT_MARK} {row.title}: {row.caveat}." for row in rows if row.caveat]


def _method(rows: Sequence[Result]) -> str:
    first = rows[0]
    hands = f"{first.hands:,} hands" if len({row.hands for row in rows}) == 1 else "Hands"
    each = " per cell," if len(rows) > 1 and hands != "Hands" else ""
    seeds = sorted({row.seed for row in rows})
    estimators = dict.fromkeys(estimator_named(row.estimator).description for row in rows)
    return (
        f"{hands}{each} in duplicate pairs, seed {' or '.join(map(str, seeds))}; "
        f"{' or '.join(estimators)} with 95% intervals."
    )
