"""The adapter for a bot that picks one action for its own hand."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from hunl.agents.base import Agent, Policy
from hunl.game.cards import HANDS, NUM_HANDS, Cards, live_hands, parse_cards
from hunl.game.seeds import stream
from hunl.game.state import State

Act = Callable[[State, tuple[int, ...], np.random.Generator], int]


class BotAgent(Agent):
    """An agent from `act(state, hand, rng) -> action`, where `hand` is two card numbers.

    Matches call `act` itself. `policy`, which LBR reads, is an estimate from `samples` calls for
    each hand; 1 is exact for a bot that never randomises.
    """

    def __init__(self, act: Act, samples: int = 4) -> None:
        if not callable(act):
            raise ValueError(f"act must be a function of (state, hand, rng), not {act!r}")
        if not isinstance(samples, int) or samples < 1:
            raise ValueError(f"samples must be a whole number above 0, not {samples!r}")
        self._act = act
        self._samples = samples

    def act(self, state: State, hand: Cards, rng: np.random.Generator) -> int:
        # The order of `HANDS`, so that the bot sees a hand in play as it does in `policy`.
        return self._act(state, tuple(sorted(parse_cards(hand), reverse=True)), rng)

    def policy(self, state: State) -> Policy:
        rng = stream("bot", state.history, state.board)
        live = np.flatnonzero(live_hands(state.board))
        counts = Counter(
            (row, self._act(state, (high, low), rng))
            for row, (high, low) in zip(live.tolist(), HANDS[live].tolist(), strict=True)
            for _ in range(self._samples)
        )
        columns: dict[int, int] = {}
        indices = [columns.setdefault(action, len(columns)) for _, action in counts]
        probs = np.zeros((NUM_HANDS, len(columns)))
        probs[[row for row, _ in counts], indices] = list(counts.values())
        return Policy(tuple(columns), probs / self._samples)
