"""The `modicum` agent."""

from collections.abc import Sequence
from pathlib import Path

from hunl.agents.base import Policy
from hunl.agents.search.base import SearchAgent, by_street
from hunl.agents.zoo.modicum.leaf_values import (
    NETWORK_FILE,
    PREFLOP_FILE,
    LeafValues,
    PreflopValues,
    blueprint_in,
)
from hunl.agents.zoo.modicum.settings import stored_settings
from hunl.agents.zoo.modicum.subgames import ModicumSubgames
from hunl.game.rules import CALL
from hunl.game.state import State
from hunl.runtime.arrays import Floats

SHIPPED = Path(__file__).parent / "weights"

# Each bet that the pre-flop tree lacks is added with a subtree, and the street is solved again.
_MOST_PREFLOP_RAISES = 40


class Modicum(SearchAgent):
    """Solves to the street's end, where the opponent chooses among strategies for the rest.

    Args:
        continuations: The most strategies to choose among. 1 is the paper's naive version.
        leaves: `network` or `rollouts`, for the values at the end of the flop.
        iterations: The CFR iterations of each solve: one number, or one for each street. By
            default 300, 150, 200 and 400, or those stored with the `weights`.
        weights: A folder from `hunl train modicum`.

    Raises:
        ValueError: For a bad option, or if `weights` lacks a file or was made from another
            blueprint.
    """

    def __init__(
        self,
        continuations: int = 10,
        leaves: str = "network",
        iterations: int | Sequence[int] | None = None,
        weights: str | Path | None = None,
    ) -> None:
        if not isinstance(continuations, int) or continuations < 1:
            raise ValueError(f"continuations is a whole number above 0, not {continuations!r}")
        if leaves not in ("network", "rollouts"):
            raise ValueError(f"leaves is network or rollouts, not {leaves!r}")
        folder = Path(weights or SHIPPED)
        if not folder.is_dir():
            raise ValueError(f"{folder} is not a folder from `hunl train modicum`")
        blueprint = blueprint_in(folder)
        preflop = PreflopValues(**PREFLOP_FILE.read(folder, blueprint))
        if leaves == "network" and not (folder / NETWORK_FILE.name).exists():
            raise ValueError(f"{folder} has no flop network: train one, or use leaves=rollouts")
        network = NETWORK_FILE.read(folder, blueprint) if leaves == "network" else None
        settings = stored_settings(folder / PREFLOP_FILE.name)
        if iterations is not None:
            settings = settings._replace(iterations=by_street(iterations))
        leaf_values = LeafValues(blueprint, preflop, continuations, settings, network)
        self._nested = ModicumSubgames(leaf_values, settings)

    def _require_line(self, state: State) -> None:
        raises = sum(action > CALL for action in state.history[0])
        if raises > _MOST_PREFLOP_RAISES:
            raise ValueError(
                f"the hand has {raises} raises before the flop, over its limit of "
                f"{_MOST_PREFLOP_RAISES}"
            )
        super()._require_line(state)

    def _solved_policy(self, state: State) -> Policy:
        return self._nested.subgame(state, state.player).policy(state)

    def _range_and_values(self, state: State, me: int) -> tuple[Floats, Floats] | None:
        return self._nested.range_and_values(state, me)
