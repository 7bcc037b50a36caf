"""Reading the game that a weights file was trained for."""

from pathlib import Path
from typing import Any

from hunl.game.rules import Game


def stored_game(facts: dict[str, Any], path: Path) -> Game:
    """Raises ValueError if it is damaged: the first release's headers have no checksum."""
    try:
        return Game(**facts["game"])
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged: its header names no game: {error}") from None
