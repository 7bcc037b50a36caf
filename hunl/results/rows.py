"""Results as rows of plain values, for JSON and CSV."""

import math
from collections.abc import Iterable
from typing import Any

from hunl.game.description import describe_game
from hunl.game.rules import Game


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
