"""Matches, LBR runs and tournaments."""

import math
import numbers
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, chdir, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import NamedTuple, TypedDict, Unpack, cast

import loky

from hunl.agents.base import Agent
from hunl.agents.bot_memory import memory_warning
from hunl.agents.lbr_settings import default_settings, parse_setting
from hunl.agents.registry import lacks_target
from hunl.evaluation.aivat import ValueFunction
from hunl.evaluation.caveats import largest_result, pairs_behind_spread, pairs_to_rule_out
from hunl.evaluation.duplicate import ESTIMATOR_VERSIONS, ESTIMATORS, Cell
from hunl.evaluation.entrant import (
    Agents,
    Entrant,
    alone,
    describe_entrants,
    entrants_of,
    files_of,
    require_game,
    seat,
)
from hunl.evaluation.exact import is_exact
from hunl.evaluation.folder import RunFolder
from hunl.evaluation.intervals import interval, samples_for
from hunl.evaluation.pace import Pace
from hunl.evaluation.record import Record
from hunl.evaluation.results import Report, Result
from hunl.evaluation.settings import Settings
from hunl.evaluation.tally import Tally
from hunl.evaluation.warning_log import WarningLog
from hunl.evaluation.watch import Watch
from hunl.folders import FolderTakenError
from hunl.game.rules import Game, choose_game
from hunl.processes import Pool, open_pool

DEFAULT_HANDS = 2000
DEFAULT_PILOT = 1000
# Fewer hands than these would not give an interval to trust, however small the pilot's spread.
_FEWEST_PRECISE_HANDS = 200
_MOST_HANDS = 10**30  # beyond any run, and within a float


class Options(TypedDict, total=False):
    """The keyword arguments of `match`, `lbr` and `tournament`; see docs/evaluation.md."""

    hands: int | None
    precision: float | None
    pilot: int
    seed: int
    game: Game | str
    estimator: str
    value: ValueFunction | None
    workers: int | None
    cluster: str | None
    out: str | Path | None
    quote: bool
    progress: bool


def match(agent: str | Agent, opponent: str | Agent, **options: Unpack[Options]) -> Result:
    """What `agent` wins from `opponent`.

    >>> round(match("always-raise", "always-fold", hands=20, workers=1).mbb)
    750
    """
    run = _Run.of(options)
    report = run.play([run.match_job(Entrant.of(agent), Entrant.of(opponent))])
    return replace(report.matches[0], warnings=report.warnings)


def lbr(agents: Agents, settings: Sequence[str] = (), **options: Unpack[Options]) -> Report:
    """What the local best response wins from each agent, in Table S2's settings by default."""
    run = _Run.of(options)
    return run.play(run.lbr_jobs(entrants_of(agents), settings))


def tournament(agents: Agents, settings: Sequence[str] = (), **options: Unpack[Options]) -> Report:
    """A match between every two agents, then `lbr`."""
    run, entrants = _Run.of(options), entrants_of(agents)
    if len(entrants) < 2:
        raise ValueError("a tournament needs two agents or more")
    matches = [run.match_job(*pair) for pair in combinations(entrants, 2)]
    return run.play(matches + run.lbr_jobs(entrants, settings))


def against(
    agent: str | Agent, opponents: Agents, settings: Sequence[str], options: Options
) -> Report:
    """One agent's matches and LBR results. Either list may be empty."""
    run, entrant = _Run.of(options), Entrant.of(agent)
    others = entrants_of(opponents) if opponents else []
    jobs = [run.match_job(entrant, other) for other in others]
    jobs += run.lbr_jobs([entrant], settings) if settings else []
    if not jobs:
        raise ValueError("there is neither an opponent nor an LBR setting to play")
    return run.play(jobs)


class _Job(NamedTuple):
    cell: Cell
    setting: str | None

    @property
    def title(self) -> str:
        return " vs ".join(self.cell.names)

    def as_begun(self, saved: Settings) -> "_Job":
        """With the agents at the versions that the run with the `saved` settings began with."""
        agent, opponent = self.cell.agent, self.cell.opponent
        if self.setting is None:
            opponent = opponent.as_begun(saved)
        else:
            opponent = replace(opponent, version=saved.get("lbr_version") or opponent.version)
        return self._replace(
            cell=replace(self.cell, agent=agent.as_begun(saved), opponent=opponent)
        )


