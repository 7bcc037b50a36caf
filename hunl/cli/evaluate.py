"""`hunl match`, `lbr`, `attack` and `tournament`, which share their flags and their output."""

import json
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

import hunl
from hunl.agents.zoo.lbr.settings import NAMED_SETTINGS
from hunl.cli.options import (
    Cluster,
    GameName,
    Json,
    Quote,
    Stacks,
    Sweep,
    Workers,
    bets_option,
    load_game,
)
from hunl.cli.run_folders import in_run_folder
from hunl.evaluation.attack.run import DEFAULT_DEALS, DEFAULT_PILOT_DEALS
from hunl.evaluation.estimators import ESTIMATORS
from hunl.evaluation.play.matches import DEFAULT_HANDS, DEFAULT_PILOT
from hunl.evaluation.runs.warning_log import WarningLog
from hunl.game.bets import BetMenu
from hunl.reports.formats.text import format_report
from hunl.results.attack import STREETS
from hunl.results.report import Report

# Each other flag is the Python function's keyword argument of the same name, just as it is.
_NOT_PASSED_ON = ("agent", "opponent", "agents", "settings", "bets", "stacks", "as_json")
_GROUPS = ("groups", "group_differences")
_SPEC = "A spec such as equity, random,bets=1 or my_bot.py:MyAgent. LABEL=SPEC renames it."
_SEEDS = " Labels such as ppo/0 and ppo/1, or a wildcard as in 'ppo=runs/*.zip', make a group."
Agent = Annotated[str, Argument(help=_SPEC)]
Agents = Annotated[list[str], Argument(help=_SPEC + _SEEDS)]
Settings = Annotated[
    list[str] | None,
    Option(
        "--setting",
        help=f"An LBR setting: {', '.join(NAMED_SETTINGS)}, or actions by street as in "
        "C/F,C,0.5/F,C,P,A/F,C. Repeat it for more.",
        show_default="the four of DeepStack's Table S2",
    ),
]
Hands = Annotated[
    int | None,
    Option(
        help="Hands for each number; a duplicate pair is two. With --precision, the most to play.",
        show_default=str(DEFAULT_HANDS),
    ),
]
Precision = Annotated[
    float | None, Option(help="Play enough hands for a 95% half-width of about this many mbb/g.")
]
Pilot = Annotated[int, Option(help="Hands that --precision plays first, to measure the spread.")]
Seed = Annotated[int, Option(help="The same seed gives every agent the same deals.")]
Estimator = Annotated[str, Option(help=f"One of {', '.join(ESTIMATORS)}.")]
Out = Annotated[
    Path | None,
    Option(help="A new or empty folder, or that of a run to resume.", show_default="in runs/"),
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
Deals = Annotated[
    int | None,
    Option(
        help="Deals for each attack. With --precision, the most to play.",
        show_default=str(DEFAULT_DEALS),
    ),
]


def match(
    context: Context,
    agent: Agent,
    opponent: Agent,
    hands: Hands = None,
    precision: Precision = None,
    pilot: Pilot = DEFAULT_PILOT,
    seed: Seed = 0,
    estimator: Estimator = "aivat",
    game: GameName = None,
    stacks: Stacks = None,
    sweep: Sweep = None,
    workers: Workers = None,
    cluster: Cluster = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Play two agents against each other, and print what the first wins."""

    def evaluate(options: dict[str, Any]) -> Report:
        result = hunl.match(agent, opponent, **options)
        return result if isinstance(result, Report) else Report.of([result], result.warnings)

    _run(context, evaluate, {"results": "matches", **_same("players", "game", "warnings")})


def lbr(
    context: Context,
    agents: Agents,
    settings: Settings = None,
    hands: Hands = None,
    precision: Precision = None,
    pilot: Pilot = DEFAULT_PILOT,
    seed: Seed = 0,
    estimator: Estimator = "aivat",
    game: GameName = None,
    stacks: Stacks = None,
    sweep: Sweep = None,
    workers: Workers = None,
    cluster: Cluster = None,
    out: Out = None,
    quote: Quote = False,
    as_json: Json = False,
) -> None:
    """Print what the local best response wins from each agent."""
    keys = {
        "results": "lbr",
        **_same("bounds", "differences", *_GROUPS, "players", "game", "warnings"),
    }
    _run(context, lambda options: hunl.lbr(agents, settings or (), **options), keys)


def attack(
    context: Context,
    agents: Agents,
    from_street: FromStreet = None,
    deals: Deals = None,
    precision: Annotated[
        float | None,
        Option(help="Play enough deals for a 95% half-width of about this many mbb/g."),
    ] = None,
    pilot: Annotated[
        int, Option(help="Deals that --precision plays first, to measure the spread.")
    ] = DEFAULT_PILOT_DEALS,
    bets: Annotated[
        list[str] | None, bets_option("The attacker's sizes", "several on each street")
    ] = None,
    leaves: Annotated[
        str,
        Option(
            help="What the end of a street is taken to be worth: equilibrium for a strong agent, "
            "check-down for a weak one, or auto for the one that wins more in a trial."
        ),
    ] = "auto",
    fit_deals: Annotated[
        int | None,
        Option(
            help="Deals on which those values are fitted to the agent.", show_default="by --leaves"
        ),
    ] = None,
    attack_version: Annotated[
        int | None, Option(help="To reproduce an earlier figure.", show_default="the newest")
    ] = None,
    seed: Seed = 0,
    game: GameName = None,
    stacks: Stacks = None,
    sweep: Sweep = None,
    workers: Workers = None,
    cluster: Cluster = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Print what the solving attack wins from each agent, and where the agent leaks."""

    def evaluate(options: dict[str, Any]) -> Report:
        return hunl.attack(agents, bets=BetMenu.parse(bets) if bets else None, **options)

    same = _same("leaks", "spots", "bounds", "differences", *_GROUPS, "game", "warnings")
    _run(context, evaluate, {"results": "attacks", **same})


def tournament(
    context: Context,
    agents: Agents,
    settings: Settings = None,
    hands: Hands = None,
    precision: Precision = None,
    pilot: Pilot = DEFAULT_PILOT,
    seed: Seed = 0,
    estimator: Estimator = "aivat",
    game: GameName = None,
    stacks: Stacks = None,
    sweep: Sweep = None,
    workers: Workers = None,
    cluster: Cluster = None,
    out: Out = None,
    quote: Quote = False,
    attack: Annotated[
        bool, Option("--attack", help="Also run the solving attack on each agent.")
    ] = False,
    from_street: FromStreet = None,
    deals: Deals = None,
    as_json: Json = False,
) -> None:
    """Print the head-to-head matrix and the LBR table."""
    _run(context, lambda options: hunl.tournament(agents, settings or (), **options))


def _same(*keys: str) -> dict[str, str]:
    return {key: key for key in keys}


def _run(
    context: Context,
    evaluate: Callable[[dict[str, Any]], Report],
    json_keys: dict[str, str] | None = None,
) -> None:
    """Call `evaluate` with the flags as keyword arguments, in a run folder, and print its report.

    `json_keys` gives, for each key that `--json` prints, the key of `Report.as_dict` that it shows.
    """
    flags = context.params
    # An unused flag that may be repeated is None or empty, depending on typer's version.
    options = {
        key: value
        for key, value in flags.items()
        if key not in _NOT_PASSED_ON and value not in (None, (), [])
    }
    if flags["sweep"] is not None and flags["stacks"] is not None:
        raise ValueError("give --stacks or --sweep, not both")
    log = WarningLog()
    with log.listening():
        options |= {"game": load_game(flags["game"], flags["stacks"]), "progress": True}
        report, out = in_run_folder(context, lambda out: evaluate({**options, "out": out}))
    raised = [*log.texts, *report.warnings]
    report = replace(report, warnings=list(dict.fromkeys(raised)))
    if flags["as_json"]:
        content = report.as_dict()
        if json_keys:
            content = {key: content[source] for key, source in json_keys.items()}
        print(json.dumps(content, indent=2))
    else:
        print(format_report(report, flags.get("quote", False)))
    kept = "Hands, tables" if report.matches or report.lbr else "Tables"
    print(
        f"Open {out / 'report.html'}. {kept} and TensorBoard events are in {out}", file=sys.stderr
    )
