"""The agent interface: a function from a public state to action probabilities for all hands."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hunl.game.arrays import Floats
from hunl.game.cards import Cards, hand_index
from hunl.game.state import State


class Policy(NamedTuple):
    """`probs[hand, i]` is the chance of `actions[i]`. Rows that the board blocks are ignored."""

    actions: Sequence[int]
    probs: Floats


class AgentError(Exception):
    """An agent failed or broke the interface. The message names the agent and the state."""


class Agent(ABC):
    """Subclass this and write `policy`."""

    suit_symmetric: bool = False
    """Set to true if renaming the suits only renames the policy."""

    @abstractmethod
    def policy(self, state: State) -> Policy:
        """What `state.player` does with each of the 1,326 hands.

        It must be pure (same state, same answer, whatever was asked before) and total (an answer
        at every legal state): evaluation asks about bets that are then not made.
        """

    def act(self, state: State, hand: Cards, rng: np.random.Generator) -> int:
        """Draw the action for one hand."""
        actions, probs = self.policy(state)
        return actions[draw_index(probs[hand_index(hand)], rng)]

    def value(self, state: State, ranges: Floats, position: int) -> float | None:
        """Optionally, guess this agent's net chips at `position`, to tighten AIVAT's interval.

        `ranges[2, 1326]` are the unnormalised weights of both positions' hands. A bad guess
        widens the interval but adds no bias. `None` leaves it to the check-down value.
        """
        return None


def draw_index(weights: Floats, rng: np.random.Generator) -> int:
    """An index drawn in proportion to `weights`, from one random number."""
    totals = np.cumsum(weights, dtype=np.float64)
    return int(totals.searchsorted(rng.random() * totals[-1], side="right"))
