"""The `belief-search` agent."""

import math
from pathlib import Path

from hunl.agents.base import Policy
from hunl.agents.search.base import SearchAgent
from hunl.agents.zoo.belief_search.subgames import ITERATIONS, BeliefSubgames
from hunl.game.rules import Game
from hunl.game.state import State
from hunl.runtime.arrays import Floats
from hunl.valuenet.leaves import ValueNetworks, warn_of_deep_stacks
from hunl.valuenet.network import SHIPPED

_MOST_EFFORT = 1000


class BeliefSearch(SearchAgent):
    """Our own agent: one solve for each street, with both players' ranges kept throughout.

    Args:
        effort: Multiplies the iterations of each solve, and so about the time that it takes.
        weights: A folder from `hunl train belief-search` or `hunl train deepstack`. By
            default, the shipped networks.
        device: Where the networks value the leaves: `cpu`, or a GPU such as `cuda`.

    Raises:
        ValueError: For an invalid option, or if a network's file is missing or damaged.

    >>> BeliefSearch(effort=0.01).policy(State(Game(stacks=1000))).actions
    (0, 1, 200, 300, 1000)
    """

    def __init__(
        self,
        effort: float = 1.0,
        weights: str | Path | None = None,
        device: str = "cpu",
    ) -> None:
        if type(effort) not in (int, float) or not 0 < effort <= _MOST_EFFORT:
            raise ValueError(f"effort is a number above 0, up to {_MOST_EFFORT}, not {effort!r}")
        iterations = [math.ceil(effort * count) for count in ITERATIONS]
        folder = Path(weights or SHIPPED)
        networks = ValueNetworks.read(folder, device=device)
        self.subgames = BeliefSubgames(iterations, networks)
        self.subgames.read_book(folder)

    def _solved_policy(self, state: State) -> Policy:
        return self.subgames.subgame(state, state.player).policy(state)

    def _range_and_values(self, state: State, me: int) -> tuple[Floats, Floats] | None:
        return self.subgames.range_and_values(state, me)

    def require_game(self, game: Game) -> None:
        super().require_game(game)
        warn_of_deep_stacks("belief-search", game)
