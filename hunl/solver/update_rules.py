"""The variants of CFR, as settings of one loop."""

import math
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class UpdateRule:
    """How regrets and averages are kept. Iterations count from 1.

    Attributes:
        alternating: Whether the players update in turn, or both from the same strategies.
        keep_positive: The factor on positive regrets after iteration t.
        keep_negative: The factor on negative regrets after each iteration; 0 is regret matching+.
        power: Iteration t has the weight t ** power in the averages.
        omitted: The share of a solver's first run that is left out of the averages.
        by_stake: Whether an action's regret is divided by the player's chips in the pot after it.
    """

    alternating: bool = True
    keep_positive: Callable[[int], float] = lambda _: 1.0
    keep_negative: float = 0.0
    power: float = 1.0
    omitted: float = 0.0
    by_stake: bool = False


def _discounted(iteration: int) -> float:
    return iteration**2 / (iteration**2 + 10)


def _modicum(iteration: int) -> float:
    return math.sqrt(iteration / (iteration + 1)) if iteration <= 30 else 1.0


FASTEST = UpdateRule(
    keep_positive=_discounted, keep_negative=0.25, power=4, omitted=0.5, by_stake=True
)
"""Discounted CFR, with regrets weighted by the stake.

The first iterations go all-in at random, and at deep stacks their regrets would outweigh hundreds
of later ones. So the discount starts much harder than the usual t^1.5 / (t^1.5 + 1).
"""

CFR_PLUS = UpdateRule()
"""Regret matching+, alternating updates and linear averages."""

DEEPSTACK = UpdateRule(alternating=False, power=0, omitted=0.5)
"""DeepStack's hybrid: regret matching+, simultaneous updates, uniform averages of the late half."""

MODICUM = UpdateRule(keep_positive=_modicum, omitted=0.5)
"""Modicum's CFR+: the first 30 iterations are discounted, and the first half is not averaged."""

UPDATE_RULES = {"fastest": FASTEST, "cfr+": CFR_PLUS, "deepstack": DEEPSTACK, "modicum": MODICUM}
