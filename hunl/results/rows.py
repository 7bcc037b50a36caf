"""What the results of all measurements have in common."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Protocol, Self

from hunl.game.description import describe_game
from hunl.game.rules import Game
from hunl.runtime.arrays import Floats


class Row(Protocol):
    """One number of a table, as the runner, merging and the reports see it."""

    @property
    def agent(self) -> str: ...

    @property
    def opponent(self) -> str | None:
        """In a match."""

    @property
    def setting(self) -> str | None:
        """Which response to the agent was measured, such as an LBR setting. None in a match."""

    @property
    def title(self) -> str: ...

    @property
    def game(self) -> Game | None: ...

    @property
    def seed(self) -> int: ...

    @property
    def mbb(self) -> float: ...

    @property
    def ci95(self) -> float: ...

    @property
    def samples(self) -> Floats:
        """Each sample in mbb/g. On one seed, sample n of any agent has the same cards."""

    @property
    def exact(self) -> bool:
        """Whether there is no spread, and no further sample could differ."""

    @property
    def caveat(self) -> str | None:
        """What the samples cannot rule out, if they have no spread or only that of a few."""

    def with_changes(self, **changes: Any) -> Self:
        """A copy with other values for some fields, such as `exact`, `warnings` or the names."""


def game_columns(game: Game | None) -> dict[str, Any]:
    """For a row that may be read on its own: the game in words, and both stacks in chips."""
    return {"game": game and describe_game(game), "stacks": game and list(game.stacks)}


def plain_values(items: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Keys and values for JSON, which has no infinity: an interval without bounds becomes None."""
    # Rounding makes exact results look exact, and adding 0.0 turns a negative zero into 0.
    return {
        key: (round(value, 6) + 0.0 if math.isfinite(value) else None)
        if isinstance(value, float)
        else value
        for key, value in items
    }


def renamed(row: Row, names: Mapping[str, str]) -> Row:
    """With other names for those of its agents that `names` has."""
    row = row.with_changes(agent=names.get(row.agent, row.agent))
    opponent = row.opponent or ""
    return row.with_changes(opponent=names[opponent]) if opponent in names else row
