"""Duplicate pairs: the same cards twice with the seats swapped, played and scored.

A bot may remember, so it never meets a deal twice: in its matches, each hand has cards of its own.
"""

import operator
from collections import Counter
from collections.abc import Generator, Sequence
from dataclasses import dataclass, field

import numpy as np

from hunl.agents.adapters.bot import higher_first
from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.remote.base import Answer, Question, RemoteBot, draw_action
from hunl.evaluation.estimators import estimator_named
from hunl.evaluation.estimators.base import PlayedHand, ValueFunction
from hunl.evaluation.play.entrant import Entrant
from hunl.game.deal import Deal
from hunl.game.rules import Game
from hunl.game.seeds import keyed_rng
from hunl.game.state import State
from hunl.histories.acpc import format_hand
from hunl.runtime.arrays import Floats, Ints

Play = Generator[tuple[int, Question], Answer, None]
"""Pauses at each question for a remote bot, with the side that it is for: 0 is the agent's."""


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
    ask_hands: int | None = None  # at each state, if LBR meets a bot
    session: int | None = None  # the hands in a sample, if a player who remembers takes part
    at_once: int | None = None  # the samples that are played side by side, if a remote bot plays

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
    """Consecutive samples of one cell, as a worker returns them. Each is a pair or a session.

    Attributes:
        samples: How many there are.
        estimates: For each pair, the estimate of the agent's chips per hand. With AIVAT it is
            followed by the corrections that `RunningFit` weighs.
        chips: For each pair, the chips per hand that the agent really won.
        log: One line of the hand log for each hand.
        unscored: The lines of hands that were finished, in samples that a failure broke off.
        actions: How often each side folded, called and raised, laid out as in `no_actions`.
        replies: For each side, `RemoteBot.replies`.
        seconds: The processor time that the samples took.
        failure: The agent's error, or the Ctrl-C, that ended the batch early.
        fresh_deals: Whether each hand had a deal of its own, because a bot played.
        log_bytes: The size of `log` in the hand log, once it is written there.
    """

    samples: int = 0
    estimates: list[Floats] = field(default_factory=list)
    chips: list[float] = field(default_factory=list)
    log: list[str] = field(default_factory=list)
    unscored: list[str] = field(default_factory=list)
    actions: Ints = field(default_factory=no_actions)
    replies: list[Counter[str]] = field(default_factory=lambda: [Counter(), Counter()])
    seconds: float = 0.0
    failure: BaseException | None = None
    fresh_deals: bool = False
    log_bytes: int = 0

    def __len__(self) -> int:
        return self.samples

    def add(self, sample: "Batch") -> None:
        """Append a whole sample."""
        self.samples += 1
        self.estimates += sample.estimates
        self.chips += sample.chips
        self.log += sample.log
        self.actions += sample.actions
        self.replies = list(map(operator.add, self.replies, sample.replies))


def play_pair(cell: Cell, players: Sequence[CheckedAgent], pair: int, sample: Batch) -> Play:
    """Add the numbered pair to `sample`. The agent has position 0 in its first hand."""
    # Random numbers are keyed by the pair and the position, not by the agent. So the luck in them
    # cancels between a pair's two hands, and between agents that are compared on one seed.
    keys: list[tuple[object, ...]] = [(cell.seed, cell.pilot, pair)] * 2
    orders = cell.names, cell.names[::-1]
    if any(player.is_black_box for player in players):
        # Nor may the bot's other matches, or a sweep's other depths, share a deal with this one.
        keys = [(*keys[0], names, cell.game.stacks) for names in orders]
    deals = {key: Deal.draw(keyed_rng("deal", *key)) for key in dict.fromkeys(keys)}
    hands = []
    for hero, (seating, key) in enumerate(zip((players, players[::-1]), keys, strict=True)):
        deal, rngs = deals[key], [keyed_rng("act", *key, position) for position in (0, 1)]
        state, number = State(cell.game), 2 * pair + hero
        while not state.is_terminal:
            position = state.player
            player, hand, rng = seating[position], deal.hands[position], rngs[position]
            if isinstance(player.agent, RemoteBot):
                where = f"{' vs '.join(cell.names)}, {'pilot ' * cell.pilot}hand {number}"
                question = Question(player.agent, state, higher_first(hand), where)
                action = draw_action((yield (position + hero) % 2, question), rng)
            else:
                action = player.act(state, hand, rng)
            sample.actions[(position + hero) % 2, state.street, min(action, 2)] += 1
            state = deal.reveal(state.apply(action))
        won = state.payoffs(deal.hands)
        sample.log.append(format_hand(number, state, deal.hands, orders[hero], won))
        for position, player in enumerate(seating):
            player.hand_ended(state, position, deal.hands, won[position])
        hands.append(PlayedHand(seating, hero, deal, state, won[0], cell.value, key))
    estimates = [np.atleast_1d(estimator_named(cell.estimator).estimate(hand)) for hand in hands]
    # Both figures are position 0's, where the opponent sits in the second hand.
    sample.estimates.append((estimates[0] - estimates[1]) / 2)
    sample.chips.append((hands[0].chips - hands[1].chips) / 2)
