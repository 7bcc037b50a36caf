"""A report as one HTML page that needs no other file, no network and no script."""

import base64
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from hunl.game.description import describe_depth, describe_game
from hunl.game.rules import Game
from hunl.reports.attack_tables import leaks_table, spots_table
from hunl.reports.chart_files import Chart
from hunl.reports.formats.html import text, to_html
from hunl.reports.grid_html import grids_html
from hunl.reports.table import Style, Table, with_interval
from hunl.reports.tables import describe_games, exact_tables, tables
from hunl.results.attack import AttackResult
from hunl.results.exploitability import Exploitability
from hunl.results.report import Report, Result
from hunl.version import __version__

# The sections in their order, each with the names of its charts and tables.
_SECTIONS = {
    "Learning": ("learning",),
    "Methods": ("groups", "group_differences"),
    "Stack depths": ("sweep",),
    "Head to head": ("head_to_head", "matches"),
    "Exploitability": ("responses", "exploitability", "lbr", "attacks"),
    "Paired differences": ("differences",),
    "Playing styles": ("players", "folds"),
}
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def report_page(
    report: Report, style: Style, charts: Sequence[Chart], runs: Sequence[Mapping[str, Any]]
) -> str:
    """`runs` are the settings of the runs that it comes from."""
    made = tables(report, style._replace(complete=True))
    sections = {}
    for title, names in _SECTIONS.items():
        parts = [_image(chart) for chart in charts if chart.name in names]
        sections[title] = "".join(parts + [to_html(made[name]) for name in names if name in made])
    sections["Leaks"] = "".join(_leaks(row, report.is_sweep) for row in report.attacks)
    sections["Record"] = "".join(map(_record, runs))
    shown = {title: body for title, body in sections.items() if body}
    anchors = {title: title.lower().replace(" ", "-") for title in shown}
    links = "".join(f'<a href="#{anchor}">{title}</a> ' for title, anchor in anchors.items())
    warnings = "".join(f"<li>{text(warning)}</li>" for warning in report.warnings)
    logged = dict.fromkeys(curve.measure.game for curve in report.curves)
    games = "; or ".join(filter(None, dict.fromkeys([describe_games(report), *logged])))
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta name="generator" content="hunl {__version__}"><title>hunl report</title>',
            f"<style>{Path(__file__).with_suffix('.css').read_text()}</style></head><body>",
            f"<h1>hunl report</h1><p>{text(games[:1].upper() + games[1:])}{'. ' * bool(games)}",
            "Amounts are in mbb/g: thousandths of a big blind per hand.</p>",
            f"<nav>{links}</nav>",
            f'<ul class="warnings">{warnings}</ul>' * bool(warnings),
            *(f'<h2 id="{anchors[title]}">{title}</h2>\n{body}' for title, body in shown.items()),
            "</body></html>\n",
        ]
    )


def notebook_html(results: Report | Result | Exploitability | Sequence[Exploitability]) -> str:
    """The tables alone."""
    made: dict[str, Table]
    if isinstance(results, Report | Result):
        made = tables(results if isinstance(results, Report) else Report.of([results]), Style())
    else:
        made = exact_tables([results] if isinstance(results, Exploitability) else results)
    return "".join(map(to_html, made.values()))


def _image(chart: Chart) -> str:
    """As an image and not inline, so that the charts' ids cannot clash."""
    source = "data:image/svg+xml;base64," + base64.b64encode(chart.files["svg"]).decode()
    return f'<img alt="{text(chart.description)}" src="{source}">'


def _leaks(row: AttackResult, is_sweep: bool) -> str:
    alone = Report.of([row])
    title = row.title + f", at {describe_depth(row.game)}" * is_sweep
    parts = [f"<h3>{text(title)}: {with_interval(row.mbb, row.ci95)} mbb/g</h3>"]
    parts.append(to_html(leaks_table(alone)._replace(name="leaks")))
    for rank, spot in enumerate(row.spots, 1):
        grid = row.grids.get((spot.betting, spot.board))
        example = f"the betting {spot.betting}" if spot.betting else "the first decision"
        example += f" on {spot.board}" * bool(spot.board)
        parts.append(
            f'<div class="spot"><h4>{rank}. {text(spot.description)}</h4>'
            f"<p>This costs {with_interval(spot.mbb, spot.ci95)} mbb/g. Its worst example is "
            f"{text(example)}:<br><code>{text(spot.command)}</code></p>"
            f"{grids_html(grid) if grid else ''}</div>"
        )
    notes = spots_table(alone).notes if row.spots else []
    return "".join(parts + [f"<p><small>{text(note)}</small></p>" for note in notes])


def _record(settings: Mapping[str, Any]) -> str:
    entries = (f"<dt>{name}</dt><dd>{value}</dd>" for name, value in _facts(settings))
    return f"<dl>{''.join(entries)}</dl>"


def _facts(settings: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """As HTML. The first release recorded neither its command nor its own version."""
    if command := settings.get("command"):
        yield "Command", f"<code>{text(command)}</code>"
    if "game" in settings:
        depths = settings.get("sweep") or [settings["game"]["stacks"]]
        games = (Game(**{**settings["game"], "stacks": stacks}) for stacks in depths)
        yield "Game", "<br>".join(text(describe_game(game)) for game in games)
    if settings.get("seed") is not None:
        yield "Seed", text(settings["seed"])
    for name, spec in settings.get("agents", {}).items():
        version, files = settings["versions"].get(name), settings["files"].get(name) or {}
        details = [f"<code>{text(spec)}</code>" if spec else "a Python object"]
        details += [f"version {text(version)}"] * bool(version)
        details += [f"{text(file)} has the digest {text(files[file])}" for file in list(files)[:3]]
        yield "Agent", f"{text(name)}: {', '.join(details)}"
    hunl = settings.get("hunl") or {"version": __version__ if "merged" in settings else "0.1.0"}
    versions = {"hunl": hunl["version"], "LBR": settings.get("lbr_version")}
    versions |= {"the attack": settings.get("attack_version")}
    versions |= {f"the estimator {settings.get('estimator')}": settings.get("estimator_version")}
    yield (
        "Versions",
        text("; ".join(f"{name} {number}" for name, number in versions.items() if number)),
    )
