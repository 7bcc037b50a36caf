"""Evaluating an agent while it is trained."""

import operator
import os
from collections.abc import Sequence
from contextlib import chdir
from pathlib import Path
from typing import Unpack

from hunl.agents.base import Agent
from hunl.evaluation.entrant import Agents
from hunl.evaluation.results import Report
from hunl.evaluation.runner import Options, against

_DEFAULTS: Options = {"hands": 200, "workers": 1}


def log_step(
    agent: str | Agent,
    step: int,
    folder: str | os.PathLike[str],
    opponents: Agents = ("always-call", "random"),
    settings: Sequence[str] = ("fcpa",),
    **options: Unpack[Options],
) -> Report:
    """Play `agent` against each opponent and LBR setting, and log that to TensorBoard at `step`.

    The options are those of `match`, but by default 200 hands are played, in this process.
    The events go to `evaluation` inside `folder`, where every call appends to the same file.
    """
    # TensorBoard takes a second to import.
    from hunl.evaluation.events import add_step

    if "out" in options:
        raise TypeError("log_step takes no out: its events go to its folder")
    step = operator.index(step)
    if not 0 <= step < 2**63:
        raise ValueError(f"step must be a whole number from 0, not {step}")
    # Not beside the caller's own event file, which TensorBoard may stop reading for a newer one.
    events = Path(folder, "evaluation").absolute()
    defaults = _DEFAULTS.copy()
    if options.get("cluster"):
        del defaults["workers"]
    if options.get("precision"):
        del defaults["hands"]
    # Back to this folder afterwards, or an agent that leaves it would move the next step's events.
    with chdir(Path.cwd()):
        report = against(agent, opponents, settings, defaults | options)
    add_step(events, report, step)
    return report
