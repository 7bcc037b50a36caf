"""A weighted set of opponents, from which the Gymnasium environments draw one for each hand."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from hunl.agents.adapters.bot import BotAgent
from hunl.agents.adapters.libraries import is_bot_object, is_sb3_policy
from hunl.agents.base import Agent
from hunl.agents.loading.registry import make_agent
from hunl.runtime.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Member:
    """One opponent.

    Attributes:
        name: What errors and `info["opponent"]` call it.
        source: What the user gave.
        agent: None for a function or a torch module, which plays each environment's own menu.
    """

    name: str
    source: Any
    agent: Agent | None

    @classmethod
    def of(cls, source: Any, name: str | None = None) -> "Member":
        """Raises ValueError if `source` is neither an agent, a spec nor a network."""
        name = name or (source if isinstance(source, str) else type(source).__name__)
        is_object = isinstance(source, Agent | type) or is_bot_object(source)
        is_network = callable(source) and not is_object and not is_sb3_policy(source)
        agent = None if is_network else make_agent(source)
        if isinstance(agent, BotAgent) and agent.remembers:
            raise ValueError(f"{name!r} plays sessions, which only evaluations and live play deal")
        return cls(name, source, agent)


class OpponentPool:
    """Opponents with weights. Give it to an environment as its `opponent`.

    Each hand draws one opponent, in proportion to the weights. The pool may change at any time, and
    hands that are in play keep their opponent. Several environments may share one pool.

    Args:
        weights: The weight of each spec, or specs that all get the weight 1.

    Raises:
        ValueError: If a spec or a weight is not valid.

    >>> pool = OpponentPool({"always-call": 3, "random": 1})
    >>> pool.add("tight", "equity,bluff=0")
    >>> pool.remove("random")
    >>> pool.weights
    {'always-call': 3.0, 'tight': 1.0}
    """

    def __init__(self, weights: Mapping[str, float] | Iterable[str] = ()) -> None:
        self._members: dict[str, Member] = {}
        self._weights: dict[str, float] = {}
        if not isinstance(weights, Mapping):
            weights = dict.fromkeys([weights] if isinstance(weights, str) else weights, 1.0)
        for spec, weight in weights.items():
            self.add(spec, spec, weight)

    @property
    def weights(self) -> dict[str, float]:
        """A copy of the weights, by name.

        >>> OpponentPool(["random"]).weights
        {'random': 1.0}
        """
        return dict(self._weights)

    def add(self, name: str, opponent: Any, weight: float = 1.0) -> None:
        """Add an opponent, or replace the one of that name.

        Args:
            name: What `info["opponent"]` will call it.
            opponent: Anything that an environment takes as its opponent, but "self". An object is
                not copied, so add `copy.deepcopy(network)` to keep a past checkpoint. For a
                Stable-Baselines3 model, add `copy.deepcopy(hunl.make_agent(model))`.
            weight: A number of 0 or more.

        Raises:
            ValueError: If the name is not text, or the opponent or the weight is not valid.

        >>> OpponentPool().add("caller", "always-call", weight=0.5)
        """
        if not isinstance(name, str) or not name:
            raise ValueError(f"an opponent's name is text, not {name!r:.60}: use add(name, agent)")
        weight = _checked_weight(name, weight)
        self._members[name], self._weights[name] = Member.of(opponent, name), weight

    def set_weight(self, name: str, weight: float) -> None:
        """Change how often an opponent is drawn.

        Args:
            name: One of the pool's.
            weight: A number of 0 or more.

        Raises:
            ValueError: If the name is unknown, or the weight is not valid.

        >>> OpponentPool(["random"]).set_weight("random", 2)
        """
        self._weights[self._known(name)] = _checked_weight(name, weight)

    def remove(self, name: str) -> None:
        """Take an opponent out.

        Args:
            name: One of the pool's. Any other raises ValueError.

        >>> OpponentPool(["random"]).remove("random")
        """
        del self._members[self._known(name)], self._weights[name]

    def _known(self, name: str) -> str:
        if name not in self._members:
            raise ValueError(f"the pool has no opponent {name!r}, only {list(self._members)}")
        return name


def draw_members(pool: OpponentPool, uniforms: Floats) -> tuple[list[Member], Ints]:
    """The pool's members, and the index of the one that each random number draws."""
    totals = np.cumsum([0.0, *pool._weights.values()])[1:]
    if not totals.any():
        raise ValueError("the pool has no opponent with a weight above 0")
    return list(pool._members.values()), totals.searchsorted(uniforms * totals[-1], side="right")


def _checked_weight(name: str, weight: object) -> float:
    if not isinstance(weight, Real) or not 0 <= float(weight) < math.inf:
        raise ValueError(f"the weight of {name!r} must be a number of 0 or more, not {weight!r}")
    return float(weight)
