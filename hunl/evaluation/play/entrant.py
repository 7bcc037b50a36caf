"""An agent with its name, in a form that a worker process can load."""

import glob
import os
import re
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple

from hunl.agents.adapters.bot import BotAgent
from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.adapters.libraries import is_torch_module
from hunl.agents.adapters.model_outputs import require_clear
from hunl.agents.adapters.player import Player
from hunl.agents.adapters.sampled_bot import modelled
from hunl.agents.base import Agent
from hunl.agents.loading.agent_files import UNREAD, agent_digests, with_relative_paths
from hunl.agents.loading.registry import (
    agent_version,
    lacks_target,
    make_agent,
    make_opponent,
)
from hunl.agents.loading.wildcards import specs_of_seeds
from hunl.agents.search.base import SearchAgent
from hunl.agents.translation import Translating
from hunl.agents.zoo.distilled.agent import Distilled
from hunl.agents.zoo.lbr.agent import LocalBestResponse
from hunl.agents.zoo.self_taught.agent import SelfTaught
from hunl.game.rules import Game
from hunl.runtime.digests import package_digest
from hunl.version import __version__

Source = str | Agent | Player | type[Player]
Agents = Iterable[Source] | Mapping[str, Source] | Source

# A label that ends in a seed's number may hold settings, as `lr=0.1/0` does.
_LABELLED = re.compile(r"([^:]+?/(?:seed[-_=]?)?\d+|[^,:=]+)=(.+)", re.DOTALL)


class Kind(NamedTuple):
    is_bot: bool = False  # it picks one action for its own hand, and has no probabilities
    remembers: bool = False  # it plays sessions
    asks_a_bot: bool = False  # it responds to one


@dataclass(frozen=True)
class Entrant:
    """An agent that takes part in a run. Each process builds it once, from `source`.

    Attributes:
        name: What tables and logs call it.
        source: Its spec, or the agent object itself.
        digests: The digest of each file that the spec names, taken when the run began.
        token: Unique to this entrant, so that a later run in the same process builds the agent
            anew. The user may have trained or edited it in between.
        version: The version that a built-in agent plays. None for any other agent.
        checked: Its kind, for each game that `check_entrant` has passed.
    """

    name: str
    source: str | Agent = field(compare=False)
    digests: dict[str, str] = field(default_factory=dict, compare=False)
    token: str = field(default_factory=lambda: uuid.uuid4().hex)
    version: int | None = None
    checked: dict[Game, Kind] = field(default_factory=dict, compare=False, repr=False)

    @classmethod
    def of(cls, source: Source, name: str | None = None) -> "Entrant":
        """Make an entrant from an agent, a spec or `LABEL=SPEC`. `name` overrides the label."""
        if not isinstance(source, str):
            named = source if isinstance(source, type) else type(source)
            return cls(name or named.__name__, make_agent(source))
        label, source = _split_label(source)
        name = name or label
        if seeds := specs_of_seeds(source, name):
            raise ValueError(
                f"{source!r} names {len(seeds)} agent(s) by a wildcard, and here there is room for "
                "one: `hunl tournament`, `lbr` and `attack` take a group"
            )
        digests, version = agent_digests(source), agent_version(source)
        return cls(name or source, source, digests, version=version)

    @property
    def spec(self) -> str | None:
        return self.source if isinstance(self.source, str) else None

    @property
    def lacks_target(self) -> bool:
        """Whether it can be built only once its opponent is known, like `lbr` with no `target`."""
        return lacks_target(self.source)

    def require_target(self) -> None:
        """Raises ValueError if it `lacks_target`."""
        if self.lacks_target:
            make_agent(self.source)  # raises, with the reason

    def portable(self) -> "Entrant":
        """This entrant with relative paths in its spec, for a worker on another machine."""
        return replace(self, source=with_relative_paths(self.spec)) if self.spec else self


