"""What the attacker won on one deal, by street, by the target's seat and by spot."""

from dataclasses import dataclass, field

import numpy as np

from hunl.game.spot_kinds import SpotKind, pots_faced
from hunl.game.state import State
from hunl.runtime.arrays import Floats

USAGE = ("chance", "pots", "folds", "calls", "raises")
"""What is summed for a spot: how often it came up, and that times each of the others."""


@dataclass
class SpotEntry:
    """One spot on one deal. Amounts are shares of the deal's estimate, in chips per hand."""

    cost: float = 0.0
    usage: Floats = field(default_factory=lambda: np.zeros(len(USAGE)))
    example: tuple[float, str, tuple[int, ...]] = (-np.inf, "", ())  # cost, betting and board


@dataclass
class Ledger:
    """One deal's estimate, in chips per hand.

    Attributes:
        total: The mean of both seats.
        parts: [street, the target's position]. They add up to the total.
        spots: None if they are not traced on this deal.
        is_exact: Whether nothing was drawn at random, so that every deal gives this total.
    """

    total: float = 0.0
    parts: Floats = field(default_factory=lambda: np.zeros((4, 2)))
    spots: dict[SpotKind, SpotEntry] | None = None
    is_exact: bool = True

    def charge(self, state: State, cost: float, chance: float, shares: Floats) -> None:
        """Book one decision of the target's, where it folds, calls and raises in these `shares`."""
        if self.spots is not None:
            entry = self.spots.setdefault(SpotKind.at(state), SpotEntry())
            entry.cost += cost
            entry.usage += chance * np.array([1, pots_faced(state), *shares])
            entry.example = max(entry.example, (cost, state.betting, state.board))
