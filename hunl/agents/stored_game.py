"""Reading the game that a weights file was trained for."""

from pathlib import Path
from typing import Any

from hunl.game.rules import Game


def stored_game(facts: dict[str, Any], path: Path) -> Game:
    """The game in `facts`, the header of the file at `path`.

    Raises:
        ValueError: If it is no valid game. The first release's headers have no checksum, so damage
            to one may show only here.
    """
    try:
        return Game(**facts["game"])
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged: its header names no game: {error}") from None
