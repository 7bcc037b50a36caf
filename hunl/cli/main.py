"""The entry point, which turns errors into one-line messages."""

import io
import signal
import sys
import warnings
from collections import Counter
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from hunl.agents.base import AgentError
from hunl.cli.agents import agents
from hunl.cli.evaluate import attack, exploit, lbr, match, tournament
from hunl.cli.explore.ask import ask
from hunl.cli.explore.dataset import dataset
from hunl.cli.explore.explore import explore
from hunl.cli.explore.grade import grade
from hunl.cli.live.acpc import acpc
from hunl.cli.live.play import play
from hunl.cli.live.servers import gtowizard, slumbot
from hunl.cli.replay import replay
from hunl.cli.report import report
from hunl.cli.solve import solve
from hunl.cli.stats import stats
from hunl.cli.train import train
from hunl.reports.names import printable
from hunl.version import __version__


class StrictCommand(TyperCommand):
    """Refuses a repeated flag that takes one value, and the empty value of an unset variable."""

    # `ctx` is `Any`, as its class is click's in some versions of typer and typer's own in others.
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        # Only the parser sees every use of a flag. It empties its argument, so it gets a copy.
        values, _, uses = self.make_parser(ctx).parse_args(list(args))
        for flag, count in Counter(uses).items():
            if flag.param_type_name != "option":
                continue
            name, value = " or ".join(flag.opts), values[str(flag.name)]
            if count > 1 and not flag.multiple:
                raise ValueError(f"{name} is given {count} times: give it once, with all it holds")
            if "" in (value if flag.multiple else [value]) and flag.default != "":
                raise ValueError(f"{name} is empty: give it a value, or leave it out")
        return super().parse_args(ctx, args)


app = typer.Typer(
    help="A heads-up no-limit Texas hold'em laboratory.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    match,
    lbr,
    attack,
    tournament,
    exploit,
    report,
    agents,
    ask,
    explore,
    replay,
    stats,
    grade,
    dataset,
    solve,
    play,
    acpc,
    slumbot,
    gtowizard,
):
    app.command()(command)
app.add_typer(train, name="train")
for registered in (*app.registered_commands, *train.registered_commands):
    registered.cls = StrictCommand


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"hunl {__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Holds the flags of `hunl` itself."""


def main() -> None:
    """Run the command line. Bad input ends it with a one-line message, not a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A console that cannot encode a character of a table prints "?" for it, and does not fail.
        sys.stdout.reconfigure(errors="replace")
    # Job schedulers stop a job with SIGTERM. Treat it like Ctrl-C, so that the job ends cleanly.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    warnings.formatwarning = lambda message, *_, **__: f"hunl: {printable(str(message))}\n"
    try:
        app(prog_name="hunl")
    except (ValueError, OSError, AgentError) as error:
        sys.exit(f"hunl: {printable(str(error))}")
    except (MemoryError, OverflowError) as error:
        sys.exit(f"hunl: a size is too large for this machine: {printable(str(error))}")
