"""The constants of `belief-search`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from hunl.game.bets import Menu
from hunl.solver import FASTEST, UpdateRule


@dataclass(frozen=True)
class Settings:
    """Each sequence has one entry for each street.

    Attributes:
        bets: Both players' sizes.
        rough_river_bets: Those of the river on buckets, in a solve of the turn.
        iterations: Of each solve, at an effort of 1.
        rules: The variant of CFR.
        trust: The most weight that the gadget gives to the belief about the opponent's range.
        surprise: After a line to which the last solve gave this probability, trust is halved.
        river_buckets: The buckets on each river card, in a solve of the turn.
    """

    bets: Menu
    rough_river_bets: Menu
    iterations: Sequence[int]
    rules: Sequence[UpdateRule]
    trust: float
    surprise: float
    river_buckets: int


SETTINGS = Settings(
    bets=Menu.parse(
        "0.5,1:1,2:1/0.3,0.9:0.7:/0.3,0.7,1.6:0.8:/0.12,0.3,0.6,1,1.7,3.5:0.3,0.7,1.5:0.6:"
    ),
    rough_river_bets=Menu.parse("0.5,1.5:1:"),
    iterations=(300, 80, 250, 250),
    # The flop's values vary with the group of turn cards, and a longer memory evens that out.
    rules=(FASTEST, replace(FASTEST, keep_negative=0.6), FASTEST, FASTEST),
    trust=0.9,
    surprise=0.005,
    river_buckets=24,
)
