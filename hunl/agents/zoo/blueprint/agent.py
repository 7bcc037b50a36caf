"""The `blueprint` agent."""

from pathlib import Path

from hunl.agents.many_translations import TranslatingForMany
from hunl.agents.zoo.blueprint.strategy import SHIPPED, BlueprintStrategy


class Blueprint(TranslatingForMany):
    """Plays from a table that MCCFR computed, over buckets of hands and a menu of bets.

    Args:
        translation: `pseudo-harmonic` or `hard`, for bets that are not on its menu.
        weights: A file or folder from `hunl train blueprint`. By default, the shipped table.

    Raises:
        ValueError: For an invalid option, or if the table's file is missing or damaged.

    >>> from hunl import State
    >>> Blueprint().policy(State()).actions
    (0, 1, 200, 300, 20000)
    """

    def __init__(
        self,
        translation: str = "pseudo-harmonic",
        weights: str | Path | None = None,
    ) -> None:
        super().__init__(BlueprintStrategy.read(Path(weights or SHIPPED)), translation)
