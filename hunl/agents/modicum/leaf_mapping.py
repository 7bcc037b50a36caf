"""Finding the blueprint's leaf whose betting is most like a real one's."""

import math

import numpy as np

from hunl.agents.modicum.settings import Settings
from hunl.game.arrays import Floats
from hunl.game.rules import CALL
from hunl.game.state import State
from hunl.solver.abstract_game import AbstractGame

BETTING_FEATURES = 6


def describe_betting(leaf: State) -> Floats:
    """[street, 3]: the log of the stake over the stack, who raised last, and how many raises."""
    rows, stake = [], leaf.game.big_blind
    for street, actions in enumerate(leaf.history[:-1]):
        raises = [at for at, action in enumerate(actions) if action > CALL]
        stake = max(stake, *actions)
        raiser = 2 * ((raises[-1] + (street == 0)) % 2) - 1 if raises else 0
        rows.append((math.log(stake / min(leaf.game.stacks)), raiser, len(raises)))
    return np.array(rows)


class LeafMapping:
    """`nodes` are the blueprint's at the end of the street."""

    def __init__(self, betting: AbstractGame, street: int, settings: Settings) -> None:
        self._importance = np.array(settings.leaf_importance)
        ends = betting.street_ends[street]
        self.nodes = list(ends)
        self.described = np.array([describe_betting(state) for state in ends.values()])

    def nearest(self, leaves: list[State]) -> list[int]:
        """Indexes into `nodes`."""
        gaps = np.abs(np.array([describe_betting(it) for it in leaves])[:, None] - self.described)
        importance = self._importance[-gaps.shape[2] :]
        return list((gaps * importance).sum(axis=(2, 3)).argmin(axis=1).tolist())
