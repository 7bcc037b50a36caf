"""Players that remember: their interface, and the adapter that builds one for each session."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from hunl.agents.adapters.bot import BotAgent, Ending
from hunl.game.state import State


class Player(ABC):
    """A poker player who may learn during a session of hands. Subclass this and write `act`.

    Each session gets a new one, so keep what it remembers on `self`. An evaluation takes the
    class, a spec, or an instance, which it copies for each session.

    >>> import hunl
    >>> class Grudge(Player):
    ...     is_hurt = False
    ...     def act(self, state, hand, rng):
    ...         return state.raise_to(1.0) if self.is_hurt else hunl.CALL
    ...     def hand_ended(self, ending):
    ...         self.is_hurt |= ending.won < 0
    >>> result = hunl.match(Grudge, "always-fold", hands=40, session=10, workers=1)
    >>> result.hands, result.session, len(result.samples)
    (40, 10, 4)
    """

    @abstractmethod
    def act(self, state: State, hand: tuple[int, ...], rng: np.random.Generator) -> int:
        """Its action: `FOLD`, `CALL`, or the total for the hand to raise to.

        Args:
            state: The betting and the board so far. `state.player` is its position.
            hand: Its two card numbers, the higher first.
            rng: The generator for its randomness.
        """

    def hand_ended(self, ending: Ending) -> None:  # noqa: B027
        """Called after each hand, also after one in which it had no turn.

        Args:
            ending: What it could see at the table.
        """

    def close(self) -> None:  # noqa: B027
        """Called at the end of its session, to release what it has opened."""


class PlayerAgent(BotAgent):
    """Plays as one player from `build`. Another, who is told no ending, answers LBR's questions."""

    remembers = True

    def __init__(self, build: Callable[[], Player], is_external: bool = False) -> None:
        super().__init__(lambda *question: self._player("questioned").act(*question))
        self._build, self.is_external = build, is_external
        self._players: dict[str, Player] = {}

    def fresh(self) -> "PlayerAgent":
        return PlayerAgent(self._build, self.is_external)

    def hand_ended(self, ending: Ending) -> None:
        self._player("playing").hand_ended(ending)

    def close(self) -> None:
        while self._players:
            self._players.popitem()[1].close()

    def _play(self, state: State, hand: tuple[int, ...], rng: np.random.Generator) -> int:
        return self._player("playing").act(state, hand, rng)

    def _player(self, role: str) -> Player:
        if role not in self._players:
            self._players[role] = self._build()
        return self._players[role]
