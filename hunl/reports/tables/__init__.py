"""A report as tables of text, which any format can write."""

from hunl.game.description import describe_game
from hunl.reports.table import RAW_LABEL, Style, Table
from hunl.reports.tables.attack import attacks_table, leaks_table, spots_table
from hunl.reports.tables.exact import exploitability_table
from hunl.reports.tables.groups import group_tables, learning_table
from hunl.reports.tables.play import differences_table, lbr_table, matches_table
from hunl.reports.tables.players import folds_table, stats_table
from hunl.reports.tables.sweep import sweep_table
from hunl.results.report import Report

_PLAIN = Style()


def tables(report: Report, style: Style = _PLAIN) -> dict[str, Table]:
    """The tables that the report has results for, by the names of their files."""
    made = [sweep_table(report)] if report.is_sweep else _of_one_game(report, style)
    made += [exploitability_table(report.exploitability)] if not report.rows else []
    made += group_tables(report.compared_groups, report.is_sweep)
    players = {name: counted.as_dict() for name, counted in report.stats.items()}
    made += [stats_table(players)]
    made += [folds_table(players)] if style.complete else []
    if games := describe_games(report):
        made = [table._replace(title=f"{table.title} in {games}") for table in made]
        made += [exploitability_table(report.exploitability)]
    made += [learning_table(report.curves)]
    return {
        table.name: table._replace(
            rows=[it for it in table.rows if style.raw or it[0] != RAW_LABEL]
        )
        for table in made
        if table.rows
    }


def describe_games(report: Report) -> str:
    """The game and its stacks, or for a sweep the game alone."""
    described = [describe_game(game) for game in report.by_stacks() if game]
    if len(described) > 1:
        described = [text.rpartition(", stacks of")[0] for text in described]
    return "; or ".join(dict.fromkeys(described))


def _of_one_game(report: Report, style: Style) -> list[Table]:
    made = [matches_table(report, style.raw)] if report.matches else []
    made += [lbr_table(report, style.quote)] if report.lbr else []
    made += [each(report) for each in (attacks_table, leaks_table, spots_table, differences_table)]
    return made