@dataclass
class _Run:
    hands: int | None = None
    precision: float | None = None
    pilot: int = DEFAULT_PILOT
    seed: int = 0
    game: Game | str = "hunl"
    estimator: str = "aivat"
    value: ValueFunction | None = None
    workers: int | None = None
    cluster: str | None = None
    out: str | Path | None = None
    quote: bool = False
    progress: bool = False

    @classmethod
    def of(cls, options: Options) -> "_Run":
        for key in options.keys() - Options.__annotations__.keys():
            raise TypeError(f"unknown option {key!r}: use {', '.join(Options.__annotations__)}")
        return cls(**options)

    def __post_init__(self) -> None:
        self._game = choose_game(self.game)
        self._log = WarningLog()
        self._played_on: set[str] = set()
        for name, least in (("hands", 1), ("pilot", 4), ("seed", 0), ("workers", 1)):
            given = getattr(self, name)
            if given is not None or name in ("pilot", "seed"):
                if not isinstance(given, numbers.Integral) or int(given) < least:
                    raise ValueError(f"{name} must be a whole number from {least}, not {given!r}")
                setattr(self, name, int(given))
        if self.hands and self.hands > _MOST_HANDS:
            raise ValueError("so many hands would take more years than the universe has had")
        if self.precision is not None and not 0 < self.precision < math.inf:
            raise ValueError(f"precision must be above 0 mbb/g, not {self.precision!r}")
        if self.precision is None:
            self.hands = self.hands or DEFAULT_HANDS
        else:
            self.precision = float(self.precision)
        if self.estimator not in ESTIMATORS:
            raise ValueError(f"unknown estimator {self.estimator!r}: use {', '.join(ESTIMATORS)}")
        if self.value is not None and self.estimator != "aivat":
            raise ValueError(f"the estimator {self.estimator!r} takes no value function")

    def match_job(self, agent: Entrant, opponent: Entrant, setting: str | None = None) -> _Job:
        cell = Cell(agent, opponent, self._game, self.seed, self.estimator, self.value)
        return _Job(cell, setting)

    def lbr_jobs(self, entrants: list[Entrant], settings: Sequence[str]) -> list[_Job]:
        named = [settings] if isinstance(settings, str) else list(dict.fromkeys(settings))
        for setting in named:
            if parse_setting(setting, self._game).only_calls(self._game):
                self._log.warn(f"in this game, LBR's setting {setting!r} only calls")
        for entrant in entrants:
            if lacks_target(entrant.source):
                raise ValueError("here 'lbr' needs a target, as in lbr,target=equity")
        return [
            self.match_job(entrant, Entrant.of(f"lbr,setting={setting}", f"LBR {setting}"), setting)
            for entrant in entrants
            for setting in named or default_settings(self._game)
        ]

    def play(self, jobs: list[_Job]) -> Report:
        with self._log.listening():
            report = self._play(jobs)
        return replace(report, warnings=list(self._log.texts))

    def _play(self, jobs: list[_Job]) -> Report:
        home, settings = Path.cwd(), {}
        folder = None if self.out is None else RunFolder(Path(self.out))
        if folder:
            saved = folder.saved_settings()
            jobs = [job.as_begun(saved) for job in jobs]
            settings = self._settings(jobs)
            folder.check(settings)
        black_boxes = _build_each_agent(jobs, self._log)
        # By the cell's number. A cell keeps the result of a shorter run until it has its own.
        results: dict[int, Result] = {}

        def report() -> Report:
            return Report.of(results.values(), self._log.of_results)

        with ExitStack() as stack:
            with chdir(home):  # which building an agent may have left
                files = files_of(_agents(jobs))
                pool = stack.enter_context(open_pool(self.workers, self.cluster, files))
            if folder:
                stack.enter_context(folder.claim(settings))
            records = [self._records(job, number, folder) for number, job in enumerate(jobs, 1)]
            if folder:
                self._check_resumable(folder, records, pool)
                results.update(enumerate(folder.read_results(), 1))
                folder.begin(settings)
                stack.enter_context(self._finishing(folder, settings, report))
            watch = stack.enter_context(Watch(self.progress, folder, results))
            watch.announce(2 * sum(it.tally.pairs for both in records for it in both))
            for number, (job, (record, pilot)) in enumerate(zip(jobs, records, strict=True), 1):
                title = f"{number}/{len(jobs)} {job.title}"
                result = partial(self._result, job, record.tally, pilot.tally, black_boxes)
                play = partial(self._play_to, watch, pool, title, (number, result))
                if self.precision:
                    self._play_to_precision(job, record, pilot, play)
                else:
                    play(record, self._most_pairs)
                row = replace(result(), exact=_is_exact(job, record.tally))
                results[number] = replace(row, warnings=Report.of([row]).caveats())
                # Differences wait for the last cell, since one may span several.
                for caveat in (
                    report().caveats() if number == len(jobs) else results[number].warnings
                ):
                    self._log.warn(caveat)
                if folder:
                    folder.write_tables(report(), self.quote)
        return report()

    @contextmanager
    def _finishing(
        self, folder: RunFolder, settings: Settings, report: Callable[[], Report]
    ) -> Iterator[None]:
        """Draws the finished cells, also after a failure. A run is unfinished until it is drawn."""
        try:
            yield
        except BaseException:
            with suppress(OSError):  # the first failure is the one to report
                folder.write_pictures(report(), self.quote)
            raise
        folder.write_pictures(report(), self.quote)
        folder.finish(settings)

    def _records(self, job: _Job, number: int, folder: RunFolder | None) -> tuple[Record, Record]:
        """Of the reported hands and of the pilot's."""
        cell = job.cell
        if self.cluster is not None:
            cell = replace(cell, agent=cell.agent.portable(), opponent=cell.opponent.portable())
        make = partial(folder.record, number) if folder else Record
        return make(cell), make(replace(cell, pilot=True))

    def _check_resumable(
        self, folder: RunFolder, records: list[tuple[Record, Record]], pool: Pool
    ) -> None:
        played = 2 * max(record.tally.pairs for record, _ in records)
        if self.hands and played > self.hands + 1:
            raise FolderTakenError(folder.name, f"already holds {played:,} hands, which is more")
        for record, pilot in records:
            if not (record if record.tally.pairs else pilot).plays_as_before(pool):
                raise FolderTakenError(
                    folder.name,
                    "holds hands of {!r} and {!r} that now come out otherwise (an agent or hunl "
                    "has changed, or a bot draws random numbers of its own)".format(
                        *record.cell.names
                    ),
                )

    @property
    def _most_pairs(self) -> int:
        return ((self.hands or _MOST_HANDS) + 1) // 2

    def _play_to(
        self,
        watch: Watch,
        pool: Pool,
        title: str,
        reported: tuple[int, Callable[[], Result]],
        record: Record,
        pairs: int,
        goal: int | None = None,
    ) -> None:
        """`goal` is the number of pairs that may be needed in the end, if it is more."""
        workers = None if self.cluster else self.workers or loky.cpu_count()
        name = " vs ".join(record.cell.names)
        pace = Pace(name, goal or pairs, workers, self._log.warn)
        if record.cell.pilot:
            watch.play(record, pairs, pool, f"{title} (pilot)", pace)
        else:
            watch.play(record, pairs, pool, title, pace, reported)

    def _play_to_precision(
        self, job: _Job, record: Record, pilot: Record, play: Callable[..., None]
    ) -> None:
        """The pilot fixes the hands before the first reported one, so stopping adds no bias."""
        first = min((self.pilot + 1) // 2, self._most_pairs)
        piloted = self._play_until_sound(job, pilot, first, play)
        needed = _FEWEST_PRECISE_HANDS // 2
        if piloted > first:  # fewer pairs would likely miss what the pilot took so long to find
            needed = max(needed, piloted)
        if piloted > 1:
            spread = pilot.tally.in_mbb(pilot.tally.estimates[:piloted])
            needed = max(needed, samples_for(spread, cast("float", self.precision)))
        if self.hands and needed > self._most_pairs:
            self._log.warn(
                f"{job.title} needs about {2 * needed:,} hands for that precision, "
                f"but stops at {self.hands:,}"
            )
        self._play_until_sound(job, record, min(needed, self._most_pairs), play)

    def _play_until_sound(
        self, job: _Job, record: Record, pairs: int, play: Callable[..., None]
    ) -> int:
        """Play `pairs`, and double them while the spread rests on a few. Returns their number."""
        enough = pairs
        while True:
            play(record, pairs, enough)
            # A resumed record may hold more, and must come to the same number as an unbroken one.
            samples = record.tally.in_mbb(record.tally.estimates[:pairs])
            if pairs_behind_spread(samples) is None or _is_exact(job, record.tally):
                return pairs
            precision, largest = cast("float", self.precision), largest_result(self._game)
            enough = math.ceil(
                min(pairs_to_rule_out(samples, largest, precision), self._most_pairs)
            )
            if pairs >= enough:
                return pairs
            self._warn_of_playing_on(job, enough)
            pairs = min(2 * pairs, enough)

    def _warn_of_playing_on(self, job: _Job, pairs: int) -> None:
        """Once for each cell."""
        if job.title not in self._played_on:
            self._played_on.add(job.title)
            self._log.warn(
                f"{job.title} shows no spread, or only that of a few pairs, so a rare line may be "
                f"missing: it plays on to find one, for up to about {2 * pairs:,} hands"
            )

    def _result(self, job: _Job, tally: Tally, pilot: Tally, black_boxes: set[Entrant]) -> Result:
        is_lbr = job.setting is not None
        estimates = tally.in_mbb(tally.estimates, for_opponent=is_lbr)
        return Result(
            job.cell.agent.name,
            None if is_lbr else job.cell.opponent.name,
            job.setting,
            2 * tally.pairs,
            *interval(estimates),
            *interval(tally.in_mbb(tally.chips, for_opponent=is_lbr)),
            seconds=tally.seconds + pilot.seconds,
            core_seconds=tally.core_seconds,
            seed=self.seed,
            estimator=self.estimator,
            sampled_policy=is_lbr and job.cell.agent in black_boxes,
            pair_mbb=estimates,
            action_counts=tally.actions,
            game=self._game,
            version=job.cell.agent.version,
            opponent_version=job.cell.opponent.version,
        )

    def _settings(self, jobs: list[_Job]) -> Settings:
        return {
            **describe_entrants(_agents(jobs)),
            "lbr_agents": list(dict.fromkeys(job.cell.agent.name for job in jobs if job.setting)),
            "matches": [[c.agent.name, c.opponent.name] for c, setting in jobs if setting is None],
            "lbr_settings": list(dict.fromkeys(job.setting for job in jobs if job.setting)),
            "game": vars(self._game),
            "hands": self.hands,
            "precision": self.precision,
            "pilot": self.pilot if self.precision else None,
            "seed": self.seed,
            "estimator": self.estimator,
            "estimator_version": ESTIMATOR_VERSIONS[self.estimator],
            "lbr_version": next((job.cell.opponent.version for job in jobs if job.setting), None),
            "value_function": self.value is not None,
        }


def _is_exact(job: _Job, tally: Tally) -> bool:
    has_no_spread = pairs_behind_spread(tally.in_mbb(tally.estimates)) == 0
    return has_no_spread and is_exact(job.cell, tally.estimates[0])


def _agents(jobs: list[_Job]) -> list[Entrant]:
    """Each of the user's agents once."""
    entrants = [cell.agent for cell, _ in jobs]
    entrants += [cell.opponent for cell, setting in jobs if setting is None]
    return list(dict.fromkeys(entrants))


def _build_each_agent(jobs: list[_Job], log: WarningLog) -> set[Entrant]:
    """Refuses a bad spec or game before any work is done. Returns the black boxes."""
    for cell, setting in jobs:
        if setting is None and any(lacks_target(it.source) for it in (cell.agent, cell.opponent)):
            seat(cell.agent, cell.opponent)  # such an LBR exists only beside its opponent
    black_boxes = set()
    for entrant in _agents(jobs):
        if not lacks_target(entrant.source):
            require_game(entrant, jobs[0].cell.game)
            if (agent := alone(entrant)).is_black_box:
                black_boxes.add(entrant)
                if warning := memory_warning(agent, entrant.name, jobs[0].cell.game):
                    log.warn(warning)
    return black_boxes
