"""What the commands that measure agents share: their flags, their call and their output."""

import inspect
import json
import re
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

from hunl.cli.options import Cluster, GameName, Json, Quote, Stacks, Workers, load_game, meanings_in
from hunl.cli.run_folders import in_run_folder
from hunl.evaluation.runs.warning_log import WarningLog
from hunl.reports.formats.text import format_report
from hunl.results.report import Report

_Command = Callable[..., None]

_SPEC = (
    "A spec such as equity, random,bets=1, my_bot.py:MyAgent, acpc:COMMAND, http:URL or llm:MODEL. "
    "LABEL=SPEC renames it."
)
_SEEDS = " Labels such as ppo/0 and ppo/1, or a wildcard as in 'ppo=runs/*.zip', make a group."
Agent = Annotated[str, Argument(help=_SPEC)]
Agents = Annotated[list[str], Argument(help=_SPEC + _SEEDS)]


# The flags whose type or help is not that of the Python function's argument.
_FLAGS = {
    "stacks": Stacks,
    "sweep": Annotated[
        str | None,
        Option(help="Several stack depths, as in 25bb,50bb,10000, for one table and one curve."),
    ],
    "workers": Workers,
    "cluster": Cluster,
    "out": Annotated[
        Path | None,
        Option(help="A new or empty folder, or that of a run to resume.", show_default="in runs/"),
    ],
    "quote": Quote,
}


def with_flags_of(function: Callable[..., Any], but: str = "") -> Callable[[_Command], _Command]:
    """Turns a command's `**` into `--json` and a flag for each other argument of `function`.

    A flag's help is what the function's docstring says of that argument.
    """
    arguments = inspect.signature(function).parameters
    meanings = meanings_in(function.__doc__ or "")

    def as_typed(name: re.Match[str]) -> str:
        if name[1] not in arguments:
            return name[1].replace("hunl.", "hunl ")
        return "--" + name[1].removesuffix("_street").replace("_", "-")

    def flag(argument: inspect.Parameter) -> inspect.Parameter:
        if argument.name == "game":  # None is in the names of stored runs' folders
            return argument.replace(annotation=GameName, default=None)
        if argument.name in _FLAGS:
            return argument.replace(annotation=_FLAGS[argument.name])
        words = re.sub("`(.*?)`", as_typed, meanings[argument.name])
        option = Option("--" + argument.name.replace("_", "-"), help=words)
        return argument.replace(annotation=Annotated[argument.annotation, option])

    def decorate(command: _Command) -> _Command:
        *own, _ = inspect.signature(command).parameters.values()
        left_out = {but, "progress", "value", *(each.name for each in own)}
        flags = [flag(each) for name, each in arguments.items() if name not in left_out]
        flags.append(flags[-1].replace(name="as_json", annotation=Json, default=False))
        command.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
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
