"""What the commands that measure agents share: their flags, their call and their output."""

import inspect
import json
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

from hunl.agents.adapters.sampled_bot import ASKED_HANDS
from hunl.cli.options import Cluster, GameName, Json, Quote, Stacks, Workers, load_game
from hunl.cli.run_folders import in_run_folder
from hunl.evaluation.estimators import ESTIMATORS
from hunl.evaluation.runs.options import (
    DEFAULT_HANDS,
    DEFAULT_MAX_CALLS,
    DEFAULT_PILOT,
    DEFAULT_SESSION,
)
from hunl.evaluation.runs.warning_log import WarningLog
from hunl.reports.formats.text import format_report
from hunl.results.report import Report

_Command = Callable[..., None]

_SPEC = "A spec such as equity, random,bets=1 or my_bot.py:MyAgent. LABEL=SPEC renames it."
_SEEDS = " Labels such as ppo/0 and ppo/1, or a wildcard as in 'ppo=runs/*.zip', make a group."
Agent = Annotated[str, Argument(help=_SPEC)]
Agents = Annotated[list[str], Argument(help=_SPEC + _SEEDS)]


def _shared_flags(
    *,
    hands: Annotated[
        int | None,
        Option(
            help="Hands for each number; a duplicate pair is two. With --precision, the most.",
            show_default=str(DEFAULT_HANDS),
        ),
    ] = None,
    precision: Annotated[
        float | None,
        Option(help="Play enough hands for a 95% half-width of about this many mbb/g."),
    ] = None,
    pilot: Annotated[
        int, Option(help="Hands that --precision plays first, to measure the spread.")
    ] = DEFAULT_PILOT,
    session: Annotated[
        int, Option(help="Hands after which a player who remembers is built afresh.")
    ] = DEFAULT_SESSION,
    ask_hands: Annotated[
        int, Option(help="Hands that LBR and the attack ask a bot about at each state; all: 1326.")
    ] = ASKED_HANDS,
    max_calls: Annotated[
        int | None,
        Option(
            help="Refuse a run that needs more calls to its bots.",
            show_default=f"{DEFAULT_MAX_CALLS} to servers",
        ),
    ] = None,
    seed: Annotated[int, Option(help="The same seed gives every agent the same deals.")] = 0,
    estimator: Annotated[str, Option(help=f"One of {', '.join(ESTIMATORS)}.")] = "aivat",
    game: GameName = None,
    stacks: Stacks = None,
    sweep: Annotated[
        str | None,
        Option(help="Several stack depths, as in 25bb,50bb,10000, for one table and one curve."),
    ] = None,
    workers: Workers = None,
    cluster: Cluster = None,
    out: Annotated[
        Path | None,
        Option(help="A new or empty folder, or that of a run to resume.", show_default="in runs/"),
    ] = None,
    quote: Quote = False,
    as_json: Json = False,
) -> None:
    """Only its signature counts: the flag for each shared option of the Python functions."""


def with_flags_of(function: Callable[..., Any], but: str = "") -> Callable[[_Command], _Command]:
    """Turns a command's `**` into `--json` and the shared flags that `function` has options for."""

    def decorate(command: _Command) -> _Command:
        *own, _ = inspect.signature(command).parameters.values()
        wanted = {*inspect.signature(function).parameters, "as_json"}
        wanted -= {but, *(flag.name for flag in own)}
        shared = inspect.signature(_shared_flags).parameters.values()
        signature = inspect.Signature([*own, *(flag for flag in shared if flag.name in wanted)])
        command.__signature__ = signature  # type: ignore[attr-defined]
        return command

    return decorate


def run(context: Context, evaluate: Callable[..., Report], section: str | None = None) -> None:
    """Call `evaluate` with the flags as keyword arguments, in a run folder, and print its report.

    `section` is that of the report which `--json` prints as `results`.
    """
    # An unused flag that may be repeated is None or empty, depending on typer's version.
    options = {key: value for key, value in context.params.items() if value not in (None, (), [])}
    as_json, log = options.pop("as_json"), WarningLog()
    with log.listening():
        options |= {"game": load_game(options["game"])} if "game" in options else {}
        report, out = in_run_folder(
            context, lambda out: evaluate(**options | {"out": out, "progress": True})
        )
    report = replace(report, warnings=list(dict.fromkeys([*log.texts, *report.warnings])))
    if as_json:
        print(json.dumps(report.section(section) if section else report.as_dict(), indent=2))
    else:
        print(format_report(report, options.get("quote", False)))
    say_where(out)


def say_where(out: Path) -> None:
    print(
        f"Open {out / 'report.html'}. The tables and all other files are in {out}", file=sys.stderr
    )
