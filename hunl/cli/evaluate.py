"""`hunl match`, `lbr`, `attack` and `tournament`."""

from typing import Annotated, Any

from typer import Context, Option

import hunl
from hunl.agents.zoo.lbr.settings import NAMED_SETTINGS
from hunl.cli.options import bets_option
from hunl.cli.runs import Agent, Agents, run, with_flags_of
from hunl.results.attack import STREETS
from hunl.results.report import Report

Settings = Annotated[
    list[str] | None,
    Option(
        "--setting",
        help=f"An LBR setting: {', '.join(NAMED_SETTINGS)}, or actions by street as in "
        "C/F,C,0.5/F,C,P,A/F,C. Repeat it for more.",
        show_default="the four of DeepStack's Table S2",
    ),
]
FromStreet = Annotated[
    list[str] | None,
    Option(
        "--from",
        metavar="STREET",
        help=f"Where the attack begins: {', '.join(STREETS)}. Repeat it for more attacks.",
        show_default=STREETS[0],
    ),
]
Bets = Annotated[list[str] | None, bets_option("The attacker's sizes", "several on each street")]


@with_flags_of(hunl.match, but="quote")
def match(context: Context, agent: Agent, opponent: Agent, **_: Any) -> None:
    """Play two agents against each other, and print what the first wins."""

    def as_report(**options: Any) -> Report:
        result = hunl.match(**options)
        return result if isinstance(result, Report) else Report.of([result], result.warnings)

    run(context, as_report, "matches")


@with_flags_of(hunl.lbr)
def lbr(context: Context, agents: Agents, settings: Settings = None, **_: Any) -> None:
    """Print what the local best response wins from each agent."""
    run(context, hunl.lbr, "lbr")


@with_flags_of(hunl.attack)
def attack(
    context: Context, agents: Agents, from_street: FromStreet = None, bets: Bets = None, **_: Any
) -> None:
    """Print what the solving attack wins from each agent, and where the agent leaks."""
    run(context, hunl.attack, "attacks")


@with_flags_of(hunl.tournament)
def tournament(
    context: Context,
    agents: Agents,
    settings: Settings = None,
    from_street: FromStreet = None,
    **_: Any,
) -> None:
    """Print the head-to-head matrix and the LBR table."""
    run(context, hunl.tournament)
