"""The `full-cards` agent: an approximation of the one in DeepStack's Table S2."""

from collections.abc import Sequence
from dataclasses import replace

from hunl.agents.translation import Translating
from hunl.agents.versions import Version, Versions
from hunl.agents.zoo.deepstack.agent import DeepStack
from hunl.agents.zoo.deepstack.settings import Settings
from hunl.game.rules import Game
from hunl.game.state import State
from hunl.solver import ALL_IN, Menu
from hunl.solver.tree import offered

VERSIONS: Versions[tuple[float, ...]] = Versions(
    "full-cards", {1: Version((1, ALL_IN), builds_on={"deepstack": 1})}
)
"""Each version's `settings` are the pot fractions of its bet menu."""


class FullCards(Translating):
    """Has no card abstraction, but only the actions fold, call, pot and all-in.

    Any other bet is mapped to the nearest of those by hard translation.

    Args:
        iterations: CFR iterations of each re-solve: one number, or one for each street.
        version: Which row of `VERSIONS` gives the bet menu and the version of DeepStack.

    Raises:
        ValueError: For invalid iterations or an unknown version.

    >>> FullCards(iterations=2).policy(State(Game(stacks=1000))).actions
    (0, 1, 300, 1000)
    """

    def __init__(self, iterations: int | Sequence[int] | None = None, version: int = 1) -> None:
        super().__init__(_PotOrAllIn(VERSIONS[version], iterations), "hard")


class _PotOrAllIn(DeepStack):
    """The strategy in the abstract game. As a table it would take 2 TB, so DeepStack solves it."""

    def __init__(
        self, version: Version[tuple[float, ...]], iterations: int | Sequence[int] | None
    ) -> None:
        self._bets = version.settings
        super().__init__(iterations=iterations, version=version.builds_on["deepstack"])

    def _preset(self, presets: dict[str, Settings], name: str) -> Settings:
        return replace(super()._preset(presets, name), bets=[Menu(self._bets)] * 4)

    def start(self, game: Game) -> State:
        self.require_game(game)
        return State(game)

    def actions(self, state: State) -> list[int]:
        return sorted(offered(state, self._bets))
