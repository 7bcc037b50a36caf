"""Modicum's constants. Its leaf values are made for them, so they are stored with those."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from hunl.agents.weights import read_training_record
from hunl.runtime.tensors import peek_header
from hunl.solver import ALL_IN, Menu
from hunl.solver.gadget import WarmStart

_Levels = Sequence[Sequence[float]]  # a `Menu`'s pot fractions, without its all-in


class Settings(NamedTuple):
    """Each is a value that JSON can hold.

    Attributes:
        bets: The menu of bets for each street.
        later_bets: The river's bets in a solve of the turn.
        by_raises: Whether the menus after the pre-flop count raises, or all actions.
        iterations: Of each street's solves, unless the user says.
        doubts: For the pre-flop, the flop and the turn: Bayes' rule adds this share of the mean
            probability of the opponent's action to each hand's. Unsafe solving trusts its belief,
            and a real opponent's range is seldom as lopsided as the solution's.
        pools_sizes: Whether any of the opponent's raises short of all-in is read as all of them. A
            solution splits its raising hands among similar sizes almost arbitrarily.
        both_choose: Whether Modicum also chooses a continuation at a leaf, or only the opponent.
        river_warm_start: The gadget's, in the river's first solve.
        small_pot_focus: The network learns from a leaf in proportion to its stake to the minus this
            power. Most of the blueprint's leaves are large pots, which play seldom reaches.
    """

    bets: Sequence[_Levels] = (
        ((0.5, 1), (1, 2), (1,)),
        ((0.3, 0.6, 1.2), (0.7,), (1,)),
        ((0.3, 0.7, 1.6), (0.8,), ()),
        ((0.12, 0.3, 0.6, 1, 2), (0.3, 0.7, 1.5), (0.6,), ()),
    )
    later_bets: _Levels = ((0.5, 1.5), (1,), ())
    by_raises: bool = True
    iterations: Sequence[int] = (300, 150, 200, 400)
    doubts: Sequence[float] = (1, 1, 0.5)
    pools_sizes: bool = True
    both_choose: bool = True
    river_warm_start: WarmStart = "aggressive"
    small_pot_focus: float = 0.75

    def menus(self, street: int) -> dict[int, Menu]:
        """The bets of a solve that starts on `street`, there and on the next street."""
        menu = Menu.by_raises if street and self.by_raises else Menu
        return {
            street + ahead: menu(*((*sizes, ALL_IN) for sizes in levels))
            for ahead, levels in enumerate((self.bets[street], self.later_bets))
        }


# Those of a folder that release 0.1.0 began.
_FIRST_RELEASE = Settings(
    bets=(
        ((0.5, 1), (1, 2), (1,)),
        ((0.5, 1), (0.5, 1), (1,)),
        ((0.5, 1), (0.5, 1), (1,)),
        ((0.5, 1, 2), (0.5, 1, 2), (1,)),
    ),
    later_bets=((1,),),
    by_raises=False,
    iterations=(300, 150, 100, 200),
    doubts=(0, 0.3, 0),
    pools_sizes=False,
    both_choose=False,
    river_warm_start="conservative",
    small_pot_focus=0,
)


def stored_settings(path: Path) -> Settings:
    """Those of the pre-flop values at `path`, which may be still to come.

    Releases 0.1.0 and 0.2.0 stored none. The first shows in the folder's record or, where the file
    was copied without that, in a header that has no checksum.
    """
    header = peek_header(path)
    if "settings" in header:
        return Settings(**header["settings"])
    if header and "header_crc32" not in header:
        return _FIRST_RELEASE
    return _FIRST_RELEASE if read_training_record(path.parent).get("version") == 1 else Settings()
