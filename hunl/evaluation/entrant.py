"""An agent with its name, in a form that a worker process can load."""

import os
import re
import uuid
from dataclasses import dataclass, field
from functools import lru_cache

from hunl.agents.base import Agent
from hunl.agents.checked import CheckedAgent
from hunl.agents.registry import lacks_target, make_agent, make_opponent

_LABELLED = re.compile(r"([^,:=]+)=(.+)", re.DOTALL)


@dataclass(frozen=True)
class Entrant:
    name: str
    source: str | Agent = field(compare=False)
    # Tells apart runs in one process, between which the agent may have been trained or edited.
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    @classmethod
    def of(cls, source: str | Agent, name: str | None = None) -> "Entrant":
        """From an agent, a spec or `LABEL=SPEC`."""
        if not isinstance(source, str):
            return cls(name or type(source).__name__, make_agent(source))
        labelled = _LABELLED.fullmatch(source)
        if labelled and not os.path.isfile(source.partition(":")[0]):  # noqa: PTH113
            return cls(name or labelled[1], labelled[2])
        return cls(name or source, source)

    @property
    def spec(self) -> str | None:
        return self.source if isinstance(self.source, str) else None


def seat(first: Entrant, second: Entrant) -> tuple[CheckedAgent, CheckedAgent]:
    """Both agents, ready to play. An LBR without a target answers the other."""
    if lacks_target(first.source) and not lacks_target(second.source):
        return seat(second, first)[::-1]
    one = CheckedAgent(_load(first), first.name)
    other = make_opponent(second.source, one) if lacks_target(second.source) else _load(second)
    return one, CheckedAgent(other, second.name)


@lru_cache(maxsize=8)
def _load(entrant: Entrant) -> Agent:
    """Kept from one cell to the next, with whatever the agent has cached."""
    return make_agent(entrant.source)
