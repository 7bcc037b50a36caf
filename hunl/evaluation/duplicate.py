"""Duplicate pairs: the same cards twice with the seats swapped, played and scored."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from hunl.agents.base import AgentError
from hunl.agents.checked import CheckedAgent
from hunl.evaluation.aivat import Aivat, ValueFunction
from hunl.evaluation.belief import Belief
from hunl.evaluation.entrant import Entrant, seat
from hunl.evaluation.imaginary import imaginary_estimate
from hunl.game.arrays import Floats, Ints
from hunl.game.cards import NUM_HANDS
from hunl.game.deal import Deal
from hunl.game.histories.acpc import format_hand
from hunl.game.rules import Game
from hunl.game.seeds import stream
from hunl.game.state import State

# Raise a version with any change to the value that the estimator gives a pair, its fit included.
# Stored runs of the earlier version then still report, but cannot be extended.
ESTIMATOR_VERSIONS = {"aivat": 1, "imaginary": 1, "chips": 1}
ESTIMATORS = tuple(ESTIMATOR_VERSIONS)


@dataclass(frozen=True)
class Cell:
    """One number of a table: what `agent` wins from `opponent`."""

    agent: Entrant
    opponent: Entrant
    game: Game
    seed: int
    estimator: str
    value: ValueFunction | None = field(default=None, compare=False)
    pilot: bool = False  # a pilot's hands are other hands than those reported

    @property
    def names(self) -> tuple[str, str]:
        """Distinct names for the log, also in self-play."""
        first, second = self.agent.name, self.opponent.name
        return first, second + " (2)" * (first == second)


def no_actions() -> Ints:
    """Counts by [agent or opponent, street, fold or call or raise], all 0."""
    return np.zeros((2, 4, 3), dtype=np.int64)


@dataclass
class Batch:
    """Some pairs of one cell. Chips are the agent's, as the mean of a pair's two hands."""

    # each an estimate, followed by AIVAT's corrections for `RunningFit`
    estimates: list[Floats] = field(default_factory=list)
    chips: list[float] = field(default_factory=list)
    log: list[str] = field(default_factory=list)
    actions: Ints = field(default_factory=no_actions)
    seconds: float = 0.0
    failure: AgentError | None = None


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
    batch = Batch()
    players = _seated(cell)
    started = time.process_time()
    try:
        for pair in pairs:
            _play_pair(cell, players, pair, batch)
    except AgentError as failure:
        batch.failure = failure
    batch.seconds = time.process_time() - started
    return batch


def _play_pair(cell: Cell, players: Sequence[CheckedAgent], pair: int, batch: Batch) -> None:
    # Randomness belongs to the pair and the position, not to an agent: so it cancels in a pair,
    # and between agents that are compared on one seed.
    key = (cell.seed, cell.pilot, pair)
    deal = Deal.draw(stream("deal", *key))
    seatings = players, players[::-1]
    ends, chips = [], []
    for seating in seatings:
        end = play_hand(seating, cell.game, deal, [stream("act", *key, at) for at in (0, 1)])
        ends.append(end)
        chips.append(end.payoffs(deal.hands)[0])

    estimates = [np.array([float(won)]) for won in chips]
    for swapped, (seating, end) in enumerate(zip(seatings, ends, strict=True)):
        if cell.estimator == "aivat":
            estimator = Aivat(seating, swapped, cell.value)
            estimates[swapped] = estimator.estimate(_start(cell.game), deal, end, stream(*key))
        elif cell.estimator == "imaginary":
            estimates[swapped][0] = imaginary_estimate(seating, swapped, deal, end)

    # Only now, when no agent can fail any more, so that a batch holds whole pairs.
    for swapped, end in enumerate(ends):
        names = cell.names[::-1] if swapped else cell.names
        batch.log.append(format_hand(2 * pair + swapped, end, deal.hands, names))
        for street, actions in enumerate(end.history):
            first = 0 if street else State(cell.game).player
            for index, action in enumerate(actions):
                batch.actions[(first + index + swapped) % 2, street, min(action, 2)] += 1
    batch.estimates.append((estimates[0] - estimates[1]) / 2)
    batch.chips.append((chips[0] - chips[1]) / 2)


@lru_cache(maxsize=1)
def _seated(cell: Cell) -> tuple[CheckedAgent, CheckedAgent]:
    return seat(cell.agent, cell.opponent)


def _start(game: Game) -> Belief:
    everything = np.ones(NUM_HANDS)
    return Belief(State(game), (everything, everything), lead=0.0)
