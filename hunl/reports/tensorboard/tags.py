"""What TensorBoard calls each agent's run, and each of its curves."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from hunl.reports.names import distinct, hyphenated, shortened
from hunl.results.report import Report, Row


class Curve(NamedTuple):
    agent: str
    tag: str
    row: Row
    side: int = 0  # 1 is a match as the opponent sees it


def tagged(report: Report) -> Iterator[Curve]:
    """All agents share their tags, so that their curves overlay."""
    names = short_names(report.agents, 60)
    settings = short_names((row.setting or "" for row in report.lbr), 60)
    for row in report.lbr:
        yield Curve(row.agent, f"lbr/{settings[row.setting or '']}", row)
    for it in report.attacks:
        yield Curve(it.agent, f"attack/{hyphenated(it.from_street + it.variant)}", it)
    for row in report.matches:
        opponent = row.opponent or ""
        yield Curve(row.agent, f"versus/{names[opponent]}", row)
        if opponent != row.agent:
            yield Curve(opponent, f"versus/{names[row.agent]}", row, 1)


def short_names(names: Iterable[str], longest: int = 24) -> dict[str, str]:
    """For runs and tags. Neither begins with a mark of what is cut."""
    short = shortened({name: hyphenated(name) for name in names}, longest + 1)
    return distinct({name: text.lstrip("…-") or "agent" for name, text in short.items()})
