"""The variants of CFR. They share one loop, and differ only in these settings."""

import math
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class UpdateRule:
    """A variant of CFR: how it discounts regrets and weights its averages. The default is CFR+.

    Iterations count from 1.

    Args:
        alternating: If true, the players update one after the other. If false, both update at
            once, against the same strategies.
        keep_positive: A function from t to the factor that multiplies the positive cumulative
            regrets after iteration t. It is also called with 0, before the first iteration.
        keep_negative: The factor that multiplies the negative cumulative regrets after each
            iteration. 0 gives regret matching+, and 1 gives plain regret matching.
        power: Iteration t has the weight `t ** power` in the average strategies and values.
        omitted: The share of a solver's first `run` that is left out of the averages.
        by_stake: Whether to divide each action's regret by the chips that the player has in the
            pot after it. This keeps the regrets of all-ins from dwarfing the others.

    >>> from hunl.solver import Solver, Tree, spot
    >>> vanilla_cfr = UpdateRule(alternating=False, keep_negative=1, power=0)
    >>> tree = Tree(spot("KdQc8s5h2d", pot=1000, stack=1000))
    >>> Solver(tree, [[1] * 1326] * 2, rule=vanilla_cfr).run(1000).exploitability() < 1
    True
    """

    alternating: bool = True
    keep_positive: Callable[[int], float] = lambda _: 1.0
    keep_negative: float = 0.0
    power: float = 1.0
    omitted: float = 0.0
    by_stake: bool = False

    def kept(self, iteration: int) -> tuple[float, float]:
        """The factors on the positive and the negative regrets that an iteration adds to."""
        return float(self.keep_positive(iteration - 1)), float(self.keep_negative)


def _fastest_discount(iteration: int) -> float:
    return iteration**2 / (iteration**2 + 10)


def _modicum_discount(iteration: int) -> float:
    return math.sqrt(iteration / (iteration + 1)) if iteration <= 30 else 1.0


FASTEST = UpdateRule(
    keep_positive=_fastest_discount, keep_negative=0.25, power=4, omitted=0.5, by_stake=True
)
"""Discounted CFR, with each action's regret divided by the chips that it commits.

The first iterations go all-in at random. With deep stacks, their regrets would outweigh those of
hundreds of later iterations, so they are discounted far more than by the usual t^1.5 / (t^1.5 + 1).
"""

CFR_PLUS = UpdateRule()
"""Regret matching+, alternating updates and linear averages."""

DEEPSTACK = UpdateRule(alternating=False, power=0, omitted=0.5)
"""DeepStack's rule: regret matching+, simultaneous updates, and uniform averages.

The first half of the iterations is left out of the averages.
"""

MODICUM = UpdateRule(keep_positive=_modicum_discount, omitted=0.5)
"""Modicum's CFR+: the first 30 iterations are discounted, and the first half is not averaged."""

UPDATE_RULES = {"fastest": FASTEST, "cfr+": CFR_PLUS, "deepstack": DEEPSTACK, "modicum": MODICUM}
"""The built-in rules, by the names that `hunl solve --rule` takes."""
