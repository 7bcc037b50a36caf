"""Choosing the folder in which a command's evaluation runs."""

import math
import re
import sys
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

from typer import Context

from hunl.agents.base import AgentError
from hunl.cli.output import stdout_to_stderr
from hunl.evaluation.attack.run import DEFAULT_DEALS
from hunl.evaluation.runs.folder import RunFolder
from hunl.evaluation.runs.options import DEFAULT_HANDS
from hunl.reports.names import printable, slug
from hunl.runtime.digests import text_digest
from hunl.runtime.folders import FolderTakenError

_Result = TypeVar("_Result")

_FLAGS_THAT_CHANGE_NO_SAMPLE = (
    *("hands", "deals", "max_calls"),
    *("workers", "cluster", "out", "quote", "as_json"),
)
# A folder's name holds a digest of the flags, and a stored run must keep its name. So these always
# count, and any other only where it is not at its default.
_ALWAYS_IN_NAME = (
    *("agent", "opponent", "agents", "settings", "precision", "pilot"),
    *("seed", "estimator", "game", "stacks", "bets"),
)


def in_run_folder(context: Context, evaluate: Callable[[Path], _Result]) -> tuple[_Result, Path]:
    """Evaluate in `--out`, or else in a folder under `runs`."""
    flags = context.params
    default = _default_folders(context)
    while True:
        out = Path(flags["out"] or next(default))
        try:
            with stdout_to_stderr():
                return evaluate(out.absolute()), out
        except FolderTakenError as error:
            if flags["out"]:
                raise
            print(f"{printable(str(error))}, so this one gets a new folder", file=sys.stderr)
        except (AgentError, ConnectionError, KeyboardInterrupt):
            if out.exists():
                print(f"What is finished is in {out}; the same command resumes", file=sys.stderr)
            raise


def _default_folders(context: Context) -> Iterator[Path]:
    """This command's latest folder if there is more to play in it, and then new ones."""
    flags, own = context.params, _flags_in_name(context)
    agents = flags.get("agents") or (flags["agent"], flags["opponent"])
    stem = f"{context.info_name}-{slug(' '.join(agents))}-{text_digest(repr(own))[:6]}-"
    endings = [path.name.removeprefix(stem) for path in Path("runs").glob(stem + "*")]
    latest = max((int(ending) for ending in endings if re.fullmatch("[0-9]+", ending)), default=0)
    if latest and _has_more_to_play(Path("runs", f"{stem}{latest}"), flags):
        latest -= 1
    yield from (Path("runs", f"{stem}{number}") for number in count(latest + 1))


def _flags_in_name(context: Context) -> list[tuple[str, Any]]:
    defaults = {flag.name: flag.default for flag in context.command.params}
    named = []
    for name, value in sorted(context.params.items()):
        is_default = value == defaults[name] or value == ()
        if name in _ALWAYS_IN_NAME or not (is_default or name in _FLAGS_THAT_CHANGE_NO_SAMPLE):
            named.append((name, value))
    return named


def _has_more_to_play(path: Path, flags: dict[str, Any]) -> bool:
    try:
        saved = RunFolder(path).read_settings()
    except ValueError:
        return False
    return not saved["finished"] or any(
        (flags.get(unit) or default) > (saved.get(unit) or math.inf)
        for unit, default in (("hands", DEFAULT_HANDS), ("deals", DEFAULT_DEALS))
    )
