"""A match between two entrants, as a measurement for the runner."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, ClassVar, Self

from hunl.evaluation.estimators import estimator_named
from hunl.evaluation.estimators.base import ValueFunction
from hunl.evaluation.play.duplicate import Cell
from hunl.evaluation.play.entrant import Entrant, check_entrant, describe_entrants, files_of, seat
from hunl.evaluation.play.exact import is_exact, is_exact_by_rule
from hunl.evaluation.play.hand_record import HandRecord
from hunl.evaluation.play.tally import Tally
from hunl.evaluation.runs.measurement import Measurement, Size, whole_number
from hunl.evaluation.runs.record import checkpoint_path
from hunl.evaluation.runs.settings import Settings, add_settings
from hunl.game.rules import Game, choose_game
from hunl.reports.names import slug
from hunl.results.caveats import largest_result, pairs_behind_spread
from hunl.results.intervals import interval
from hunl.results.player_stats import count_log
from hunl.results.report import Result
from hunl.runtime.arrays import Floats

DEFAULT_HANDS = 2000
DEFAULT_PILOT = 1000
_FEWEST_PRECISE_HANDS = 200


@dataclass(frozen=True)
class Dealing:
    """How the hands of a run are dealt and scored."""

    game: Game
    seed: int
    estimator: str
    value: ValueFunction | None
    size: Size
    has_pilot: bool

    @classmethod
    def of(
        cls,
        hands: int | None,
        precision: float | None,
        pilot: int,
        seed: int,
        game: Game | str,
        estimator: str,
        value: ValueFunction | None,
    ) -> "Dealing":
        """From the options of `hunl.match`. Raises ValueError for a bad one."""
        game = choose_game(game)
        if hands is not None:
            hands = whole_number("hands", hands, 1)
        elif precision is None:
            hands = DEFAULT_HANDS
        pilot, seed = whole_number("pilot", pilot, 4), whole_number("seed", seed, 0)
        if not estimator_named(estimator).takes_values and value is not None:
            raise ValueError(f"the estimator {estimator!r} takes no value function")
        size = Size("hands", "pairs", 2, hands, pilot, _FEWEST_PRECISE_HANDS)
        return cls(game, seed, estimator, value, size, precision is not None)


@dataclass(frozen=True)
class Match(Measurement[HandRecord]):
    """What `agent` wins from `opponent`. A sample is a duplicate pair."""

    agent: Entrant
    opponent: Entrant
    dealing: Dealing

    section: ClassVar[str] = "matches"

    @property
    def game(self) -> Game:
        return self.dealing.game

    @property
    def size(self) -> Size:
        return self.dealing.size

    @property
    def cell(self) -> Cell:
        dealing = self.dealing
        return Cell(
            self.agent, self.opponent, self.game, dealing.seed, dealing.estimator, dealing.value
        )

    @property
    def entrants(self) -> list[Entrant]:
        """The agents that the user named."""
        return [self.agent, self.opponent]

    @property
    def title(self) -> str:
        return " vs ".join(self.cell.names)

    def as_begun(self, saved: Settings) -> Self:
        return replace(
            self, agent=self.agent.as_begun(saved), opponent=self.opponent.as_begun(saved)
        )

    def describe(self, settings: Settings) -> None:
        dealing = self.dealing
        add_settings(
            settings,
            **describe_entrants(self.entrants),
            **self._own_settings(),
            hands=self.size.asked,
            pilot=self.size.pilot if dealing.has_pilot else None,
            seed=dealing.seed,
            estimator=dealing.estimator,
            estimator_version=estimator_named(dealing.estimator).version,
            value_function=dealing.value is not None,
        )

    def files(self) -> list[Path]:
        return files_of(self.entrants)

    def check(self, warn: Callable[[str], None]) -> None:
        if any(entrant.lacks_target for entrant in self.entrants):
            seat(self.agent, self.opponent)  # such an agent exists only beside its opponent
        for entrant in self.entrants:
            if not entrant.lacks_target:
                check_entrant(entrant, self.game)

    def portable(self) -> Self:
        return replace(self, agent=self.agent.portable(), opponent=self.opponent.portable())

    def record(self, folder: Path | None, number: int, pilot: bool) -> HandRecord:
        cell = replace(self.cell, pilot=pilot)
        if folder is None:
            return HandRecord(cell)
        if pilot:
            return HandRecord(cell, checkpoint_path(folder, number, "-pilot"))
        log = folder / "hands" / f"{number:02}-{'-vs-'.join(map(slug, cell.names))}.log"
        return HandRecord(cell, checkpoint_path(folder, number), log)

    def is_exact(self, record: HandRecord) -> bool:
        has_no_spread = pairs_behind_spread(record.tally.samples()) == 0
        return has_no_spread and is_exact(self.cell, record.tally.estimates[0])

    def result(self, record: HandRecord, pilot: HandRecord, exact: bool = False) -> Result:
        tally = record.tally
        estimates = self._signed(tally.samples())
        most = 0.0 if exact else largest_result(self.game)
        return Result(
            self.agent.name,
            self.opponent.name,
            None,
            2 * len(tally),
            *interval(estimates, most=most),
            *interval(self._signed(tally.in_mbb(tally.chips)), most=most),
            seconds=tally.seconds + pilot.tally.seconds,
            core_seconds=tally.core_seconds,
            seed=self.dealing.seed,
            estimator=self.dealing.estimator,
            sampled_policy=False,
            pair_mbb=estimates,
            action_counts=tally.actions,
            game=self.game,
            version=self.agent.version,
            opponent_version=self.opponent.version,
            exact=exact,
            fresh_deals=tally.fresh_deals,
        )

    def final_result(self, record: HandRecord, pilot: HandRecord) -> Result:
        return _with_stats(self.result(record, pilot, self.is_exact(record)), record.checkpoint)

    @classmethod
    def restore(cls, row: dict[str, Any], checkpoint: Path, settings: Settings) -> Result | None:
        """Versions and the game come from the settings: the first release's rows lack them."""
        tally, game = Tally.read(checkpoint), Game(**settings["game"])
        if 2 * len(tally) < row["hands"]:
            return None
        pair_mbb = cls._signed(tally.samples()[: row["hands"] // 2])
        opponent, opponent_version = cls._stored_opponent(row, settings)
        unstated = {
            "opponent": None,
            "setting": None,
            "exact": pairs_behind_spread(pair_mbb) == 0
            and is_exact_by_rule(
                settings["agents"][row["agent"]], opponent, game, row["estimator"]
            ),
        }
        stated = {field.name: row[field.name] for field in fields(Result) if field.name in row}
        derived = {
            **{key: math.inf for key in ("ci95", "raw_ci95") if row[key] is None},
            "pair_mbb": pair_mbb,
            "action_counts": tally.actions,
            "game": game,
            "version": settings["versions"][row["agent"]],
            "opponent_version": opponent_version,
            "fresh_deals": tally.fresh_deals,
        }
        return _with_stats(Result(**{**unstated, **stated, **derived}), checkpoint)

    def _own_settings(self) -> Settings:
        return {"matches": [[self.agent.name, self.opponent.name]]}

    @staticmethod
    def _signed(agents_winnings: Floats) -> Floats:
        """As this kind of result reports them."""
        return agents_winnings

    @staticmethod
    def _stored_opponent(row: dict[str, Any], settings: Settings) -> tuple[str | None, int | None]:
        """Its spec and its version."""
        return settings["agents"][row["opponent"]], settings["versions"][row["opponent"]]


def _with_stats(row: Result, checkpoint: Path | None) -> Result:
    """With the players' statistics, if the run folder around `checkpoint` has the hand log."""
    logs = [*checkpoint.parents[1].glob(f"hands/{checkpoint.stem}-*.log")] if checkpoint else []
    if not logs or row.game is None:
        return row
    players = count_log(logs[0], row.game, row.hands)
    # Self-play logs the second copy under a name of its own. LBR's play is of no interest.
    names = (
        [row.agent, row.opponent + " (2)" * (row.opponent == row.agent)]
        if row.opponent
        else [row.agent]
    )
    return replace(row, stats=tuple(players[name] for name in names if name in players))
