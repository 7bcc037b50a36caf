"""The exact response from a later street, over lines that are drawn from the agent's own play.

A deal is one line of self-play to that street, and the exact response of both seats there, over
every card that can follow. Nearly all the time goes to asking the agent about those cards. So each
deal first values several lines roughly, on a few cards, and draws the one to solve in proportion to
that. The rough values' mean, times the drawn line's ratio of exact to rough, has no bias however
rough they are, and the spread of several lines' mean.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.base import draw_index
from hunl.evaluation.best_response.task import Task
from hunl.evaluation.play.batches import Samples, one_by_one
from hunl.evaluation.play.entrant import alone
from hunl.evaluation.play.self_play import draw_start
from hunl.evaluation.runs.record import Record
from hunl.game.cards.equity import opposing_mass
from hunl.game.deal import Deal
from hunl.game.seeds import keyed_rng
from hunl.game.spot import Spot
from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.tensors import read_tensors, write_tensors
from hunl.runtime.workers.pool import Pool

_KIND, _FORMAT = "an exact response's deals", 1
_BOARDS = 8  # for each deal, with one line on each
_LINES_ON_A_BOARD = 16  # from which that one is drawn
_ROUGH_STEP = 8  # a rough value has one in this many of the next cards
_POT_TILT = 0.7  # what an agent loses grows about as this power of the stake
_LEAST_ROUGH = 0.005  # of the stake, so that every line can be drawn


class Lines(NamedTuple):
    """The lines on which `task` is computed: those of `seed`, up to the start of `street`."""

    task: Task
    street: int
    seed: int


@dataclass
class LineTally:
    """What the response wins on each of the first deals, in mbb/g."""

    mbb: list[float] = field(default_factory=list)
    seconds: float = 0.0
    core_seconds: float = 0.0

    def __len__(self) -> int:
        return len(self.mbb)

    def add(self, batch: Samples[float]) -> None:
        self.mbb += batch.items

    def write(self, path: Path) -> None:
        times = {"seconds": self.seconds, "core_seconds": self.core_seconds}
        write_tensors(path, _KIND, _FORMAT, {"mbb": np.array(self.mbb)}, **times)


class LineRecord(Record[LineTally]):
    def __init__(self, lines: Lines, checkpoint: Path | None) -> None:
        super().__init__(LineTally(), checkpoint)
        self._lines, self._name = lines, lines.task.entrant.name
        if checkpoint and checkpoint.exists():
            tensors, times = read_tensors(checkpoint, _KIND, _FORMAT)
            self.tally = LineTally(tensors["mbb"].tolist(), times["seconds"], times["core_seconds"])

    def why_not_resumable(self, pool: Pool) -> str | None:
        batches = self._draw(pool, range(self._samples_to_check(1)))
        again = [mbb for batch in batches for mbb in batch.items]
        if np.allclose(again, self.tally.mbb[: len(again)], rtol=1e-4, atol=0.1):
            return None
        return f"holds deals of {self._name!r} that now come out otherwise"

    def _draw(self, pool: Pool, numbers: range) -> Iterator[Samples[float]]:
        return one_by_one(pool, _sampler, self._lines, numbers, self._name)


def _sampler(lines: Lines) -> Callable[[int], float]:
    # Without the sizes that it lists but never takes, which can grow the tree tenfold.
    agent = alone(lines.task.entrant)
    return lambda number: _chips(lines, agent, number) * 1000 / lines.task.game.big_blind


def _chips(lines: Lines, agent: CheckedAgent, number: int) -> float:
    """One deal's estimate of what the response wins in a hand of the whole game."""
    rng = keyed_rng("exact response", lines.seed, number)
    drawn = [_draw_line(lines, agent, deal, rng) for deal in Deal.draw_many(rng, _BOARDS)]
    candidates = [_Line(lines.task, agent, *line, rng) for line in drawn if line]
    if not candidates:
        return 0.0
    if not candidates[0].response.cards_due:  # on the last street, a rough value is exact
        return sum(line.weight * line.exact() for line in candidates) / _BOARDS
    shares = np.array([line.weight * line.rough for line in candidates])
    line = candidates[draw_index(shares, rng)]
    return float(shares.sum() / _BOARDS * line.exact() / line.rough)


def _draw_line(
    lines: Lines, agent: CheckedAgent, deal: Deal, rng: np.random.Generator
) -> tuple[Spot, float] | None:
    """A line on this board, and the hands of the whole game that it stands for, as a share.

    `draw_start` sees one action ahead. Drawing again among its lines evens out their weights.
    """
    options = agent.policy, lines.task.game, lines.street, _POT_TILT, deal, rng
    starts = [start for _ in range(_LINES_ON_A_BOARD) if (start := draw_start(*options))]
    if not starts:
        return None
    weights = np.array([weight * own @ opposing_mass(other) for _, (own, other), weight in starts])
    chances = weights * np.power([start.state.stake for start in starts], _POT_TILT)
    index = draw_index(chances, rng)
    state, ranges, _ = starts[index]
    weight = weights[index] * chances.sum() / chances[index] / _LINES_ON_A_BOARD
    return Spot(state.betting, state.board, tuple(ranges)), weight


class _Line:
    """The response at one spot. Its values are chips for each hand that gets there.

    They are the mean of both seats, in which the value of the spot itself cancels.
    """

    def __init__(
        self, task: Task, agent: CheckedAgent, spot: Spot, weight: float, rng: np.random.Generator
    ) -> None:
        task = task._replace(spot=spot)
        self.weight, self.response = weight, task.response(agent.policy)
        cards = task.spot_deals(self.response.cards_due)
        assert cards is not None
        # One card from each run of the deck, in a suit that moves on from run to run.
        runs, places = np.divmod(np.arange(len(cards)), _ROUGH_STEP)
        is_first = (runs + rng.integers(_ROUGH_STEP)) % _ROUGH_STEP == places
        self._rest, self._first = cards[~is_first], self._gains(cards[is_first])
        rough = self._value(self._first * len(cards) / max(is_first.sum(), 1))
        self.rough = max(rough, _LEAST_ROUGH * spot.state(task.game).stake)

    def exact(self) -> float:
        return self._value(self._first + self._gains(self._rest))

    def _gains(self, cards: Ints) -> Floats:
        return self.response.gains(cards, np.ones(len(cards)))

    def _value(self, gains: Floats) -> float:
        return sum(self.response.chips(gains, False)) / 2
