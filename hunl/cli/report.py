"""`hunl report`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import hunl
from hunl.cli.options import Json, Quote
from hunl.cli.runs import say_where
from hunl.reports.formats.text import format_report
from hunl.runtime.digests import text_digest


def report(
    runs: Annotated[list[Path], Argument(help="Folders of runs or of log_step, or one above.")],
    out: Annotated[
        Path | None, Option(help="A new or empty folder.", show_default="in runs/")
    ] = None,
    quote: Quote = False,
    raw: Annotated[
        bool, Option(help="Whether the tables have the rows of raw chips below the estimates.")
    ] = True,
    as_json: Json = False,
) -> None:
    """Merge finished runs into one set of tables and charts."""
    out = out or Path("runs", f"report-{text_digest(repr(list(map(str, runs))))[:6]}")
    merged = hunl.report(runs, out=out, quote=quote, raw=raw)
    print(json.dumps(merged.as_dict(), indent=2) if as_json else format_report(merged, quote, raw))
    say_where(out)
