"""The first release's names for modules that have moved, which its pickles refer to."""

import sys
from importlib import import_module

_MOVED = {
    "agents.bot": "agents.adapters.bot",
    "agents.checked": "agents.adapters.checked",
    "agents.network": "agents.adapters.network",
    "evaluation.intervals": "results.intervals",
    "evaluation.results": "results.report",
}


def register_old_names() -> None:
    for old, new in _MOVED.items():
        sys.modules[f"hunl.{old}"] = import_module(f"hunl.{new}")
