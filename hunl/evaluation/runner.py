"""Matches, LBR runs and tournaments."""

import math
import numbers
import time
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple, TypedDict, Unpack

import numpy as np
from rich.progress import Progress

from hunl.agents.base import Agent
from hunl.agents.lbr_settings import default_settings, parse_setting
from hunl.agents.registry import lacks_target
from hunl.evaluation.aivat import ValueFunction
from hunl.evaluation.duplicate import ESTIMATORS, Cell
from hunl.evaluation.entrant import Entrant, seat
from hunl.evaluation.folder import RunFolder
from hunl.evaluation.intervals import interval, samples_for
from hunl.evaluation.results import Report, Result
from hunl.evaluation.tally import Tally, play_cell, progress_bar
from hunl.game.rules import Game
from hunl.processes import Pool, open_pool

DEFAULT_HANDS = 2000
DEFAULT_PILOT = 1000
# Fewer hands than these would not give an interval to trust, however small the pilot's spread.
_FEWEST_PRECISE_HANDS = 200

Agents = Iterable[str | Agent] | Mapping[str, str | Agent] | str | Agent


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
    out: str | Path | None
    quote: bool
    progress: bool


def match(agent: str | Agent, opponent: str | Agent, **options: Unpack[Options]) -> Result:
    """What `agent` wins from `opponent`.

    >>> round(match("always-raise", "always-fold", hands=20, workers=1).mbb)
    750
    """
    run = _Run.of(options)
    return run.play([run.match_job(Entrant.of(agent), Entrant.of(opponent))]).matches[0]


def lbr(agents: Agents, settings: Sequence[str] = (), **options: Unpack[Options]) -> Report:
    """What the local best response wins from each agent, in Table S2's settings by default."""
    run = _Run.of(options)
    return run.play(run.lbr_jobs(_entrants(agents), settings))


def tournament(agents: Agents, settings: Sequence[str] = (), **options: Unpack[Options]) -> Report:
    """A match between every two agents, then `lbr`."""
    run, entrants = _Run.of(options), _entrants(agents)
    if len(entrants) < 2:
        raise ValueError("a tournament needs two agents or more")
    matches = [run.match_job(*pair) for pair in combinations(entrants, 2)]
    return run.play(matches + run.lbr_jobs(entrants, settings))


