"""`hunl match`, `lbr`, `attack`, `tournament` and `exploit`."""

from typing import Annotated, Any

from typer import Context, Option

import hunl
from hunl.agents.zoo.lbr.settings import NAMED_SETTINGS
from hunl.cli.options import GAME_HELP, bets_option
from hunl.cli.runs import Agent, Agents, run, with_flags_of
from hunl.results.attack import STREETS
from hunl.results.report import Report

_OWN = "the agent's own"
_OF_THE_SPOT = {"spot", "board", "oop", "ip", "flops"}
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


@with_flags_of(hunl.exploit)
def exploit(
    context: Context,
    agents: Agents,
    game: Annotated[str | None, Option(help=GAME_HELP, show_default="fhp")] = None,
    bets: Annotated[
        list[str] | None,
        bets_option(
            "The best response's sizes (the default is joined by the agent's own, or with --from "
            "replaced by them)",
            "1",
        ),
    ] = None,
    from_street: Annotated[
        str | None,
        Option(
            "--from",
            metavar="STREET",
            help="Respond from the turn or the river of the agent's own play, in the full game.",
        ),
    ] = None,
    spot: Annotated[
        str, Option(metavar="BETTING", help="Start after this betting, as in r300c/cc/cc/.")
    ] = "",
    board: Annotated[str, Option(help="The spot's board, as in Ks7d2c9h4s.")] = "",
    oop: Annotated[
        str | None, Option(help="The big blind's range at the spot.", show_default=_OWN)
    ] = None,
    ip: Annotated[
        str | None, Option(help="The small blind's range at the spot.", show_default=_OWN)
    ] = None,
    flops: Annotated[
        int | None, Option(help="Deal only a fixed sample of this many flops.")
    ] = None,
    **_: Any,
) -> None:
    """Print what an exact best response wins in a small game, at a spot, or from the turn."""
    has_spot = spot or board or oop or ip or flops is not None
    start = hunl.Spot(spot, board, (oop, ip), flops=flops) if has_spot else None

    def as_report(**flags: Any) -> Report:
        options = {key: value for key, value in flags.items() if key not in _OF_THE_SPOT}
        return Report.of(hunl.exploit(spot=start, **options))

    run(context, as_report, "exploitability")