def entrants_of(agents: Agents) -> list[Entrant]:
    """The entrants that a user named. Raises ValueError if there is none, or two share a name."""
    if isinstance(agents, Mapping):
        entrants = [each for name, source in agents.items() for each in _seeds(source, str(name))]
    else:
        # A torch `Sequential` is iterable too.
        is_one = isinstance(agents, str) or is_torch_module(agents)
        listed: Any = agents if isinstance(agents, Iterable) and not is_one else [agents]
        entrants = [each for source in listed for each in _seeds(source, None)]
    names = [entrant.name for entrant in entrants]
    if not names:
        raise ValueError("no agent is named")
    for name in names:
        if names.count(name) > 1:
            raise ValueError(
                f"two agents are called {name!r}: tell them apart as LABEL=SPEC, or pass a dict"
            )
    return entrants


def _split_label(text: str) -> tuple[str | None, str]:
    labelled, file = _LABELLED.fullmatch(text), text.partition(":")[0]
    if labelled and not (os.path.isfile(file) or glob.glob(file)):  # noqa: PTH113, PTH207
        return labelled[1], labelled[2]
    return None, text


def _seeds(source: Source, name: str | None) -> list[Entrant]:
    """One entrant, or one for each file that a wildcard matches."""
    if isinstance(source, str):
        label, spec = _split_label(source)
        if seeds := specs_of_seeds(spec, name or label):
            return [Entrant.of(f"seed={each}", seed) for seed, each in seeds.items()]
    return [Entrant.of(source, name)]


def describe_entrants(entrants: list[Entrant]) -> dict[str, Any]:
    """The entries of a run's settings that identify these agents and this copy of hunl."""
    return {
        "hunl": {"version": __version__, "digest": package_digest()},
        "agents": {entrant.name: entrant.spec for entrant in entrants},
        "files": {entrant.name: _recorded_digests(entrant) for entrant in entrants},
        "versions": {entrant.name: entrant.version for entrant in entrants},
    }


def _recorded_digests(entrant: Entrant) -> dict[str, str]:
    """Files that were not read may have changed, so they match those of no other run."""
    unread = f"{UNREAD} {entrant.token}"
    return {name: unread if found == UNREAD else found for name, found in entrant.digests.items()}


def alone(entrant: Entrant) -> CheckedAgent:
    """The agent, built without an opponent and guarded. Raises ValueError for a bad spec."""
    return CheckedAgent(_load(entrant), entrant.name)


def require_game(entrant: Entrant, game: Game) -> None:
    """Raises ValueError if it is a trained agent that cannot play this game."""
    if isinstance(agent := _load(entrant), SearchAgent | Translating | Distilled | SelfTaught):
        with _naming(entrant):
            agent.require_game(game)


@contextmanager
def _naming(entrant: Entrant) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"agent {entrant.name!r}: {error}") from None


def check_entrant(entrant: Entrant, game: Game) -> Kind:
    """Builds the agent. Raises ValueError for a bad spec, or for a game that it cannot play."""
    # Cached, since a tournament checks an entrant for each of its matches, and that may be slow.
    if game not in entrant.checked:
        require_game(entrant, game)
        agent = alone(entrant)
        with _naming(entrant):
            require_clear(agent.agent, game)
        entrant.checked[game] = Kind(
            agent.is_black_box,
            isinstance(agent.agent, BotAgent) and agent.agent.remembers,
            isinstance(agent.agent, LocalBestResponse) and agent.agent.target.is_black_box,
        )
    return entrant.checked[game]


def seat(
    first: Entrant, second: Entrant, ask_hands: int | None
) -> tuple[CheckedAgent, CheckedAgent]:
    """Both agents, ready to play. An LBR without a target takes the other agent as its target."""
    if first.lacks_target and not second.lacks_target:
        return seat(second, first, ask_hands)[::-1]
    one = alone(first)
    if not second.lacks_target:
        return one, alone(second)
    return one, CheckedAgent(make_opponent(second.source, modelled(one, ask_hands)), second.name)


@lru_cache(maxsize=8)
def _load(entrant: Entrant) -> Agent:
    """Build the agent. It is reused across matches, and so keeps its caches."""
    # A worker that starts late, or replaces a dead one, reads the files later than the others did.
    # If they were edited meanwhile, it would play a different agent under the same name.
    found = agent_digests(entrant.spec) if entrant.spec else {}
    for file, digest in entrant.digests.items():
        if found.get(file) != digest:
            raise ValueError(f"the file {file!r} of {entrant.name!r} changed during the run")
    return make_agent(entrant.source)
