"""The specs of agents in other processes: `acpc:COMMAND`, `http:URL` and `llm:MODEL`."""

import inspect
import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from hunl.agents.adapters.player import Player, PlayerAgent
from hunl.agents.base import Agent
from hunl.agents.loading.spec import parse_path, parse_value
from hunl.agents.remote.acpc import AcpcProgram
from hunl.agents.remote.http import HttpBot
from hunl.agents.remote.llm import LanguageModel

_KINDS: dict[str, Callable[..., Agent | Player]] = {
    "acpc": AcpcProgram,
    "http": HttpBot,
    "https": HttpBot,
    "llm": LanguageModel,
}


def is_remote(head: str) -> bool:
    return head.startswith(tuple(f"{kind}:" for kind in _KINDS))


def program_files(head: str) -> dict[str, Path]:
    """The program that an `acpc:` spec starts, or its script. A later word may name its output."""
    words = head.removeprefix("acpc:").split()[:2] if head.startswith("acpc:") else []
    return {word: Path(word) for word in words if os.path.isfile(word)}  # noqa: PTH113


def make_remote(head: str, options: dict[str, str]) -> Agent:
    """Nothing is started or sent yet. Raises ValueError for a bad spec."""
    kind, _, target = head.partition(":")
    # An address such as http://host/act needs no prefix of its own.
    target = head if re.match("https?://", head) else target.strip()
    _, *known = (parameters := inspect.signature(_KINDS[kind]).parameters)
    try:
        if not target:
            raise ValueError("nothing follows the colon")
        if unknown := [key for key in options if key not in known]:
            raise ValueError(f"it has no option {unknown[0]!r}, only {', '.join(known)}")
        values: dict[str, Any] = {
            key: parse_path(text) if parameters[key].annotation is str else parse_value(text)
            for key, text in options.items()
        }
        build: Callable[[], Any] = partial(_KINDS[kind], target, **values)
        made = build()
    except (ValueError, TypeError) as error:
        raise ValueError(f"agent {kind}: {error}") from None
    return made if isinstance(made, Agent) else PlayerAgent(build, is_external=True)
