"""The CFR-D gadget (Burch et al., 2014), with the warm starts of DeepStack's supplement."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np

from hunl.game.cards import NUM_HANDS
from hunl.game.state import NOBODY
from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.kernels.simd import aligned_zeros, vector_kernel
from hunl.solver.layout import Tables
from hunl.solver.passes import Sweep, ascend, descend

WarmStart = Literal["conservative", "aggressive"]

_FOLLOW, _TERMINATE = range(2)
_DEALT, _FORCED, _VALUE = range(3)


@dataclass(frozen=True)
class Gadget:
    """The CFR-D gadget, which makes a `Solver` re-solve safely.

    Before the root, each of the opponent's hands chooses between entering the tree and taking a
    fixed counterfactual value. Up to the error of the solve, the new strategy then concedes no more
    to any hand than the strategy that those values came from.

    Args:
        opponent: The position, 0 or 1, that gets this choice.
        values: `values[hand]`: the opponent's counterfactual values in chips, against the
            re-solving player's range on the scale on which the solver is given it.
        warm_start: How to use the opponent's range that the solver is given, as an estimate of
            their true range. `None` ignores it, and deals their hand uniformly. "conservative"
            deals their hand from it with probability `trust`, and uniformly otherwise.
            "aggressive" does the same, but forces a hand dealt from the estimate to enter the
            tree, which is safe only if the estimate is right.
        trust: The weight of the estimate in a warm start, from 0 to below 1.

    Raises:
        ValueError: If `values` is not 1,326 finite numbers, or another argument is not as above.

    >>> from hunl.solver import Solver, Tree, spot
    >>> tree, ranges = Tree(spot("KdQc8s5h2d", pot=1000, stack=1000)), np.ones((2, 1326))
    >>> gadget = Gadget(opponent=1, values=Solver(tree, ranges).run(1000).values()[1])
    >>> resolved = Solver(tree, [ranges[0], np.zeros(1326)], gadget=gadget).run(1000)
    >>> safe = Solver.playing(resolved.strategy, tree, ranges).bracket().lower
    >>> Solver(tree, ranges).run(1000).value() - safe < 5  # chips lost to a best response
    True
    """

    opponent: int
    values: Floats
    warm_start: WarmStart | None = None
    trust: float = 0.9

    def __post_init__(self) -> None:
        if self.opponent not in (0, 1):
            raise ValueError(f"the opponent is position 0 or 1, not {self.opponent!r}")
        if np.shape(self.values) != (NUM_HANDS,) or not np.isfinite(self.values).all():
            raise ValueError(f"the gadget needs {NUM_HANDS} finite values")
        if self.warm_start not in (None, *get_args(WarmStart)):
            raise ValueError(f"a warm start is conservative or aggressive, not {self.warm_start!r}")
        if not 0 <= self.trust < 1:
            raise ValueError(f"trust is from 0 to below 1, not {self.trust}")


class GadgetGame(NamedTuple):
    """The opponent's choice to follow into the tree or to terminate, as one more decision."""

    opponent: int
    tables: Tables
    given: Floats  # [(dealt, forced into the tree, value of terminating), slot]
    sums: Floats  # [(regrets, strategy sums, work), action, slot]

    @classmethod
    def of(cls, gadget: Gadget, estimate: Floats, own_total: float, hands: Ints) -> "GadgetGame":
        """The game for these settings.

        Args:
            gadget: The settings.
            estimate: [slot]: the estimate of the opponent's range, normalised to sum to 1.
            own_total: The sum of the re-solving player's range. The solver divides that range by
                it, so the gadget's values are divided by it too.
            hands: The hand in each slot that is not padding.
        """
        given = aligned_zeros(3, len(estimate))
        trust = gadget.trust if gadget.warm_start else 0.0
        given[_DEALT, : len(hands)] = (1 - trust) / len(hands)
        given[_FORCED if gadget.warm_start == "aggressive" else _DEALT] += trust * estimate
        given[_VALUE, : len(hands)] = np.asarray(gadget.values)[hands] / own_total
        sums = aligned_zeros(3, 2, len(estimate))
        return cls(int(gadget.opponent), _tables(gadget.opponent), given, sums)


def _tables(opponent: int) -> Tables:
    return Tables(
        decisions=np.array([[opponent, 1, 2]], dtype=np.uint32),
        rows=np.array([_FOLLOW, _FOLLOW, _TERMINATE], dtype=np.uint32),
        regret_scale=np.ones(3, dtype=np.float32),
        stakes=aligned_zeros(1, 0),
        folds=aligned_zeros(2, 0),
        root_count=1,
        showdown_rows=0,
        edges=np.zeros(1, dtype=np.uint32),
    )


NO_GADGET = GadgetGame(NOBODY, _tables(0), aligned_zeros(3, 0), aligned_zeros(3, 2, 0))
"""Has the type of a gadget's game, so that solves with and without one share a kernel."""


@vector_kernel
def descend_gadget(game: GadgetGame, sweep: Sweep, reach: Floats) -> None:
    """Set `reach[slot]` to that with which the opponent enters the tree."""
    regrets, strategy_sums, work = game.sums[0], game.sums[1], game.sums[2]
    for slot in range(len(reach)):
        work[_FOLLOW, slot] = game.given[_DEALT, slot]
    descend(game.tables, sweep, game.opponent, regrets, strategy_sums, work)
    for slot in range(len(reach)):
        reach[slot] = work[_FOLLOW, slot] + game.given[_FORCED, slot]


@vector_kernel
def ascend_gadget(game: GadgetGame, sweep: Sweep, values: Floats) -> None:
    """Update the regrets of the choice, given the opponent's `values[slot]` for following."""
    regrets, strategy_sums, work = game.sums[0], game.sums[1], game.sums[2]
    for slot in range(len(values)):
        work[_FOLLOW, slot], work[_TERMINATE, slot] = values[slot], game.given[_VALUE, slot]
    ascend(game.tables, sweep, game.opponent, regrets, strategy_sums, work, work[:0], None)
