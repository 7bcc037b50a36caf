"""The CFR-D gadget (Burch et al., 2014), with the warm starts of DeepStack's supplement."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from hunl.game.arrays import Floats, Ints
from hunl.game.cards import NUM_HANDS
from hunl.solver.layout import Tables
from hunl.solver.passes import Sweep, ascend, descend
from hunl.solver.simd import aligned_zeros

_FOLLOW, _TERMINATE = range(2)


@dataclass(frozen=True)
class Gadget:
    """Safe re-solving: the opponent may take `values[hand]` instead of entering the tree.

    Attributes:
        opponent: The position whose range is rebuilt.
        values: Their counterfactual values, against the other range as it is given to the solver.
        warm_start: How their range, as given to the solver, is used. `None`: not at all.
            `conservative`: their hand is dealt from it with chance `trust`, and else uniformly.
            `aggressive`: likewise, but a hand from it must enter, which is no longer safe.
    """

    opponent: int
    values: Floats
    warm_start: Literal["conservative", "aggressive"] | None = None
    trust: float = 0.9

    def __post_init__(self) -> None:
        if self.opponent not in (0, 1):
            raise ValueError(f"the opponent is position 0 or 1, not {self.opponent!r}")
        if np.shape(self.values) != (NUM_HANDS,) or not np.isfinite(self.values).all():
            raise ValueError(f"the gadget needs {NUM_HANDS} finite values")
        if self.warm_start not in (None, "conservative", "aggressive"):
            raise ValueError(f"a warm start is conservative or aggressive, not {self.warm_start!r}")
        if not 0 <= self.trust < 1:
            raise ValueError(f"trust is from 0 to below 1, not {self.trust}")


class GadgetGame:
    """The opponent's choice before the root: one more decision, run by the same two passes."""

    def __init__(
        self, gadget: Gadget, estimate: Floats, scale: float, hands: Ints, slots: int
    ) -> None:
        """`estimate[slot]` sums to 1, and `scale` is what the other range was divided by."""
        self.opponent = gadget.opponent
        self._dealt, self._forced, self._opt_out = aligned_zeros(3, slots)
        trust = gadget.trust if gadget.warm_start else 0.0
        self._dealt[: len(hands)] = (1 - trust) / len(hands)
        (self._forced if gadget.warm_start == "aggressive" else self._dealt)[:] += trust * estimate
        self._opt_out[: len(hands)] = np.asarray(gadget.values)[hands] / scale
        self._regrets, self._sums, self._work = aligned_zeros(3, 2, slots)
        self._tables = Tables(
            decisions=np.array([[self.opponent, 1, 2]], dtype=np.uint32),
            rows=np.array([_FOLLOW, _FOLLOW, _TERMINATE], dtype=np.uint32),
            pace=np.ones(3, dtype=np.float32),
            stakes=aligned_zeros(1, 0),
            folds=aligned_zeros(2, 0),
            roots=1,
            showdowns=0,
        )

    def range(self, sweep: Sweep) -> Floats:
        """[slot]: the reach with which the opponent enters."""
        self._work[_FOLLOW] = self._dealt
        descend(self._tables, sweep, self.opponent, self._regrets, self._sums, self._work)
        return np.asarray(self._work[_FOLLOW] + self._forced)

    def learn(self, sweep: Sweep, values: Floats) -> None:
        """Update the choice, given the opponent's values[slot] inside the tree."""
        work = self._work
        work[_FOLLOW], work[_TERMINATE] = values, self._opt_out
        ascend(self._tables, sweep, self.opponent, self._regrets, self._sums, work, work[:0])
