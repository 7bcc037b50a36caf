"""What an estimator is: a function of one played hand that has the same mean as its chips."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hunl.agents.adapters.checked import CheckedAgent
from hunl.game.deal import Deal
from hunl.game.seeds import keyed_rng
from hunl.game.state import State
from hunl.runtime.arrays import Floats

ValueFunction = Callable[[State, Floats, int], float | None]
"""From a state, both ranges and a position to that position's expected chips: `Agent.value`."""


class PlayedHand(NamedTuple):
    """One hand of a duplicate pair.

    Attributes:
        players: By position. An estimator may ask them for their policies.
        hero: The position of the agent under test.
        deal: All cards, the hidden ones too.
        end: The last state.
        chips: What position 0 won.
        value: The user's value function, if there is one.
        key: Identifies the deal, and seeds `rng`.
    """

    players: Sequence[CheckedAgent]
    hero: int
    deal: Deal
    end: State
    chips: int
    value: ValueFunction | None
    key: tuple[object, ...]

    def rng(self) -> np.random.Generator:
        """For the estimator's own draws. Both hands of one deal get the same numbers."""
        return keyed_rng(*self.key)


class Estimator(NamedTuple):
    """An unbiased estimator of a hand's result.

    Attributes:
        estimate: Gives position 0's chips. AIVAT gives an array instead, in which the estimate is
            followed by the corrections that `RunningFit` weights.
        description: What a table's note calls the results, such as "chips won".
        version: Raise it with any change to the numbers that `estimate` or its fit gives. Stored
            runs of the earlier version then still report, but cannot be extended.
        takes_values: Whether it uses `PlayedHand.value`.
    """

    estimate: Callable[[PlayedHand], float | Floats]
    description: str
    version: int = 1
    takes_values: bool = False
