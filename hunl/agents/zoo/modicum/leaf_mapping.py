"""Finding the blueprint's leaf whose betting is most like a real one's."""

import math

import numpy as np

from hunl.game.rules import CALL
from hunl.game.state import State
from hunl.runtime.arrays import Floats
from hunl.solver.abstract.game import AbstractGame

BETTING_FEATURES = 6

# [street, feature]: the weights in the distance between leaves. The last row is for the leaf's own
# street. The pot matters most, since it says how much is left to play for.
_IMPORTANCE = np.array([(0.5, 0.3, 0.15), (2.0, 0.5, 0.15)])


def describe_betting(leaf: State) -> Floats:
    """[street, 3]: the log of the stake over the stack, who raised last, and how many raises."""
    rows, stake = [], leaf.game.big_blind
    for street, actions in enumerate(leaf.history[:-1]):
        raises = [index for index, action in enumerate(actions) if action > CALL]
        stake = max(stake, *actions)
        raiser = 2 * ((raises[-1] + (street == 0)) % 2) - 1 if raises else 0
        rows.append((math.log(stake / min(leaf.game.stacks)), raiser, len(raises)))
    return np.array(rows)


class LeafMapping:
    """Maps real leaves at the end of `street` to the blueprint's.

    Attributes:
        nodes: The blueprint's nodes at the end of the street.
        described: [node, street, feature]: the `describe_betting` of each.
    """

    def __init__(self, betting: AbstractGame, street: int) -> None:
        ends = betting.street_ends[street]
        self.nodes = list(ends)
        self.described = np.array([describe_betting(state) for state in ends.values()])

    def nearest(self, leaves: list[State]) -> list[int]:
        """For each leaf, the index in `nodes` of the one with the most similar betting."""
        gaps = np.abs(
            np.array([describe_betting(leaf) for leaf in leaves])[:, None] - self.described
        )
        importance = _IMPORTANCE[-gaps.shape[2] :]
        return list((gaps * importance).sum(axis=(2, 3)).argmin(axis=1).tolist())
