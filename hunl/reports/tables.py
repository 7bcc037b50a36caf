"""A report as tables of text."""

from collections.abc import Callable, Sequence

from hunl.evaluation.estimators import ESTIMATORS, estimator_named
from hunl.game.description import describe_game
from hunl.reports.attack_tables import (
    BOUND_NOTE,
    attacks_table,
    leaks_table,
    spots_table,
)
from hunl.reports.group_tables import group_tables, learning_table
from hunl.reports.stats_tables import folds_table, stats_table
from hunl.reports.sweeps import sweep_table
from hunl.reports.table import (
    CAVEAT_MARK,
    OVER_DEALS,
    RAW_LABEL,
    Style,
    Table,
    bound_text,
    estimate_text,
    format_number,
    marked,
    with_interval,
)
from hunl.results.exploitability import (
    Exploitability,
    exact_groups,
    exploitability_table,
)
from hunl.results.published import PUBLISHED, published_game, sources
from hunl.results.report import Report, Result, difference_title, response_title

_OTHER_GAME_MARK = "‡"
_PLAIN = Style()


def tables(report: Report, style: Style = _PLAIN) -> dict[str, Table]:
    """The tables that the report has results for, by the names of their files."""
    made = {"sweep": sweep_table(report)} if report.is_sweep else _of_one_game(report, style)
    made |= group_tables(report.compared_groups, report.is_sweep)
    if players := report.stats:
        made["players"] = stats_table(players)
        made |= {"folds": folds_table(players)} if style.complete else {}
    games = describe_games(report)
    for name, table in made.items():
        rows = [row for row in table.rows if style.raw or row[0] != RAW_LABEL]
        title = f"{table.title} in {games}" if games else table.title
        made[name] = table._replace(title=title, rows=rows, name=name)
    made |= exact_tables(report.exploitability)
    return made | ({"learning": learning_table(report.curves)} if report.curves else {})


def exact_tables(results: Sequence[Exploitability]) -> dict[str, Table]:
    """Those of exact best responses, by the names of their files."""
    if not results:
        return {}
    return {"exploitability": exploitability_table(results)} | group_tables(
        exact_groups(results), False
    )


def describe_games(report: Report) -> str:
    """The game and its stacks, or for a sweep the game alone."""
    described = [describe_game(game) for game in report.by_stacks() if game]
    if len(described) > 1:
        described = [text.rpartition(", stacks of")[0] for text in described]
    return "; or ".join(dict.fromkeys(described))


def _of_one_game(report: Report, style: Style) -> dict[str, Table]:
    made = {}
    if report.matches:
        alone = len(report.matches) == 1 and not report.responses
        made["matches"] = _match(report.matches[0], style.raw) if alone else _matrix(report)
    if report.lbr:
        made["lbr"] = _lbr(report, style.quote)
    if report.attacks:
        made |= {"attacks": attacks_table(report), "leaks": leaks_table(report)}
    if any(row.spots for row in report.attacks):
        made["spots"] = spots_table(report)
    if report.differences:
        made["differences"] = _differences(report)
    return made


def _match(row: Result, raw: bool) -> Table:
    cells = [
        row.agent,
        row.opponent or "",
        estimate_text(row),
        with_interval(row.raw_mbb, row.raw_ci95),
    ]
    header = ["Agent", "Opponent", "Estimate", "Raw chips"][: 3 + raw]
    return Table(
        "Match: what the agent wins (mbb/g)", header, [cells[: len(header)]], _notes([row])
    )


def _matrix(report: Report) -> Table:
    cells = {(row.agent, row.opponent): (row, 1) for row in report.matches}
    cells |= {(row.opponent or "", row.agent): (row, -1) for row in report.matches}
    agents, rows = report.match_agents, []
    for agent in agents:
        rows += _agent_rows(agent, [cells.get((agent, other)) for other in agents], report.matches)
    title = "Head to head: what the row wins from the column (mbb/g)"
    return Table(title, ["Agent", *agents], rows, _notes(report.matches))


