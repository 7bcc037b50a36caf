"""What the attacker may bet and how much work it spends."""

from dataclasses import dataclass
from functools import cache

from hunl.game.bets import Menu
from hunl.valuenet.leaves import ValueNetworks

VERSION = 2
"""Results record it. Version 1 is in release 0.2.0."""

CHECK_DOWN, EQUILIBRIUM = BASES = ("check-down", "equilibrium")
"""What the fitted leaf values can be added to."""

_ROUGH_RIVER_BETS = Menu.parse("0.35,0.8,2:1:")


@dataclass(frozen=True)
class Settings:
    """Tuples are by street.

    Attributes:
        bets: The attacker's menu.
        queries: About how many times the target is asked for one street's tree.
        caution: The share of the stake that is taken off each leaf's value. Of two lines that
            seem alike, the one whose value is exact is then preferred.
        fit_deals: How many deals the leaves are fitted on, unless the user says.
        pot_tilt: Before the first street, a line is drawn by its chance times its stake to this
            power. What a weak target loses grows more slowly than the stake.
        first_street: Where the attack begins. Until then the attacker copies the target.
        assumes_sound_play: Whether the leaves build on equilibrium values, or on check-down values.
        least_importance: The attacker raises only where the chance of the target's line, times
            the growth of the stake, is at least this.
        iterations: Of CFR, where the leaves assume sound play.
        rough_river_bets: Those of the river on buckets, where the turn's leaves assume sound play.
        fit_rounds: The shares of `fit_deals` after which the leaves are fitted again.
        exploration: The share of the fit's lines that the attacker would not choose itself.
        ridge: How strongly the fit is drawn to the base values, in units of one solved leaf.
    """

    bets: Menu
    queries: tuple[int, ...]
    caution: float
    fit_deals: int
    pot_tilt: float
    first_street: int = 0
    assumes_sound_play: bool = False
    least_importance: float = 0.01
    iterations: tuple[int, ...] = (200, 80, 200)
    rough_river_bets: Menu = _ROUGH_RIVER_BETS
    fit_rounds: tuple[float, ...] = (1 / 8, 1 / 4, 1 / 2, 1)
    exploration: float = 0.3
    ridge: float = 0.1


def _by_street(*sizes: str) -> Menu:
    return Menu.parse("/".join(sizes))


SETTINGS = {
    CHECK_DOWN: Settings(
        _by_street(
            "0.5,0.8,1.5,3:0.75",
            "0.2,0.4,0.7,1.3,2.5,6:0.4,1.3",
            "0.2,0.4,0.7,1.3,2.5,6:0.4,1.3",
            "0.2,0.33,0.5,0.75,1.2,2,4,8:0.4,0.75,1.5",
        ),
        queries=(40, 16, 18, 24),
        caution=0.01,
        fit_deals=64,
        pot_tilt=0.4,
    ),
    # A solver answers far sooner on the later streets, and leaks the most there.
    EQUILIBRIUM: Settings(
        _by_street(
            "0.5,1:0.75",
            "0.33,0.75,1.5:0.75",
            "0.2,0.4,0.75,1.5,3:0.5,1.3",
            "0.1,0.2,0.33,0.5,0.75,1.2,2,4:0.2,0.4,0.75,1.5",
        ),
        queries=(16, 12, 24, 56),
        caution=0,
        fit_deals=0,
        pot_tilt=0.75,
        assumes_sound_play=True,
    ),
}


@cache
def shipped_networks() -> ValueNetworks:
    """The value networks behind the equilibrium leaves."""
    return ValueNetworks.read()
