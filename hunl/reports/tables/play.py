"""The results of dealt hands as tables: matches, LBR and paired differences."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from hunl.reports.table import (
    BOUND_NOTE,
    CAVEAT_MARK,
    OVER_DEALS,
    RAW_LABEL,
    Cells,
    Table,
    bound_texts,
    capitalized,
    caveat_notes,
    either,
    estimate_text,
    format_number,
    marked,
    versions_note,
    with_interval,
)
from hunl.results.published import PUBLISHED, published_game, sources
from hunl.results.report import Report, Result, difference_title, response_title

_OTHER_GAME_MARK = "‡"
_BOUND = "Lower bound"


def matches_table(report: Report, raw: bool) -> Table:
    """A matrix, unless one match is all that the report has."""
    notes = _notes(report.matches)
    if len(report.rows) == 1:
        (row,) = report.matches
        cells = {"Opponent": row.opponent or "", "Estimate": estimate_text(row)}
        cells |= {"Raw chips": with_interval(row.raw_mbb, row.raw_ci95)} if raw else {}
        title = "Match: what the agent wins (mbb/g)"
        return Table.of("matches", title, "Agent", [(row.agent, cells)], notes)
    met: dict[str, dict[str, tuple[Result, int]]] = {agent: {} for agent in report.match_agents}
    for row in report.matches:
        met[row.agent][row.opponent or ""] = row, 1
        met[row.opponent or ""][row.agent] = row, -1
    rows = [each for agent in met for each in _agent_rows(agent, met[agent], report.matches)]
    title = "Head to head: what the row wins from the column (mbb/g)"
    return Table.of("matches", title, "Agent", rows, notes, met)


def lbr_table(report: Report, quote: bool) -> Table:
    """With a column for each attack too, since the lower bound is the best of them all."""
    sampled, rows = {row.agent for row in report.lbr if row.sampled_policy}, []
    for agent, bound in bound_texts(report).items():
        own = {row.setting or "": (row, 1) for row in report.lbr if row.agent == agent}
        (label, cells), *rest = _agent_rows(
            f"{agent} *" if agent in sampled else agent, own, report.lbr
        )
        cells |= {row.setting: estimate_text(row) for row in report.attacks if row.agent == agent}
        rows += [(label, cells | {_BOUND: bound}), *(rest if own else ())]
    notes = [*_notes(report.lbr), *caveat_notes(report.attacks), BOUND_NOTE]
    if sampled:
        notes.append("* LBR only sampled this bot's policy, and may miss a large leak if it mixes.")
    settings = {row.setting for row in report.lbr}
    quoted = [name for name, row in PUBLISHED.items() if quote and row.keys() & settings]
    other_games = {name for name in quoted if published_game(name) != report.game}
    for name in quoted:
        figures = {key: figure for key, figure in PUBLISHED[name].items() if key in settings}
        cells = {setting: with_interval(*figure) for setting, figure in figures.items()}
        cells[_BOUND] = format_number(max(0, *(mbb for mbb, _ in figures.values())))
        rows.append((marked(f"{name} (quoted)", name in other_games, _OTHER_GAME_MARK), cells))
    notes += [sources(quoted)] if quoted else []
    if other_games:
        notes.append(f"{_OTHER_GAME_MARK} Of another game or other stacks, so not comparable.")
    title = "Local best response: what LBR wins from the agent (mbb/g)"
    if report.attacks:
        title = (
            f"Local best response ({either(f'{row.hands:,}' for row in report.lbr)} hands) and the "
            f"solving attack ({either(f'{row.deals:,}' for row in report.attacks)} deals): what "
            "each wins from the agent (mbb/g)"
        )
    columns = [row.setting or "" for row in report.responses]
    return Table.of("lbr", title, "Agent", rows, notes, columns)


def differences_table(report: Report) -> Table:
    found, cells = report.differences_with_caveats, defaultdict[str, Cells](dict)
    for row, caveat in found:
        column = capitalized(response_title(row.setting)) if row.setting else "Against the rest"
        text = marked(with_interval(row.mbb, row.ci95), bool(caveat))
        cells[f"{row.agent} − {row.other}"][column] = text
    notes = [
        f"With {OVER_DEALS}, each on its own. They compare these very agents, and not the methods "
        "that trained them."
    ]
    if any(row.setting for row, _ in found):
        notes.append("Under LBR or the attack, a negative difference favours the first agent.")
    if not all(row.setting for row, _ in found):
        notes.append(
            "Against the rest compares their mean results against the other agents, and leaves out "
            "their own match. A positive difference favours the first agent."
        )
    notes += [f"{CAVEAT_MARK} {difference_title(row)}: {text}." for row, text in found if text]
    title = "Paired differences on the same deals (mbb/g)"
    return Table.of("differences", title, "Agents", cells.items(), notes)


def _agent_rows(
    label: str, cells: Mapping[str, tuple[Result, int]], table: Sequence[Result]
) -> list[tuple[str, Cells]]:
    """The estimates, with the raw results and the hands below them. A cell has its sign."""
    rows = [(label, {column: estimate_text(*cell) for column, cell in cells.items()})]
    if any(row.estimator != "chips" for row in table):
        raw = {key: (sign * row.raw_mbb, row.raw_ci95) for key, (row, sign) in cells.items()}
        rows.append((RAW_LABEL, {column: with_interval(*raw[column]) for column in cells}))
    if len({row.hands for row in table}) > 1:
        rows.append(("  hands", {column: f"{row.hands:,}" for column, (row, _) in cells.items()}))
    return rows


def _notes(rows: Sequence[Result]) -> list[str]:
    """How the results were measured, the versions that played, and each caveat."""
    hands = "Hands"
    if len({row.hands for row in rows}) == 1:
        hands = f"{rows[0].hands:,} hands" + (" per cell," if len(rows) > 1 else "")
    dealing = "in duplicate pairs"
    if all(row.fresh_deals for row in rows):
        dealing = "on fresh deals"
    elif any(row.fresh_deals for row in rows):
        dealing += " (a bot's on fresh deals)"
    versions = [(row.agent, row.version) for row in rows]
    versions += [(row.opponent or "LBR", row.opponent_version) for row in rows]
    return [
        f"{hands} {dealing}, seed {either(sorted(row.seed for row in rows))}; "
        f"{either(row.estimates for row in rows)} with {OVER_DEALS}.",
        *_player_notes(rows),
        *versions_note(versions),
        *caveat_notes(rows),
    ]


def _player_notes(rows: Sequence[Result]) -> Iterator[str]:
    """The sessions of players who remember, and the replies of language models."""
    if sessions := [f"{len(row.samples):,} of {row.session:,}" for row in rows if row.session]:
        yield f"A player who remembers has intervals over its sessions: {either(sessions)} hands."
    totals: dict[str, Counter[str]] = defaultdict(Counter)
    for row in rows:
        for name, replies in zip((row.agent, row.opponent or ""), row.replies, strict=True):
            totals[name].update(replies)
    for name, counts in totals.items():
        if counts:
            yield (
                f"{name}: of {counts['given']:,} replies, {counts['unreadable']:,} were unreadable "
                f"and {counts['illegal']:,} illegal."
            )
