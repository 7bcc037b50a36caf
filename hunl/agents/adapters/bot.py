"""The adapter for a bot that picks one action for its own hand."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from hunl.agents.base import Agent, Policy
from hunl.game.cards import HANDS, NUM_HANDS, Cards, live_hands, parse_cards
from hunl.game.seeds import keyed_rng
from hunl.game.state import State
from hunl.runtime.arrays import Ints

Act = Callable[[State, tuple[int, ...], np.random.Generator], int]


class Ending(NamedTuple):
    """How a hand ended, as one player saw it.

    Attributes:
        state: The last state, with all betting and the board as far as it was dealt.
        position: The player's: 0 for the big blind and 1 for the small blind.
        hand: Its own two cards, the higher first.
        shown: The opponent's two cards after a showdown. Empty after a fold.
        won: Its net chips.

    >>> Ending(State.from_acpc("r300f"), 1, parse_cards("AsKd"), (), 100).state.folder
    0
    """

    state: State
    position: int
    hand: tuple[int, ...]
    shown: tuple[int, ...]
    won: int


class RemoteError(Exception):
    """A bot in another process has failed. The message is the whole cause."""


def higher_first(hand: Cards) -> tuple[int, ...]:
    """As in `HANDS`, so that a bot sees a hand alike in play and in `policy`."""
    return tuple(sorted(parse_cards(hand), reverse=True))


class BotAgent(Agent):
    """An agent from a function that picks one action for the hand that it holds.

    Matches call the function itself. `policy` estimates probabilities by calling it for every
    hand. A bot may remember earlier calls, since its matches deal each hand afresh.

    Args:
        act: A function `(state, hand, rng) -> action`. `hand` is two card numbers, the higher
            first, and `rng` is the NumPy generator for all of the bot's randomness. It returns
            `FOLD`, `CALL`, or the total for the hand to raise to.
        samples: How many times `policy` calls it for each hand. 1 is exact for a bot that never
            randomises.

    Raises:
        ValueError: If `act` is not callable, or `samples` is not a whole number above 0.

    >>> def raise_pairs(state, hand, rng):
    ...     is_pair = hand[0] // 4 == hand[1] // 4
    ...     return state.raise_to(1.0) if is_pair and state.raise_range else 1
    >>> BotAgent(raise_pairs).act(State(), "7h7d", np.random.default_rng(0))
    300
    """

    remembers = False  # whether it is told the endings, and so plays sessions
    is_external = False  # whether it runs in another process, which makes its calls dear

    def __init__(self, act: Act, samples: int = 4) -> None:
        if not callable(act):
            raise ValueError(f"act must be a function of (state, hand, rng), not {act!r}")
        if not isinstance(samples, int) or samples < 1:
            raise ValueError(f"samples must be a whole number above 0, not {samples!r}")
        self._act = act
        self.samples = samples

    def act(self, state: State, hand: Cards, rng: np.random.Generator) -> int:
        """Ask the bot for its action.

        Args:
            state: A state at which the bot is to act.
            hand: Its two cards, as text or as numbers.
            rng: The generator that the bot is given.

        Raises:
            ValueError: If `hand` is not made of distinct cards. The bot's own errors pass through.

        >>> BotAgent(lambda state, hand, rng: 1).act(State(), "AsKd", np.random.default_rng(0))
        1
        """
        return self._play(state, higher_first(hand), rng)

    def policy(self, state: State) -> Policy:
        """Estimate the bot's play with all 1,326 hands, from `samples` calls for each.

        The random numbers depend on the state alone, so a state always gets the same estimate.

        Args:
            state: A state at which the bot is to act.

        Raises:
            Exception: Whatever the bot raises.

        >>> actions, probs = BotAgent(lambda state, hand, rng: 1, samples=1).policy(State())
        >>> actions, probs.shape
        ((1,), (1326, 1))
        """
        rows = np.flatnonzero(live_hands(state.board)).repeat(self.samples)
        actions, counts = self.estimate(state, rows, keyed_rng("bot", state.history, state.board))
        return Policy(actions, counts / self.samples)

    def estimate(self, state: State, rows: Ints, rng: np.random.Generator) -> Policy:
        """The sum of its answers for the hands in `rows`, which may repeat. Other hands get 0."""
        counts = self._count(state, rows, rng)
        columns: dict[int, int] = {}
        indices = [columns.setdefault(action, len(columns)) for _, action in counts]
        sums = np.zeros((NUM_HANDS, len(columns)))
        sums[[row for row, _ in counts], indices] = list(counts.values())
        return Policy(tuple(columns), sums)

    def fresh(self) -> "BotAgent":
        """The bot as it begins a session."""
        return self

    def hand_ended(self, ending: Ending) -> None:
        """Called after each hand if it `remembers`."""

    def close(self) -> None:
        """End its session, and any process that it has started."""

    def _play(self, state: State, hand: tuple[int, ...], rng: np.random.Generator) -> int:
        return self._act(state, hand, rng)

    def _count(
        self, state: State, rows: Ints, rng: np.random.Generator
    ) -> Mapping[tuple[int, int], float]:
        """How often each (row, action) is answered."""
        return Counter(
            (row, self._act(state, (high, low), rng))
            for row, (high, low) in zip(rows.tolist(), HANDS[rows].tolist(), strict=True)
        )
