"""Modicum's constants, for each of its versions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hunl.agents.versions import Version, Versions
from hunl.agents.zoo.blueprint import strategy
from hunl.solver import ALL_IN, FASTEST, Menu, UpdateRule
from hunl.solver.gadget import WarmStart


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
        doubts: For the pre-flop, the flop and the turn: this share of the mean probability of the
            opponent's action is added too. Unsafe solving trusts its belief, and a real opponent's
            range is seldom as lopsided as the solution's.
        pools_sizes: Whether any of the opponent's raises short of all-in is read as all of them. A
            solution splits its raising hands among similar sizes almost arbitrarily.
        both_choose: Whether Modicum also chooses a continuation at a leaf, or only the opponent.
        river_warm_start: The gadget's, in the river's first solve.
        flop_groups: The number of groups of hands for which the flop's leaves are valued.
        deals_per_pair: The number of rollouts for each pair of those groups.
        bias: A biased continuation multiplies the probability of its favoured action by this.
        small_pot_focus: The network learns from a leaf in proportion to its stake to the minus this
            power. Most of the blueprint's leaves are large pots, which play seldom reaches.
        leaf_importance: For the pre-flop and the flop, the weight of each of `describe_betting`'s
            features in the distance between leaves. The last row is for the leaf's own street.
    """

    bets: Sequence[Menu]
    later_bets: Sequence[float] | Menu
    rule: UpdateRule
    river_buckets: int
    own_floor: float
    belief_floor: float
    doubts: Sequence[float]
    pools_sizes: bool
    both_choose: bool
    river_warm_start: WarmStart
    flop_groups: int
    deals_per_pair: int
    bias: float
    small_pot_focus: float
    leaf_importance: Sequence[Sequence[float]]


_POT, _HALF_POT, _TWO_POTS = (1, ALL_IN), (0.5, 1, ALL_IN), (0.5, 1, 2, ALL_IN)

_FIRST = Settings(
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
    doubts=(0, 0.3, 0),
    pools_sizes=False,
    both_choose=False,
    river_warm_start="conservative",
    flop_groups=32,
    deals_per_pair=32,
    bias=10.0,
    small_pot_focus=0,
    # The pot matters most, since it says how much is left to play for.
    leaf_importance=((0.5, 0.3, 0.15), (2.0, 0.5, 0.15)),
)
_SECOND = replace(
    _FIRST,
    bets=(
        _FIRST.bets[0],
        Menu.by_raises((0.3, 0.6, 1.2, ALL_IN), (0.7, ALL_IN), _POT),
        Menu.by_raises((0.3, 0.7, 1.6, ALL_IN), (0.8, ALL_IN), (ALL_IN,)),
        Menu.by_raises(
            (0.12, 0.3, 0.6, 1, 2, ALL_IN), (0.3, 0.7, 1.5, ALL_IN), (0.6, ALL_IN), (ALL_IN,)
        ),
    ),
    later_bets=Menu.by_raises((0.5, 1.5, ALL_IN), _POT, (ALL_IN,)),
    doubts=(1, 1, 0.5),
    pools_sizes=True,
    both_choose=True,
    river_warm_start="aggressive",
    small_pot_focus=0.75,
)
_HERE = Path(__file__).parent

VERSIONS = Versions(
    "modicum",
    {
        1: Version(_FIRST, _HERE / "weights", builds_on={"blueprint": 1}),
        2: Version(
            _SECOND,
            _HERE / "weights-2",
            builds_on={"blueprint": 1},
            options={"iterations": (300, 150, 200, 400)},
        ),
    },
)


def shipped_blueprint(version: Version[Settings]) -> Path:
    """The version's own blueprint if it ships one, and otherwise the `blueprint` agent's."""
    own = version.weights() / strategy.FILE_NAME
    return own if own.exists() else strategy.VERSIONS[version.builds_on["blueprint"]].weights()