class _Job(NamedTuple):
    cell: Cell
    setting: str | None

    @property
    def title(self) -> str:
        return " vs ".join(self.cell.names)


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
    out: str | Path | None = None
    quote: bool = False
    progress: bool = False

    @classmethod
    def of(cls, options: Options) -> "_Run":
        for key in options.keys() - Options.__annotations__.keys():
            raise TypeError(f"unknown option {key!r}: use {', '.join(Options.__annotations__)}")
        return cls(**options)

    def __post_init__(self) -> None:
        self._game = self.game if isinstance(self.game, Game) else Game.preset(self.game)
        for name, least in (("hands", 1), ("pilot", 4), ("seed", 0), ("workers", 1)):
            given = getattr(self, name)
            if given is not None or name in ("pilot", "seed"):
                if not isinstance(given, numbers.Integral) or int(given) < least:
                    raise ValueError(f"{name} must be a whole number from {least}, not {given!r}")
                setattr(self, name, int(given))
        if self.precision is not None and not 0 < self.precision < math.inf:
            raise ValueError(f"precision must be above 0 mbb/g, not {self.precision!r}")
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
                warnings.warn(f"in this game, LBR's setting {setting!r} only calls", stacklevel=1)
        for entrant in entrants:
            if lacks_target(entrant.source):
                raise ValueError("here 'lbr' needs a target, as in lbr,target=equity")
        return [
            self.match_job(entrant, Entrant(f"LBR {setting}", f"lbr,setting={setting}"), setting)
            for entrant in entrants
            for setting in named or default_settings(self._game)
        ]

    def play(self, jobs: list[_Job]) -> Report:
        # Loading every agent now refuses a bad spec before any work is done.
        sampled = [seat(cell.agent, cell.opponent)[0].is_black_box for cell, _ in jobs]
        results: list[Result] = []
        with ExitStack() as stack:
            folder = None
            if self.out is not None:
                folder = RunFolder(Path(self.out), self._settings(jobs))
                # Also after a failure, so that the finished cells are kept.
                stack.callback(lambda: folder.write_pictures(_report(results), self.quote))
            pool = stack.enter_context(open_pool(self.workers))
            bar = stack.enter_context(progress_bar(self.progress))
            for number, (job, is_sampled) in enumerate(zip(jobs, sampled, strict=True), 1):
                title = f"{number}/{len(jobs)} {job.title}"
                started = time.perf_counter()
                pairs = self._pairs(job.cell, pool, bar, title)
                tally = play_cell(job.cell, pairs, pool, bar, title, folder)
                results.append(self._result(job, tally, time.perf_counter() - started, is_sampled))
                if folder:
                    folder.write_tables(_report(results), self.quote)
        return _report(results)

    def _pairs(self, cell: Cell, pool: Pool, bar: Progress, title: str) -> int:
        """Fixed before the first reported hand, so that stopping adds no bias."""
        if self.precision is None:
            return math.ceil((self.hands or DEFAULT_HANDS) / 2)
        pilot = play_cell(
            replace(cell, pilot=True), math.ceil(self.pilot / 2), pool, bar, f"{title} (pilot)"
        )
        needed = samples_for(np.array(pilot.estimates) * 1000 / cell.game.big_blind, self.precision)
        needed = max(needed, _FEWEST_PRECISE_HANDS // 2)
        if self.hands and 2 * needed > self.hands + 1:
            warnings.warn(
                f"{' vs '.join(cell.names)} needs about {2 * needed:,} hands for that precision, "
                f"but stops at {self.hands:,}",
                stacklevel=1,
            )
            return math.ceil(self.hands / 2)
        return needed

    def _result(self, job: _Job, tally: Tally, seconds: float, is_sampled: bool) -> Result:
        is_lbr = job.setting is not None
        to_mbb = (-1000 if is_lbr else 1000) / self._game.big_blind
        estimates = np.array(tally.estimates) * to_mbb
        return Result(
            job.cell.agent.name,
            None if is_lbr else job.cell.opponent.name,
            job.setting,
            2 * len(estimates),
            *interval(estimates),
            *interval(np.array(tally.chips) * to_mbb),
            seconds=seconds,
            core_seconds=tally.seconds,
            seed=self.seed,
            estimator=self.estimator,
            sampled_policy=is_lbr and is_sampled,
            pair_mbb=estimates,
            action_counts=tally.actions,
        )

    def _settings(self, jobs: list[_Job]) -> dict[str, Any]:
        entrants = [cell.agent for cell, _ in jobs]
        entrants += [cell.opponent for cell, setting in jobs if setting is None]
        return {
            "agents": {entrant.name: entrant.spec for entrant in entrants},
            "matches": [[c.agent.name, c.opponent.name] for c, setting in jobs if setting is None],
            "lbr_settings": list(dict.fromkeys(job.setting for job in jobs if job.setting)),
            "game": vars(self._game),
            "hands": self.hands or (None if self.precision else DEFAULT_HANDS),
            "precision": self.precision,
            "pilot": self.pilot if self.precision else None,
            "seed": self.seed,
            "estimator": self.estimator,
        }


def _entrants(agents: Agents) -> list[Entrant]:
    if isinstance(agents, Mapping):
        entrants = [Entrant.of(source, str(name)) for name, source in agents.items()]
    else:
        listed = (
            agents if isinstance(agents, Iterable) and not isinstance(agents, str) else [agents]
        )
        entrants = [Entrant.of(source) for source in listed]
    names = [entrant.name for entrant in entrants]
    if not names:
        raise ValueError("no agent is named")
    for name in names:
        if names.count(name) > 1:
            raise ValueError(
                f"two agents are called {name!r}: tell them apart as LABEL=SPEC, or pass a dict"
            )
    return entrants


def _report(results: list[Result]) -> Report:
    return Report(
        tuple(row for row in results if row.setting is None),
        tuple(row for row in results if row.setting is not None),
    )
