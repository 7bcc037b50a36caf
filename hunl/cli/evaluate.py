"""`hunl match`, `hunl lbr` and `hunl tournament`, which share their flags and their output."""

import json
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

import hunl
from hunl.agents.lbr.settings import NAMED_SETTINGS
from hunl.cli.options import Cluster, GameName, Json, Quote, Stacks, Workers, load_game
from hunl.cli.repeated_flags import repeated_flag_warnings
from hunl.cli.run_folders import in_run_folder
from hunl.evaluation.estimators import ESTIMATORS
from hunl.evaluation.play.matches import DEFAULT_HANDS, DEFAULT_PILOT
from hunl.evaluation.reports.formats.text import format_report
from hunl.evaluation.reports.results import Report
from hunl.evaluation.runs.warning_log import WarningLog

# Flags that are the Python functions' arguments of the same name, just as they are.
_PASSED_ON = ("hands", "precision", "pilot", "seed", "estimator", "workers", "cluster", "quote")
_SPEC = "A spec such as equity, random,bets=1 or my_bot.py:MyAgent. LABEL=SPEC renames it."
Agent = Annotated[str, Argument(help=_SPEC)]
Agents = Annotated[list[str], Argument(help=_SPEC)]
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
    workers: Workers = None,
    cluster: Cluster = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Play two agents against each other, and print what the first wins."""

    def evaluate(options: dict[str, Any]) -> Report:
        result = hunl.match(agent, opponent, **options)
        return Report.of([result], result.warnings)

    _run(context, evaluate)


def _table_command(evaluate: Callable[..., Report], summary: str) -> Callable[..., None]:
    def command(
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
        workers: Workers = None,
        cluster: Cluster = None,
        out: Out = None,
        quote: Quote = False,
        as_json: Json = False,
    ) -> None:
        _run(context, lambda options: evaluate(agents, settings or (), **options))

    command.__name__, command.__doc__ = evaluate.__name__, summary
    return command


lbr = _table_command(hunl.lbr, "Print what the local best response wins from each agent.")
tournament = _table_command(hunl.tournament, "Print the head-to-head matrix and the LBR table.")


def _run(context: Context, evaluate: Callable[[dict[str, Any]], Report]) -> None:
    flags, command = context.params, str(context.info_name)
    options = {key: flags[key] for key in _PASSED_ON if key in flags}
    log = WarningLog()
    with log.listening():
        options |= {"game": load_game(flags["game"], flags["stacks"]), "progress": True}
        report, out = in_run_folder(context, lambda out: evaluate({**options, "out": out}))
    raised = [*repeated_flag_warnings(context), *log.texts, *report.warnings]
    report = replace(report, warnings=list(dict.fromkeys(raised)))
    if flags["as_json"]:
        content = report.as_dict()
        if command == "match":
            content = {
                "results": content["matches"],
                **{key: content[key] for key in ("game", "warnings")},
            }
        elif command == "lbr":
            content = {"results": content.pop("lbr"), **content}
            del content["matches"]
        print(json.dumps(content, indent=2))
    else:
        print(format_report(report, flags.get("quote", False)))
    print(f"Hands, tables and TensorBoard events are in {out}", file=sys.stderr)
