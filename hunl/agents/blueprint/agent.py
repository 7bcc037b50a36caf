"""The `blueprint` agent."""

from pathlib import Path

from hunl.agents.blueprint.strategy import VERSIONS, BlueprintStrategy
from hunl.agents.translation import Translating


class Blueprint(Translating):
    """Looks its play up in a table over buckets of hands and a menu of bets, from MCCFR.

    Args:
        translation: `pseudo-harmonic` or `hard`, for bets that are not on its menu.
        weights: A file or folder from `hunl train blueprint`.
        version: Its row of `VERSIONS`.
    """

    def __init__(
        self,
        translation: str = "pseudo-harmonic",
        weights: str | Path | None = None,
        version: int = 1,
    ) -> None:
        super().__init__(BlueprintStrategy.read(VERSIONS[version].weights(weights)), translation)
