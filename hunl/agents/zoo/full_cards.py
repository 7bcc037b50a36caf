"""The `full-cards` agent: an approximation of the one in DeepStack's Table S2."""

from collections.abc import Sequence
from dataclasses import replace

from hunl.agents.translation import Translating
from hunl.agents.zoo.deepstack.agent import DeepStack
from hunl.agents.zoo.deepstack.settings import Settings
from hunl.game.bets import offered
from hunl.game.rules import Game
from hunl.game.state import State
from hunl.solver import ALL_IN, Menu

_BETS = (1, ALL_IN)


class FullCards(Translating):
    """Has no card abstraction, but only the actions fold, call, pot and all-in.

    Any other bet is mapped to the nearest of those by hard translation.

    Args:
        iterations: CFR iterations of each re-solve: one number, or one for each street.

    Raises:
        ValueError: For invalid iterations.

    >>> FullCards(iterations=2).policy(State(Game(stacks=1000))).actions
    (0, 1, 300, 1000)
    """

    def __init__(self, iterations: int | Sequence[int] | None = None) -> None:
        super().__init__(_PotOrAllIn(iterations=iterations), "hard")


class _PotOrAllIn(DeepStack):
    """The strategy in the abstract game. As a table it would take 2 TB, so DeepStack solves it."""

    def _preset(self, name: str) -> Settings:
        return replace(super()._preset(name), bets=[Menu(_BETS)] * 4)

    def start(self, game: Game) -> State:
        self.require_game(game)
        return State(game)

    def actions(self, state: State) -> list[int]:
        return sorted(offered(state, _BETS))
