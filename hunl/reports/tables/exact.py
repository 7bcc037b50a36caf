"""The results of exact best responses, as a table."""

from collections.abc import Sequence

from hunl.game.description import describe_game
from hunl.reports.table import Table, format_number, versions_note, with_interval
from hunl.results.exploitability import Exploitability


def exploitability_table(results: Sequence[Exploitability]) -> Table:
    """One row for each result. Where the games differ, each row names its own."""
    games = list(dict.fromkeys(row.game for row in results))
    title = "Exploitability: what an exact best response wins from the agent (mbb/g)"
    if len(games) == 1 and games[0]:
        title += f" in {describe_game(games[0])}"
    if len(spots := {row.spot for row in results}) == 1 and (spot := spots.pop()):
        title += f", {spot}"
    notes, rows = [], []
    for row in results:
        if row.deals:
            cells = {"Both seats": with_interval(row.mbb, row.ci95), "Deals": f"{row.deals:,}"}
            notes.append(
                f"Per hand of the whole game; until that street the response plays as the agent "
                f"does. Seed {row.seed}, with 95% intervals over the sampled lines."
            )
            if not any(row.samples):
                notes.append(f"{row.agent} never got to betting on that street in its own play.")
        else:
            seats = {"Its big blind": row.from_big_blind, "Its small blind": row.from_small_blind}
            figures = ({"Both seats": row.mbb} | seats).items()
            cells = {column: format_number(mbb, 1) for column, mbb in figures}
            cells |= {"Boards" if row.spot else "Flops": f"{row.flops:,}"} if row.flops else {}
            notes.append("Nothing is sampled, so there is no interval.")
        name = f"{row.agent} ({describe_game(row.game)})" if row.game and games[1:] else row.agent
        rows.append((name, cells))
        if row.bets is not None:
            notes.append(f"It raises only by {row.sizes}: with any bet it could win more.")
    notes += versions_note((row.agent, row.version) for row in results)
    return Table.of("exploitability", title, "Agent", rows, notes)