def _lbr(report: Report, quote: bool) -> Table:
    """With a column for each attack too, since the lower bound is the best of them all."""
    settings = list(dict.fromkeys(row.setting or "" for row in report.lbr))
    attacks = list(dict.fromkeys(row.setting for row in report.attacks))
    cells = {(row.agent, row.setting): (row, 1) for row in report.lbr}
    attacked = {(row.agent, row.setting): estimate_text(row) for row in report.attacks}
    sampled = {row.agent for row in report.lbr if row.sampled_policy}
    rows = []
    for agent, bound in report.bounds.items():
        label = agent + " *" * (agent in sampled)
        own = [cells.get((agent, setting)) for setting in settings]
        first, *rest = _agent_rows(label, own, report.lbr)
        first += [attacked.get((agent, attack), "") for attack in attacks]
        has_caveat = any(row.caveat for row in report.responses if row.agent == agent)
        rows.append([*first, bound_text(bound, has_caveat)])
        rows += [row + [""] * (len(attacks) + 1) for row in rest if any(own)]
    notes = _notes(report.lbr)
    notes += [f"{CAVEAT_MARK} {row.title}: {row.caveat}." for row in report.attacks if row.caveat]
    notes.append(BOUND_NOTE)
    if sampled:
        notes.append("* An estimate: LBR knew this bot's policy only from repeated samples.")
    quoted = [(name, row) for name, row in PUBLISHED.items() if quote and row.keys() & settings]
    other_games = {name for name, _ in quoted if published_game(name) != report.game}
    for name, row in quoted:
        texts = [with_interval(*row[setting]) if setting in row else "" for setting in settings]
        best = max(0, *(row[setting][0] for setting in settings if setting in row))
        label = f"{name} (quoted)" + f" {_OTHER_GAME_MARK}" * (name in other_games)
        rows.append([label, *texts, *[""] * len(attacks), format_number(best)])
    notes += [sources(name for name, _ in quoted)] * bool(quoted)
    if other_games:
        notes.append(f"{_OTHER_GAME_MARK} Of another game or other stacks, so not comparable.")
    title = "Local best response: what LBR wins from the agent (mbb/g)"
    if attacks:
        hands = " or ".join(dict.fromkeys(f"{row.hands:,}" for row in report.lbr))
        deals = " or ".join(dict.fromkeys(f"{row.deals:,}" for row in report.attacks))
        title = (
            f"Local best response ({hands} hands) and the solving attack ({deals} deals): what "
            "each wins from the agent (mbb/g)"
        )
    return Table(title, ["Agent", *settings, *attacks, "Lower bound"], rows, notes)


_RESPONSE_DIFFERENCE = "Under LBR or the attack, a negative difference favours the first agent."
_REST_DIFFERENCE = (
    "Against the rest compares their mean results against the other agents, and leaves out their "
    "own match. A positive difference favours the first agent."
)


def _differences(report: Report) -> Table:
    found = dict(report.differences_with_caveats)
    settings = list(dict.fromkeys(row.setting for row in found))
    cells = {
        (row.agent, row.other, row.setting): marked(with_interval(row.mbb, row.ci95), bool(caveat))
        for row, caveat in found.items()
    }
    return Table(
        "Paired differences on the same deals (mbb/g)",
        [
            "Agents",
            *(_capital(response_title(name)) if name else "Against the rest" for name in settings),
        ],
        [
            [f"{one} − {two}", *(cells.get((one, two, name), "") for name in settings)]
            for one, two in dict.fromkeys((row.agent, row.other) for row in found)
        ],
        [
            f"With {OVER_DEALS}, each on its own. They compare these very agents, and not the "
            "methods that trained them.",
            *[_RESPONSE_DIFFERENCE] * any(settings),
            *[_REST_DIFFERENCE] * (not all(settings)),
            *(
                f"{CAVEAT_MARK} {difference_title(row)}: {text}."
                for row, text in found.items()
                if text
            ),
        ],
    )


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _agent_rows(
    label: str, cells: Sequence[tuple[Result, int] | None], table: Sequence[Result]
) -> list[list[str]]:
    """The estimates, with the raw results and the hands below them. A cell has its sign."""

    def row(name: str, text: Callable[[Result, int], str]) -> list[str]:
        return [name, *(text(*cell) if cell else "" for cell in cells)]

    rows = [row(label, estimate_text)]
    if any(cell.estimator != "chips" for cell in table):
        rows.append(
            row(RAW_LABEL, lambda cell, sign: with_interval(sign * cell.raw_mbb, cell.raw_ci95))
        )
    if len({cell.hands for cell in table}) > 1:
        rows.append(row("  hands", lambda cell, _: f"{cell.hands:,}"))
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
    # A stored run may come from a copy of hunl that has an estimator of its own.
    estimators = [
        estimator_named(name).description if name in ESTIMATORS else f"{name} estimates"
        for name in dict.fromkeys(row.estimator for row in rows)
    ]
    dealing = "in duplicate pairs"
    if all(row.fresh_deals for row in rows):
        dealing = "on fresh deals"
    elif any(row.fresh_deals for row in rows):
        dealing += " (a bot's on fresh deals)"
    return (
        f"{hands}{each} {dealing}, seed {' or '.join(map(str, seeds))}; "
        f"{' or '.join(estimators)} with {OVER_DEALS}."
    )
