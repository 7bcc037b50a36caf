"""The `full-cards` agent: an approximation of the one in DeepStack's Table S2."""

from collections.abc import Sequence
from dataclasses import replace

from hunl.agents.deepstack.agent import DeepStack
from hunl.agents.deepstack.settings import Settings
from hunl.agents.translation import Translating
from hunl.agents.versions import Version, Versions
from hunl.game.rules import Game
from hunl.game.state import State
from hunl.solver import ALL_IN, Menu
from hunl.solver.tree import offered

VERSIONS: Versions[tuple[float, ...]] = Versions(
    "full-cards", {1: Version((1, ALL_IN), builds_on={"deepstack": 1})}
)
"""A version's settings are its pot fractions."""


class FullCards(Translating):
    """Tells all hands apart, but knows only fold, call, pot and all-in, and translates hard.

    Args:
        iterations: Of each re-solve: one number, or one for each street.
        version: Its row of `VERSIONS`.
    """

    def __init__(self, iterations: int | Sequence[int] | None = None, version: int = 1) -> None:
        super().__init__(_PotOrAllIn(VERSIONS[version], iterations), "hard")


class _PotOrAllIn(DeepStack):
    """The table of this abstraction would take 2 TB, so each entry is re-solved when needed."""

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
