"""The exact response from a later street, over lines that are drawn from the agent's own play.

A deal is one line of self-play to that street, and the exact response of both seats there, over
every card that can follow. Nearly all the time goes to asking the agent about those cards. So each
deal first values several lines roughly, on a few cards, and draws the one to solve in proportion to
that. The rough values' mean, times the drawn line's ratio of exact to rough, has no bias however
rough they are, and the spread of several lines' mean.
"""

import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.base import AgentError, draw_index
from hunl.evaluation.best_response.task import Task
from hunl.evaluation.play.batches import in_batches
from hunl.evaluation.play.entrant import alone
from hunl.evaluation.play.self_play import draw_start
from hunl.evaluation.runs.duration import DurationCheck
from hunl.evaluation.runs.measurement import Size
from hunl.evaluation.runs.record import Record
from hunl.evaluation.runs.watch import Watch
from hunl.game.cards import NUM_CARDS
from hunl.game.cards.equity import opposing_mass
from hunl.game.deal import Deal
from hunl.game.rules import BOARD_SIZES
from hunl.game.seeds import keyed_rng
from hunl.game.spot import Spot
from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.folders import FolderTakenError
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
class Deals:
    """Consecutive deals, with what the response wins on each in mbb/g."""

    mbb: list[float] = field(default_factory=list)
    seconds: float = 0.0
    core_seconds: float = 0.0
    failure: AgentError | None = None

    def __len__(self) -> int:
        return len(self.mbb)

    def add(self, batch: "Deals") -> None:
        self.mbb += batch.mbb
        self.core_seconds += batch.seconds

    def samples(self) -> Floats:
        return np.array(self.mbb)

    def write(self, path: Path) -> None:
        times = {"seconds": self.seconds, "core_seconds": self.core_seconds}
        write_tensors(path, _KIND, _FORMAT, {"mbb": self.samples()}, **times)

    @classmethod
    def read(cls, path: Path) -> "Deals":
        tensors, times = read_tensors(path, _KIND, _FORMAT)
        return cls(tensors["mbb"].tolist(), times["seconds"], times["core_seconds"])


class LineSum(Record[Deals, Deals]):
    """The first `deals` of `lines`. Raises FolderTakenError if `checkpoint` has others."""

    def __init__(self, lines: Lines, deals: int, checkpoint: Path | None, pool: Pool) -> None:
        saved = checkpoint if checkpoint and checkpoint.exists() else None
        super().__init__(Deals.read(saved) if saved else Deals(), checkpoint)
        self.lines, self.task = lines, lines.task
        self._size = Size("deals", "deals", 1, deals, 0, 0)
        if saved and len(self.tally) > deals:
            why = f"already holds {len(self.tally):,} deals, which is more"
            raise FolderTakenError(saved.parents[1], why)
        if saved and (cause := self.why_not_resumable(pool)):
            raise FolderTakenError(saved.parents[1], cause)

    @property
    def flops(self) -> int:
        """How many next cards a line is solved over."""
        sizes = BOARD_SIZES[self.lines.street : self.task.game.streets]
        return NUM_CARDS - sizes[0] if sizes[1:] else 0

    def finish(self, pool: Pool, workers: int | None, progress: bool) -> Floats:
        """Solve the remaining deals, for each one's estimate in mbb/g. See `DurationCheck`."""
        name, size = self.task.entrant.name, self._size
        duration = DurationCheck(size, name, size.most_samples, workers, warnings.warn)
        with Watch(progress, None, {}) as watch:
            watch.extend(self, size.most_samples, pool, name, duration)
        return self.tally.samples()

    def why_not_resumable(self, pool: Pool) -> str | None:
        batches = self._draw(pool, range(self._samples_to_check(1)))
        again = [mbb for batch in batches for mbb in batch.mbb]
        if np.allclose(again, self.tally.mbb[: len(again)], rtol=1e-4, atol=0.1):
            return None
        return f"holds deals of {self.task.entrant.name!r} that now come out otherwise"

    def _draw(self, pool: Pool, numbers: range) -> Iterator[Deals]:
        return in_batches(pool, _play_deals, self.lines, numbers, [self.task.entrant.name])


def _play_deals(lines: Lines, numbers: range) -> Deals:
    """If the agent fails, the batch holds the deals that were finished."""
    # Without the sizes that it lists but never takes, which can grow the tree tenfold.
    batch, agent, started = Deals(), alone(lines.task.entrant), time.process_time()
    try:
        for number in numbers:
            batch.mbb.append(_chips(lines, agent, number) * 1000 / lines.task.game.big_blind)
    except AgentError as failure:
        batch.failure = failure
    batch.seconds = time.process_time() - started
    return batch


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
