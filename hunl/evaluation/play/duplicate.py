"""Duplicate pairs: the same cards twice with the seats swapped, played and scored.

A bot may remember, so it never meets a deal twice: in its matches, each hand has cards of its own.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.base import AgentError
from hunl.evaluation.estimators import estimator_named
from hunl.evaluation.estimators.base import PlayedHand, ValueFunction
from hunl.evaluation.play.entrant import Entrant, seat
from hunl.game.deal import Deal
from hunl.game.rules import Game
from hunl.game.seeds import keyed_rng
from hunl.game.state import State
from hunl.histories.acpc import format_hand
from hunl.runtime.arrays import Floats, Ints


@dataclass(frozen=True)
class Cell:
    """A match that gives one cell of a results table: what `agent` wins from `opponent`."""

    agent: Entrant
    opponent: Entrant
    game: Game
    seed: int
    estimator: str
    value: ValueFunction | None = field(default=None, compare=False)
    pilot: bool = False  # a pilot measures the spread, on deals that the result does not use

    @property
    def names(self) -> tuple[str, str]:
        """The two names in the hand log. In self-play the second gets a suffix."""
        first, second = self.agent.name, self.opponent.name
        return first, second + " (2)" * (first == second)


def no_actions() -> Ints:
    """Action counts of zero, indexed by [agent or opponent, street, fold or call or raise]."""
    return np.zeros((2, 4, 3), dtype=np.int64)


@dataclass
class Batch:
    """Consecutive pairs of one cell, as a worker returns them.

    Attributes:
        estimates: For each pair, the estimate of the agent's chips per hand. With AIVAT it is
            followed by the corrections that `RunningFit` weighs.
        chips: For each pair, the chips per hand that the agent really won.
        log: One line of the hand log for each hand.
        actions: How often each side folded, called and raised, laid out as in `no_actions`.
        seconds: The processor time that the pairs took.
        failure: The error of an agent that ended the batch early.
        fresh_deals: Whether each hand had a deal of its own, because a bot played.
        log_bytes: The size of `log` in the hand log, once it is written there.
    """

    estimates: list[Floats] = field(default_factory=list)
    chips: list[float] = field(default_factory=list)
    log: list[str] = field(default_factory=list)
    actions: Ints = field(default_factory=no_actions)
    seconds: float = 0.0
    failure: AgentError | None = None
    fresh_deals: bool = False
    log_bytes: int = 0

    def __len__(self) -> int:
        return len(self.chips)


def play_hand(
    players: Sequence[CheckedAgent], game: Game, deal: Deal, rngs: Sequence[np.random.Generator]
) -> State:
    """Play one hand to its end. `players` and `rngs` are by position."""
    state = State(game)
    while not state.is_terminal:
        player = state.player
        action = players[player].act(state, deal.hands[player], rngs[player])
        state = deal.reveal(state.apply(action))
    return state


def play_pairs(cell: Cell, pairs: range) -> Batch:
    """Play the numbered pairs. If an agent fails, the batch holds the pairs that were finished."""
    players = _seated(cell)
    batch = Batch(fresh_deals=any(player.is_black_box for player in players))
    started = time.process_time()
    try:
        for pair in pairs:
            _play_pair(cell, players, pair, batch)
    except AgentError as failure:
        batch.failure = failure
    batch.seconds = time.process_time() - started
    return batch


def _play_pair(cell: Cell, players: Sequence[CheckedAgent], pair: int, batch: Batch) -> None:
    # Random numbers are keyed by the pair and the position, not by the agent. So the luck in them
    # cancels between a pair's two hands, and between agents that are compared on one seed.
    keys: list[tuple[object, ...]] = [(cell.seed, cell.pilot, pair)] * 2
    orders = cell.names, cell.names[::-1]
    if batch.fresh_deals:  # nor may the bot's other matches, or a sweep's other depths, share one
        keys = [(*keys[0], names, cell.game.stacks) for names in orders]
    deals = {key: Deal.draw(keyed_rng("deal", *key)) for key in dict.fromkeys(keys)}
    hands = []
    for hero, (seating, key) in enumerate(zip((players, players[::-1]), keys, strict=True)):
        deal, rngs = deals[key], [keyed_rng("act", *key, position) for position in (0, 1)]
        end = play_hand(seating, cell.game, deal, rngs)
        won = end.payoffs(deal.hands)[0]
        hands.append(PlayedHand(seating, hero, deal, end, won, cell.value, key))
    estimates = [np.atleast_1d(estimator_named(cell.estimator).estimate(hand)) for hand in hands]

    # The batch changes only after the last call to an agent, so a failure leaves no half pair.
    for swapped, (hand, names) in enumerate(zip(hands, orders, strict=True)):
        batch.log.append(format_hand(2 * pair + swapped, hand.end, hand.deal.hands, names))
        for street, actions in enumerate(hand.end.history):
            first = 0 if street else State(cell.game).player
            for index, action in enumerate(actions):
                batch.actions[(first + index + swapped) % 2, street, min(action, 2)] += 1
    # Both figures are position 0's, where the opponent sits in the second hand.
    batch.estimates.append((estimates[0] - estimates[1]) / 2)
    batch.chips.append((hands[0].chips - hands[1].chips) / 2)


@lru_cache(maxsize=1)
def _seated(cell: Cell) -> tuple[CheckedAgent, CheckedAgent]:
    return seat(cell.agent, cell.opponent)
