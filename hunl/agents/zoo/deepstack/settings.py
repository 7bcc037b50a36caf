"""The size of the lookahead on each street, for each preset."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from hunl.solver import ALL_IN, DEEPSTACK, FASTEST, Menu, UpdateRule
from hunl.valuenet.next_street import TURN_GROUPS

_POT = (1, ALL_IN)
_HALF_POT = (0.5, 1, ALL_IN)
_TWO_POTS = (0.5, 1, 2, ALL_IN)


@dataclass(frozen=True)
class Settings:
    """How each re-solve is built and run. Each sequence has one entry for each street.

    Attributes:
        bets: The lookahead's bet sizes, by the number of actions since its root.
        iterations: CFR iterations of each re-solve.
        omitted: The share of the iterations, at the start, that is left out of the averages.
        rules: The variant of CFR.
        all_flops: If true, the pre-flop iterations that enter the averages value their leaves with
            the flop network on all flops. All other pre-flop iterations ask the auxiliary network.
        turn_groups: Each flop iteration values one of this many groups of turn cards.
        river_buckets: The number of buckets on each river card, in the turn's lookahead.
    """

    bets: Sequence[Menu]
    iterations: Sequence[int]
    omitted: Sequence[float]
    rules: Sequence[UpdateRule]
    all_flops: bool
    turn_groups: int
    river_buckets: int


_TABLE_S3_BETS = (
    Menu(_HALF_POT, _TWO_POTS, _POT),
    Menu(_HALF_POT, _POT),
    Menu(_HALF_POT, _POT),
    Menu(_TWO_POTS, _TWO_POTS, _POT),
)

PRESETS = {
    "default": Settings(
        bets=_TABLE_S3_BETS,
        iterations=(300, 100, 100, 200),
        omitted=(0.5,) * 4,
        # Updating both players at once halves the network calls, which are most of the flop's cost.
        rules=(FASTEST, replace(FASTEST, alternating=False), FASTEST, FASTEST),
        all_flops=False,
        turn_groups=TURN_GROUPS,
        river_buckets=24,
    ),
    "paper": Settings(
        bets=_TABLE_S3_BETS,
        iterations=(1000, 1000, 1000, 2000),
        omitted=(0.98, 0.5, 0.5, 0.5),
        rules=(DEEPSTACK,) * 4,
        all_flops=True,
        turn_groups=1,
        river_buckets=100,  # the supplement does not say how many
    ),
}
