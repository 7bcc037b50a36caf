"""The options that the public functions share, each declared once with its default and meaning."""

import functools
import inspect
import numbers
import re
import textwrap
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any, TypedDict, TypeVar, cast, get_args

from hunl.agents.adapters.sampled_bot import ASKED_HANDS
from hunl.evaluation.estimators import ESTIMATORS
from hunl.evaluation.estimators.base import ValueFunction
from hunl.game.bets import Menu
from hunl.game.rules import Game
from hunl.game.stacks import Stacks

_Function = TypeVar("_Function", bound=Callable[..., Any])

Bets = float | Sequence[float] | Sequence[str] | str | Menu

DEFAULT_HANDS, DEFAULT_PILOT = 2000, 1000
DEFAULT_SESSION, DEFAULT_MAX_CALLS = 100, 10_000


class Options(TypedDict, total=False):
    """Those of every measurement. An entry is `Annotated[type, default, meaning]`."""

    seed: Annotated[int, 0, "Fixes all cards and sampling. Agents on one seed meet the same deals."]
    game: Annotated[Game | str, "hunl", "A `Game`, or the name of a preset."]
    stacks: Annotated[
        Stacks | None,
        None,
        'Replaces the game\'s stacks: a pair by position, one number, or text as "100bb".',
    ]
    workers: Annotated[
        int | None, None, "The processes to use, by default one per core. The result is the same."
    ]
    cluster: Annotated[
        str | None, None, "The address or file of a Dask scheduler, whose workers are used instead."
    ]
    progress: Annotated[bool, False, "Whether to show a progress bar."]


class BotOptions(Options, total=False):
    """Those of measurements that take a bot without probabilities."""

    ask_hands: Annotated[
        int | None,
        None,
        "The hands that LBR and the attack ask a bot about at each state. By default all 1326, "
        f"or {ASKED_HANDS} if it is in another process.",
    ]
    max_calls: Annotated[
        int | None,
        None,
        "A run that needs more calls to its bots is refused. By default, only those to servers "
        f"count, up to {DEFAULT_MAX_CALLS:,}.",
    ]


class HandOptions(BotOptions, total=False):
    """Those of measurements that deal hands."""

    hands: Annotated[
        int | None,
        None,
        "How many to play for each result, rounded up to whole duplicate pairs. By default "
        f"{DEFAULT_HANDS:,}. With `precision`, the most to play.",
    ]
    precision: Annotated[
        float | None, None, "Play enough hands for a 95% half-width of about this many mbb/g."
    ]
    pilot: Annotated[
        int,
        DEFAULT_PILOT,
        "The hands that `precision` plays first, on other deals, to measure the spread.",
    ]
    session: Annotated[
        int, DEFAULT_SESSION, "The hands after which a `Player` is built afresh, in whole pairs."
    ]
    estimator: Annotated[
        str,
        "aivat",
        f"One of {', '.join(ESTIMATORS)}. All have the same mean; AIVAT is the tightest.",
    ]
    value: Annotated[
        ValueFunction | None,
        None,
        "A function like `Agent.value`, which AIVAT uses in place of the agents' own.",
    ]
    quote: Annotated[bool, False, "Whether the LBR table in `out` also shows the papers' rows."]


class FolderOptions(Options, total=False):
    out: Annotated[
        str | Path | None,
        None,
        "A new or empty folder for the samples, tables and charts, or that of a run to resume.",
    ]


class SweepOptions(FolderOptions, BotOptions, total=False):
    sweep: Annotated[
        str | Iterable[Stacks] | None,
        None,
        "Several stacks, for a result at each depth. `out` gets a folder for each.",
    ]


class MatchOptions(SweepOptions, HandOptions, total=False):
    """Those of `match`, `lbr` and `tournament`."""


def spelled_out(**own_defaults: Any) -> Callable[[_Function], _Function]:
    """Turns a function's `**options: Unpack[...]` into named arguments, as `help` shows them.

    The function gets every option, at its default unless it is given. Its docstring's `Args` gain
    those that they do not explain already.
    """

    def decorate(function: _Function) -> _Function:
        signature, docstring = inspect.signature(function), inspect.getdoc(function) or ""
        *parameters, options = signature.parameters.values()
        defaults, meanings = {}, ""
        for name, declared in get_args(options.annotation)[0].__annotations__.items():
            kind, default, meaning = get_args(declared)
            defaults[name] = default = own_defaults.get(name, default)
            keyword = inspect.Parameter(name, options.KEYWORD_ONLY, default=default)
            parameters.append(keyword.replace(annotation=kind))
            if f"\n    {name}: " not in docstring:
                lines = textwrap.wrap(f"    {name}: {meaning}", 96, subsequent_indent=" " * 8)
                meanings += "\n".join([*lines, ""])
        signature = signature.replace(parameters=parameters)

        @functools.wraps(function)
        def with_defaults(*arguments: Any, **keywords: Any) -> Any:
            signature.bind(*arguments, **keywords)  # refuses a misspelt option
            return function(*arguments, **defaults | keywords)

        with_defaults.__signature__ = signature  # type: ignore[attr-defined]
        with_defaults.__doc__ = re.sub(r"Args:\n( .*\n)+", lambda it: it[0] + meanings, docstring)
        return cast(_Function, with_defaults)

    return decorate


def whole_number(name: str, given: object, least: int) -> int:
    """Raises ValueError unless the option `name` was given as a whole number from `least`."""
    if not isinstance(given, numbers.Integral) or int(given) < least:
        raise ValueError(f"{name} must be a whole number from {least}, not {given!r}")
    return int(given)


def asked_hands(options: BotOptions) -> int | None:
    given = options["ask_hands"]
    return None if given is None else whole_number("ask_hands", given, 1)


def bet_menu(bets: Bets, first_street: int = 0) -> Menu:
    """From pot fractions, or from texts in the notation of `--bets` that begin on that street."""
    if isinstance(bets, Menu):
        return bets
    if isinstance(bets, Sequence) and bets and all(isinstance(text, str) for text in bets):
        return Menu.parse(cast(Sequence[str], bets), first_street)
    return Menu.parse("") if bets == "" else Menu.of_fractions(cast(Sequence[float], bets))
