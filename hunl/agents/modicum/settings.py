"""Modicum's constants, for each of its versions."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hunl.agents.versions import Version, Versions
from hunl.solver import ALL_IN, FASTEST, Menu, UpdateRule


@dataclass(frozen=True)
class Settings:
    """The constants of one version of Modicum.

    Attributes:
        bets: The menu of bets for each street.
        later_bets: The river's bets in a solve of the turn.
        rule: CFR's update rule.
        river_buckets: The buckets of hands for each river card, in a solve of the turn.
        own_floor: Added to the probability of Modicum's own action in Bayes' rule. A line that
            the solution never takes then leaves the range as it was, and not at rounding noise.
        belief_floor: The same for the opponent's action.
        flop_doubt: On the flop, this share of the mean probability of the opponent's action is
            added too. In the solve, the opponent best-responds to fixed play at the leaves, which
            makes their ranges more lopsided than a real opponent's.
        flop_groups: The number of groups of hands for which the flop's leaves are valued.
        deals_per_pair: The number of rollouts for each pair of those groups.
        bias: A biased continuation multiplies the probability of its favoured action by this.
        leaf_importance: For the pre-flop and the flop, the weight of each of `describe_betting`'s
            features in the distance between leaves. The last row is for the leaf's own street.
    """

    bets: Sequence[Menu]
    later_bets: Sequence[float]
    rule: UpdateRule
    river_buckets: int
    own_floor: float
    belief_floor: float
    flop_doubt: float
    flop_groups: int
    deals_per_pair: int
    bias: float
    leaf_importance: Sequence[Sequence[float]]


_POT, _HALF_POT, _TWO_POTS = (1, ALL_IN), (0.5, 1, ALL_IN), (0.5, 1, 2, ALL_IN)

VERSIONS = Versions(
    "modicum",
    {
        1: Version(
            Settings(
                bets=(
                    Menu(_HALF_POT, (1, 2, ALL_IN), _POT),
                    Menu(_HALF_POT, _HALF_POT, _POT),
                    Menu(_HALF_POT, _HALF_POT, _POT),
                    Menu(_TWO_POTS, _TWO_POTS, _POT),
                ),
                later_bets=_POT,
                rule=FASTEST,
                river_buckets=24,
                own_floor=1e-6,
                belief_floor=2e-3,
                flop_doubt=0.3,
                flop_groups=32,
                deals_per_pair=32,
                bias=10.0,
                # The pot matters most, since it says how much is left to play for.
                leaf_importance=((0.5, 0.3, 0.15), (2.0, 0.5, 0.15)),
            ),
            Path(__file__).parent / "weights",
            builds_on={"blueprint": 1},
        ),
    },
)
