"""The environments' spaces, and the mask of a player who has nothing to decide."""

from typing import Any, Literal

import numpy as np
from gymnasium import spaces

from hunl.agents.adapters.network import RECORDED_BETS
from hunl.agents.adapters.sb3_masks import record_of_masks
from hunl.game.menu import DEFAULT_BETS, ActionMenu, Bets
from hunl.game.observation import OBSERVATION_SIZE
from hunl.game.rules import Game

IdleMask = Literal["empty", "call"]


class Discrete(spaces.Discrete):
    """Unequal to the space of another menu, even one as long.

    Stable-Baselines3 keeps a model's first space, so it would record the wrong menu after further
    training on another. This makes it refuse that environment.
    """

    def __eq__(self, other: Any) -> bool:
        menus = {getattr(space, RECORDED_BETS, None) for space in (self, other)} - {None}
        return super().__eq__(other) and len(menus) < 2

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | record_of_masks(self)

    def __repr__(self) -> str:
        bets = getattr(self, RECORDED_BETS, DEFAULT_BETS)
        return f"Discrete({self.n})" if bets == DEFAULT_BETS else f"Discrete({self.n}, bets={bets})"


def observation_space() -> spaces.Space[Any]:
    """The space of one observation vector."""
    return spaces.Box(0.0, 1.0, (OBSERVATION_SIZE,), np.float32)


def action_space(game: Game, bets: Bets) -> spaces.Space[Any]:
    """The space of one choice. It records its parsed `bets`, so that checkpoints have them."""
    space: spaces.Space[Any] = Discrete(ActionMenu(game, bets).size)
    if not game.is_limit or bets == "all":
        setattr(space, RECORDED_BETS, bets)
    return space


def idles_with_call(idle_mask: IdleMask) -> bool:
    """Read an environment's `idle_mask` argument. Raises ValueError if it is not valid."""
    if idle_mask not in ("empty", "call"):
        raise ValueError(f"idle_mask is 'empty' or 'call', not {idle_mask!r}")
    return idle_mask == "call"
