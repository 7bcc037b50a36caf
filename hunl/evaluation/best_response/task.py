"""What a worker is sent to compute its share of a best response."""

from typing import NamedTuple

from hunl.evaluation.play.entrant import Entrant
from hunl.game.bets import BetMenu
from hunl.game.rules import Game


class Task(NamedTuple):
    """A best response to `entrant` in `game`, which raises by the sizes of `menu` or all-in."""

    entrant: Entrant
    game: Game
    menu: BetMenu
