"""One attack on one agent, in a form that a worker process can build."""

from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np

from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.adapters.sampled_bot import modelled
from hunl.evaluation.attack.attacker.agent import Attacker
from hunl.evaluation.attack.attacker.fitted_leaves import FittedLeaves
from hunl.evaluation.attack.attacker.settings import BASES, SETTINGS, Settings, shipped_networks
from hunl.evaluation.attack.leaks.reference import Reference
from hunl.evaluation.play.entrant import Entrant, alone
from hunl.game.bets import Menu
from hunl.game.rules import Game
from hunl.runtime.arrays import Floats


@dataclass(frozen=True)
class LeafModel:
    """`base` is "check-down" or "equilibrium", and `weights` are those of `FittedLeaves`."""

    base: str
    weights: bytes  # not an array, so that two models can be compared and hashed

    @classmethod
    def of(cls, base: str, weights: Floats | None = None) -> "LeafModel":
        """Without `weights`, the leaves have their base values alone."""
        weights = FittedLeaves.unfitted().weights if weights is None else weights
        return cls(base, np.asarray(weights, dtype=np.float64).tobytes())

    @property
    def fitted(self) -> FittedLeaves:
        return FittedLeaves(
            np.frombuffer(self.weights).reshape(FittedLeaves.unfitted().weights.shape)
        )


@dataclass(frozen=True)
class Task:
    """`bets` is None for the attack's own menu. A `pilot` has other deals than those reported."""

    target: Entrant
    game: Game
    seed: int
    first_street: int
    bets: Menu | None
    ask_hands: int | None = None  # at each state, if the target is a bot
    model: LeafModel | None = None  # until it is fitted
    pilot: bool = False

    def settings(self, base: str) -> Settings:
        settings = SETTINGS[base]
        return replace(settings, first_street=self.first_street, bets=self.bets or settings.bets)


@lru_cache(maxsize=len(BASES))
def attacker_of(task: Task) -> Attacker:
    """Kept from one batch to the next, with its pre-flop plans."""
    assert task.model is not None
    settings = task.settings(task.model.base)
    return Attacker(target_of(task.target, task.ask_hands), settings, task.model.fitted)


@cache
def reference_of(quick: bool) -> Reference:
    return Reference(shipped_networks(), quick)


@lru_cache(maxsize=1)
def target_of(entrant: Entrant, ask_hands: int | None) -> CheckedAgent:
    """Kept from one round of the fit to the next, with its answers before the flop."""
    return modelled(alone(entrant), ask_hands)
