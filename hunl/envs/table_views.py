"""One of many tables, with the members of a single environment that read it."""

import warnings
from typing import Any, Self

import numpy as np

from hunl.game.batch.hands import ManyHands
from hunl.game.menu import Mask
from hunl.game.state import State


class TableView:
    """What `ManyTablesEnv.envs` lists, and what its `call` and `get_attr` read.

    Args:
        tables: The `ManyTablesEnv`.
        number: The table's place in it.
    """

    render_mode = spec = None

    def __init__(self, tables: Any, number: int) -> None:
        self._tables, self._number = tables, number
        self.observation_space = tables.single_observation_space
        self.action_space = tables.single_action_space

    @property
    def unwrapped(self) -> Self:
        return self

    @property
    def np_random(self) -> np.random.Generator:
        """The generator that deals this table's cards."""
        self._dealt()
        rng: np.random.Generator = self._tables._dealer.draws.for_cards(self._number)
        return rng

    @property
    def public_state(self) -> State:
        """The betting and the board."""
        return self._dealt().state(self._number)

    def hand(self) -> tuple[int, ...]:
        """The learner's two cards, as numbers."""
        first = 2 * self._tables._seats[self._number]
        return tuple(self._dealt().records["cards"][self._number, first : first + 2].tolist())

    def action_masks(self) -> Mask:
        """The table's row of the latest `info["action_mask"]`."""
        self._dealt()
        return np.asarray(self._tables._masks(np.array([self._number]))[0])

    def render(self) -> None:
        warnings.warn("render() does nothing without a render_mode", stacklevel=2)

    def get_wrapper_attr(self, name: str) -> Any:
        return getattr(self, name)

    def _dealt(self) -> ManyHands:
        self._tables._require_reset()
        hands: ManyHands = self._tables._hands
        return hands
