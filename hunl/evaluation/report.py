"""`hunl.report`: several run folders as one report."""

import os
from collections.abc import Iterable
from pathlib import Path

from hunl.evaluation.attack.run import Attack
from hunl.evaluation.best_response.measurement import Response
from hunl.evaluation.lbr import LbrMatch
from hunl.evaluation.play.matches import Match
from hunl.evaluation.runs.merge import merge_runs
from hunl.reports.table import Style
from hunl.results.report import Report

# Every kind of measurement that a run folder can hold, in the order in which a run numbers them.
_KINDS = (Match, LbrMatch, Attack, Response)


def report(
    runs: Iterable[str | os.PathLike[str]] | str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    quote: bool = False,
    raw: bool = True,
) -> Report:
    """The finished results of run folders together, with their paired differences.

    Where one name stands for different agents or results, each gets its folder's name as well.

    Args:
        runs: The folders of runs of one game, at any stacks. A folder that `log_step` wrote to
            gives learning curves, and runs of `exploit` make a report of their own. Other folders
            are left out. Either kind may lie at any depth inside a folder that is named.
        out: A new or empty folder for the tables, the chart and the TensorBoard events.
        quote: Whether the LBR table in `out` also shows the papers' rows.
        raw: Whether the tables in `out` have the rows of raw chips.

    Raises:
        ValueError: If there is no finished result, a run is damaged, or the games differ.

    >>> import tempfile, hunl
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = hunl.match("always-raise", "always-fold", hands=20, workers=1, out=folder)
    ...     round(report(folder).matches[0].mbb)
    750
    """
    places = [runs] if isinstance(runs, str | os.PathLike) else runs
    style = Style(quote, raw)
    return merge_runs(list(map(Path, places)), _KINDS, None if out is None else Path(out), style)
