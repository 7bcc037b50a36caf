"""An agent with its name, in a form that a worker process can load."""

import os
import re
import uuid
from collections.abc import Iterable, Mapping
from contextlib import chdir
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from hunl.agents.adapters.bot_memory import memory_warning
from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.base import Agent
from hunl.agents.loading.agent_files import agent_digests, agent_files, with_relative_paths
from hunl.agents.loading.registry import (
    agent_version,
    lacks_target,
    make_agent,
    make_opponent,
    with_version,
)
from hunl.agents.search import SearchAgent
from hunl.agents.translation import Translating
from hunl.game.rules import Game
from hunl.runtime.digests import package_digest
from hunl.version import __version__

Agents = Iterable[str | Agent] | Mapping[str, str | Agent] | str | Agent

_LABELLED = re.compile(r"([^,:=]+)=(.+)", re.DOTALL)


@dataclass(frozen=True)
class Entrant:
    name: str
    source: str | Agent = field(compare=False)
    digests: dict[str, str] = field(default_factory=dict, compare=False)  # of a spec's files
    # Tells apart runs in one process, between which the agent may have been trained or edited.
    token: str = field(default_factory=lambda: uuid.uuid4().hex)
    version: int | None = None  # of a built-in agent
    # The folder that the spec's paths start from, since an agent may change the current one.
    home: Path = field(default=Path(), compare=False)
    checked: dict[Game, "Checked"] = field(default_factory=dict, compare=False, repr=False)

    @classmethod
    def of(cls, source: str | Agent, name: str | None = None) -> "Entrant":
        """From an agent, a spec or `LABEL=SPEC`."""
        if not isinstance(source, str):
            return cls(name or type(source).__name__, make_agent(source))
        labelled = _LABELLED.fullmatch(source)
        if labelled and not os.path.isfile(source.partition(":")[0]):  # noqa: PTH113
            name, source = name or labelled[1], labelled[2]
        digests, version = agent_digests(source), agent_version(source)
        return cls(name or source, source, digests, version=version, home=Path.cwd())

    @property
    def spec(self) -> str | None:
        return self.source if isinstance(self.source, str) else None

    @property
    def lacks_target(self) -> bool:
        """Whether it responds to whoever it meets, as a bare `lbr` does. It cannot play alone."""
        return lacks_target(self.source)

    def require_target(self) -> None:
        """Raises ValueError if it `lacks_target`."""
        if self.lacks_target:
            make_agent(self.source)  # raises, with the reason

    @property
    def versioned(self) -> str | Agent:
        """What to build: the source, with the version if a bare spec would mean another."""
        if self.spec and self.version and self.version != agent_version(self.spec):
            return with_version(self.spec, self.version)
        return self.source

    def as_begun(self, saved: Mapping[str, Any]) -> "Entrant":
        """At the version with which it began the run that has the `saved` settings."""
        if self.spec is None or saved.get("agents", {}).get(self.name) != self.spec:
            return self
        return replace(self, version=saved["versions"].get(self.name))

    def portable(self) -> "Entrant":
        """For a worker on another machine."""
        if self.spec is None:
            return self
        with chdir(self.home):
            return replace(self, source=with_relative_paths(self.spec), home=Path())


def entrants_of(agents: Agents) -> list[Entrant]:
    if isinstance(agents, Mapping):
        entrants = [Entrant.of(source, str(name)) for name, source in agents.items()]
    else:
        listed = (
            agents if isinstance(agents, Iterable) and not isinstance(agents, str) else [agents]
        )
        entrants = [Entrant.of(source) for source in listed]
    names = [entrant.name for entrant in entrants]
    if not names:
        raise ValueError("no agent is named")
    for name in names:
        if names.count(name) > 1:
            raise ValueError(
                f"two agents are called {name!r}: tell them apart as LABEL=SPEC, or pass a dict"
            )
    return entrants


def describe_entrants(entrants: list[Entrant]) -> dict[str, Any]:
    """For a run's settings: what tells these agents from others, and which hunl this is."""
    return {
        "hunl": {"version": __version__, "digest": package_digest()},
        "agents": {entrant.name: entrant.spec for entrant in entrants},
        "files": {entrant.name: entrant.digests for entrant in entrants},
        "versions": {entrant.name: entrant.version for entrant in entrants},
    }


def files_of(entrants: list[Entrant]) -> list[Path]:
    files = []
    for entrant in entrants:
        if entrant.spec:
            with chdir(entrant.home):
                files += [file.absolute() for file in agent_files(entrant.spec).values()]
    return files


def alone(entrant: Entrant) -> CheckedAgent:
    """Builds the agent, so a bad spec raises ValueError."""
    return CheckedAgent(_load(entrant), entrant.name)


def require_game(entrant: Entrant, game: Game) -> None:
    """Raises ValueError if it is a trained agent that cannot play this game."""
    if isinstance(agent := _load(entrant), SearchAgent | Translating):
        try:
            agent.require_game(game)
        except ValueError as error:
            raise ValueError(f"agent {entrant.name!r}: {error}") from None


class Checked(NamedTuple):
    """What building an entrant has shown."""

    is_black_box: bool
    warning: str | None


def check_entrant(entrant: Entrant, game: Game) -> Checked:
    """Builds the agent. Raises ValueError for a bad spec, or for a game that it cannot play."""
    # Remembered, since a tournament asks for each of its cells and an agent may be slow to build.
    if game not in entrant.checked:
        require_game(entrant, game)
        agent = alone(entrant)
        warning = memory_warning(agent, entrant.name, game) if agent.is_black_box else None
        entrant.checked[game] = Checked(agent.is_black_box, warning)
    return entrant.checked[game]


def seat(first: Entrant, second: Entrant) -> tuple[CheckedAgent, CheckedAgent]:
    """Both agents, ready to play. An LBR without a target answers the other."""
    if first.lacks_target and not second.lacks_target:
        return seat(second, first)[::-1]
    one = alone(first)
    other = make_opponent(second.versioned, one) if second.lacks_target else _load(second)
    return one, CheckedAgent(other, second.name)


@lru_cache(maxsize=8)
def _load(entrant: Entrant) -> Agent:
    """Kept from one cell to the next, with whatever the agent has cached."""
    before = Path.cwd()
    os.chdir(entrant.home)
    home = Path.cwd()
    try:
        return _build_unchanged(entrant)
    finally:
        # An agent that moved to another folder may count on staying there.
        if Path.cwd() == home:
            os.chdir(before)


def _build_unchanged(entrant: Entrant) -> Agent:
    # A worker that starts late, or in place of a dead one, must not play another agent.
    found = agent_digests(entrant.spec) if entrant.spec else {}
    for file, digest in entrant.digests.items():
        if found.get(file) != digest:
            raise ValueError(f"the file {file!r} of {entrant.name!r} changed during the run")
    return make_agent(entrant.versioned)
