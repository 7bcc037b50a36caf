"""Exact best responses as measurements for the runner: over all flops, or over sampled lines."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from hunl.evaluation.best_response.checks import is_suit_symmetric
from hunl.evaluation.best_response.flop_sum import FlopRecord, Flops, FlopTally
from hunl.evaluation.best_response.own_lines import LineRecord, Lines
from hunl.evaluation.best_response.task import Task
from hunl.evaluation.play.entrant import describe_entrants
from hunl.evaluation.runs.measurement import Measurement, Size
from hunl.evaluation.runs.settings import Settings, typed
from hunl.game.cards import NUM_CARDS
from hunl.game.rules import BOARD_SIZES, Game
from hunl.game.spot import Spot, describe_spot, own_ranges, spot_record
from hunl.results.attack import STREETS
from hunl.results.caveats import largest_result
from hunl.results.exploitability import Exploitability
from hunl.results.intervals import interval


@dataclass(frozen=True)
class Response(Measurement[Any]):
    """What both kinds share."""

    task: Task
    samples: Size

    section: ClassVar[str] = "exploitability"

    @property
    def game(self) -> Game:
        return self.task.game

    @property
    def size(self) -> Size:
        return self.samples

    @property
    def title(self) -> str:
        return self.task.entrant.name

    def settings(self) -> Settings:
        own = {"best_response_bets": self._bets(), "own_sizes": self.task.own_sizes or None}
        return describe_entrants([self.task.entrant]) | own

    def portable(self) -> Self:
        return replace(self, task=self.task._replace(entrant=self.task.entrant.portable()))

    @classmethod
    def restore(cls, row: dict[str, Any], checkpoint: Path, settings: Settings) -> Exploitability:
        types = Exploitability.__annotations__
        if row.get("ci95", 0) is None:  # of a single deal
            row["ci95"] = math.inf
        stated = typed(row, types, row.keys() & types.keys() - {"game"})
        return Exploitability(**stated, game=Game(**settings["game"]))

    def _bets(self) -> tuple[float, ...] | str:
        """Pot fractions if one list is the whole menu, and otherwise text."""
        menu = self.task.menu
        fractions = tuple(size for size in menu.streets[0][0] if not isinstance(size, str))
        return fractions if menu.streets == ((fractions,),) else str(menu)

    def _result(self, *figures: float | None, **fields: Any) -> Exploitability:
        """The `figures` are rounded, so that a closed form reads 750.0, and 0.0 has no sign."""
        entrant = self.task.entrant
        rounded: Any = (None if mbb is None else round(mbb, 6) + 0.0 for mbb in figures)
        fields |= {"bets": None if self.game.is_limit else self._bets(), "game": self.game}
        fields |= {"version": entrant.version, "own_sizes": self.task.own_sizes}
        return Exploitability(entrant.name, *rounded, **fields)


@dataclass(frozen=True)
class WholeResponse(Response):
    """From the start of the hand, or from `spot` as the user gave it."""

    spot: Spot | None
    suit_symmetric: bool
    begun: FlopTally

    @classmethod
    def of(cls, task: Task) -> Self:
        """Raises ValueError if the agent never plays to the spot, or the tree is too large."""
        own = task.with_own_ranges()
        flops = Flops(own, is_suit_symmetric(own))
        begun, size = FlopTally.begun(flops), Size("groups of boards", len(flops.groups()))
        return cls(own, size, task.spot, flops.suit_symmetric, begun)

    def settings(self) -> Settings:
        if self.spot is None:
            return super().settings()
        where = {"spot": spot_record(self.spot), "own_ranges": own_ranges(self.spot) or None}
        return super().settings() | where

    def record(self, checkpoint: Path | None, pilot: bool) -> FlopRecord:
        return FlopRecord(Flops(self.task, self.suit_symmetric), self.begun, checkpoint)

    def final_result(self, record: FlopRecord, pilot: FlopRecord) -> Exploitability:
        flops = Flops(self.task, self.suit_symmetric)
        chips = flops.chips(np.asarray(record.tally.total))
        # In position 0 the response has the big blind, so the agent has the small one.
        from_small_blind, from_big_blind = (1000 * won / self.game.big_blind for won in chips)
        return self._result(
            (from_small_blind + from_big_blind) / 2,
            from_big_blind,
            from_small_blind,
            flops=sum(len(group) for group, _ in flops.groups()),
            seconds=record.tally.seconds,
            spot=self.spot and describe_spot(self.spot),
        )


@dataclass(frozen=True)
class LateResponse(Response):
    """From the start of `street`, on the lines of the agent's own play that `seed` draws."""

    street: int
    seed: int

    def settings(self) -> Settings:
        lines = {"from": STREETS[self.street], "deals": self.size.asked, "seed": self.seed}
        return super().settings() | lines

    def record(self, checkpoint: Path | None, pilot: bool) -> LineRecord:
        return LineRecord(Lines(self.task, self.street, self.seed), checkpoint)

    def final_result(self, record: LineRecord, pilot: LineRecord) -> Exploitability:
        samples, boards = np.array(record.tally.mbb), BOARD_SIZES[self.street : self.game.streets]
        # If no deal got to that street, a later one still may.
        mbb, ci95 = interval(samples, most=0.0 if samples.any() else largest_result(self.game))
        return self._result(
            mbb,
            None,
            None,
            flops=NUM_CARDS - boards[0] if boards[1:] else 0,
            seconds=record.tally.seconds,
            spot=f"from the {STREETS[self.street]} of its own play",
            ci95=ci95,
            deals=len(samples),
            seed=self.seed,
            samples=tuple(record.tally.mbb),
        )
