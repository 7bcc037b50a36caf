"""`hunl.attack`: what a depth-limited best response wins from an agent, and where."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar, Self

from hunl.agents.search.base import is_full_no_limit
from hunl.evaluation.attack.attacker.settings import BASES, EQUILIBRIUM, VERSION
from hunl.evaluation.attack.leaks.fitting import strongest_leaves
from hunl.evaluation.attack.leaks.grids import read_grids, write_grids
from hunl.evaluation.attack.leaks.record import AttackRecord
from hunl.evaluation.attack.leaks.summary import costliest_spots, leaks_of
from hunl.evaluation.attack.leaks.tally import Tally
from hunl.evaluation.attack.leaks.task import LeafModel, Task
from hunl.evaluation.play.batches import blaming
from hunl.evaluation.play.entrant import (
    Agents,
    Entrant,
    alone,
    check_entrant,
    describe_entrants,
    entrants_of,
    files_of,
    is_bot,
)
from hunl.evaluation.runs.measurement import Measurement, Size, whole_number
from hunl.evaluation.runs.record import checkpoint_path
from hunl.evaluation.runs.runner import Runner
from hunl.evaluation.runs.settings import Settings, add_settings
from hunl.evaluation.runs.sweep import run_depths
from hunl.game.bets import BetMenu
from hunl.game.rules import Game
from hunl.game.stacks import Stacks, swept_games
from hunl.game.state import State
from hunl.results.attack import STREETS, AttackResult, street_number
from hunl.results.caveats import largest_result
from hunl.results.intervals import interval
from hunl.results.report import Report
from hunl.runtime.workers.pool import Pool

DEFAULT_DEALS = 100
DEFAULT_PILOT_DEALS = 20
_FEWEST_PRECISE_DEALS = 30
_MOST_FIT_DEALS = 100_000


def attack(
    agents: Agents,
    *,
    from_street: str | Sequence[str] = "preflop",
    deals: int | None = None,
    precision: float | None = None,
    pilot: int = DEFAULT_PILOT_DEALS,
    bets: float | Sequence[float] | str | BetMenu | None = None,
    leaves: str = "auto",
    fit_deals: int | None = None,
    attack_version: int | None = None,
    seed: int = 0,
    game: Game | str = "hunl",
    stacks: Stacks | None = None,
    sweep: str | Iterable[Stacks] | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    out: str | Path | None = None,
    progress: bool = False,
) -> Report:
    """What an attacker wins who solves each street with the agent's own strategy locked in.

    The result is a lower bound on exploitability, as LBR's is, but it also finds the leaks of
    agents that beat LBR. Each row of the report's `attacks` says where the agent loses.

    Args:
        agents: Specs such as "equity" or "mine=my_bot.py:MyAgent", or agents, or a dict of either
            by name.
        from_street: Where the attack begins: "preflop", "flop", "turn" or "river", or several of
            these for one attack each. Before it, the attacker plays the agent's own strategy.
        deals: The samples of each result, by default 100. With `precision`, the most to play.
        precision: Play enough deals for a 95% half-width of about this many mbb/g.
        pilot: The deals that `precision` plays first, to measure the spread.
        bets: The attacker's sizes beside all-in: pot fractions, or a text in the notation of
            `--bets` whose streets begin with the pre-flop.
        leaves: What the end of a street is taken to be worth, before that is fitted to the agent:
            "equilibrium" suits a strong agent and "check-down" a weak one. "auto" tries both on
            other deals, and takes the one that wins more.
        fit_deals: The deals on which the leaves are fitted. By default it depends on `leaves`.
        attack_version: If given, any other version of the attack is an error.
        seed: Fixes the cards and all sampling. Agents on one seed meet the same boards.
        game: A `Game`, or the name of a preset.
        stacks: Replaces the game's stacks: a pair by position, one number, or text as "100bb".
        sweep: Several such stacks, for a result at each depth. `out` gets a folder for each.
        workers: The processes to use, by default one for each core. The result is the same.
        cluster: The address or file of a Dask scheduler, whose workers are used instead.
        out: A new or empty folder for the tables and charts, or that of a run to resume.
        progress: Whether to show a progress bar.

    Raises:
        ValueError: If an option or a spec is wrong, an agent cannot play the game, or `out` holds
            another run.
        AgentError: If an agent fails or breaks the interface. `out` keeps what was finished.

    >>> (result,) = attack("always-fold", deals=2, game="fhp", fit_deals=0, workers=1).attacks
    >>> round(result.mbb), result.spots[0].description
    (750, 'pre-flop, big blind, facing a raise of 0.5 pot: folds 100%')
    """
    runner = Runner(precision, workers, cluster, out, False, progress)
    options = AttackOptions.of(deals, precision, pilot, bets, leaves, fit_deals, attack_version)
    games, entrants = swept_games(game, stacks, sweep), entrants_of(agents)
    return run_depths(
        runner, [options.attacks(entrants, from_street, each, seed) for each in games]
    )


def attacks_on_request(
    wanted: bool,
    entrants: list[Entrant],
    from_street: str | Sequence[str],
    deals: int | None,
    precision: float | None,
    game: Game,
    seed: int,
    leaves: str = "auto",
) -> list["Attack"]:
    """Those that a tournament or `log_step` adds if they are `wanted`, with the usual options."""
    if wanted:
        options = AttackOptions.of(deals, precision, leaves=leaves)
        return options.attacks(entrants, from_street, game, seed)
    if deals is not None or from_street != STREETS[0] or leaves != "auto":
        raise ValueError("an option of the attack is given, but no attack is asked for")
    return []


@dataclass(frozen=True)
class AttackOptions:
    """What all attacks of one run share. None stands for the attack's own choice."""

    size: Size
    has_pilot: bool
    bets: BetMenu | None
    base: str | None
    fit_deals: int | None

    @classmethod
    def of(
        cls,
        deals: int | None,
        precision: float | None,
        pilot: int = DEFAULT_PILOT_DEALS,
        bets: float | Sequence[float] | str | BetMenu | None = None,
        leaves: str = "auto",
        fit_deals: int | None = None,
        version: int | None = None,
    ) -> "AttackOptions":
        """From the options of `attack`. Raises ValueError for a bad one."""
        if deals is not None:
            deals = whole_number("deals", deals, 1)
        elif precision is None:
            deals = DEFAULT_DEALS
        if leaves not in ("auto", *BASES):
            raise ValueError(f"leaves is auto, {' or '.join(BASES)}, not {leaves!r}")
        if fit_deals is not None:
            fit_deals = whole_number("fit_deals", fit_deals, 0)
            if fit_deals > _MOST_FIT_DEALS:
                raise ValueError(
                    f"fit_deals (--fit-deals) is at most {_MOST_FIT_DEALS:,}, not {fit_deals:,}: "
                    "the fit has few weights, and a few thousand deals settle them"
                )
        if isinstance(bets, str):
            bets = BetMenu.parse(bets)
        elif bets is not None and not isinstance(bets, BetMenu):
            bets = BetMenu.of_fractions(bets)
        if version is not None and (type(version) is not int or version != VERSION):
            advice = ": install hunl 0.2.0 for it" if version == 1 else ""
            raise ValueError(f"the attack has no version {version!r} here, only {VERSION}{advice}")
        return cls(
            Size(
                "deals", "deals", 1, deals, whole_number("pilot", pilot, 2), _FEWEST_PRECISE_DEALS
            ),
            precision is not None,
            bets,
            None if leaves == "auto" else leaves,
            fit_deals,
        )

    def attacks(
        self, entrants: list[Entrant], from_street: str | Sequence[str], game: Game, seed: int
    ) -> list["Attack"]:
        """One for each entrant and street."""
        named = from_street if isinstance(from_street, list | tuple) else [from_street]
        streets = dict.fromkeys(street_number(name, game) for name in named)
        if not streets:
            raise ValueError("no street is named for the attack to begin on")
        if self.base == EQUILIBRIUM and not is_full_no_limit(game):
            raise ValueError("equilibrium leaves exist only for no-limit hold'em with four streets")
        for entrant in entrants:
            entrant.require_target()
        seed = whole_number("seed", seed, 0)
        return [
            Attack(Task(entrant, game, seed, street, self.bets), self)
            for entrant in entrants
            for street in streets
        ]


@dataclass(frozen=True)
class Attack(Measurement[AttackRecord]):
    """One attack on one agent. A sample is a deal: one public line in each seat."""

    task: Task
    options: AttackOptions

    section: ClassVar[str] = "attacks"

    @property
    def game(self) -> Game:
        return self.task.game

    @property
    def size(self) -> Size:
        return self.options.size

    @property
    def title(self) -> str:
        return f"{self.task.target.name} under the attack from {STREETS[self.task.first_street]}"

    def as_begun(self, saved: Settings) -> Self:
        return self

    def describe(self, settings: Settings) -> None:
        task, options = self.task, self.options
        add_settings(
            settings,
            **describe_entrants([task.target]),
            attacks=[[task.target.name, STREETS[task.first_street]]],
            seed=task.seed,
            deals=self.size.asked,
            attack_pilot=self.size.pilot if options.has_pilot else None,
            attack_bets=options.bets and (str(options.bets) or "all-in"),
            attack_leaves=options.base,
            fit_deals=options.fit_deals,
            attack_version=VERSION,
        )

    def files(self) -> list[Path]:
        return files_of([self.task.target])

    def check(self, warn: Callable[[str], None]) -> None:
        if self.task.bets is not None:
            self.task.bets.require_playable(State(self.game))
        if self.options.fit_deals and self.task.first_street == self.game.streets - 1:
            warn(f"{self.title} has no leaves, so --fit-deals is not used")
        check_entrant(self.task.target, self.game)

    def portable(self) -> Self:
        return replace(self, task=replace(self.task, target=self.task.target.portable()))

    def record(self, folder: Path | None, number: int, pilot: bool) -> AttackRecord:
        checkpoint = folder and checkpoint_path(folder, number, "-pilot" if pilot else "")
        return AttackRecord(replace(self.task, pilot=pilot), checkpoint)

    def why_not_resumable(self, record: AttackRecord, pool: Pool) -> str | None:
        """A run of release 0.2.0 had no trial, and may have begun with the weaker attacker."""
        cause, begun = record.why_not_resumable(pool), record.tally.model
        if cause or begun is None or self.options.base or record.task.pilot:
            return cause
        if not is_full_no_limit(self.game) or self._leaves(record, pool).base == begun.base:
            return None
        return f"holds an attack with {begun.base} leaves, but the other leaves win more"

    def prepare(self, records: list[AttackRecord], pool: Pool, show: Callable[[str], None]) -> None:
        record, pilot = records
        model = record.tally.model or pilot.tally.model
        if model is None:
            began = time.perf_counter()
            model = self._leaves(record, pool, show)
            record.tally.seconds += time.perf_counter() - began
        record.tally.model = pilot.tally.model = model

    def _leaves(
        self, record: AttackRecord, pool: Pool, show: Callable[[str], None] = lambda _: None
    ) -> LeafModel:
        base, deals = self.options.base, self.options.fit_deals
        with blaming([self.task.target.name]):
            return strongest_leaves(record.task, base, deals, pool, record.checkpoint, show)

    def is_exact(self, record: AttackRecord) -> bool:
        return record.tally.is_exact

    def result(self, record: AttackRecord, pilot: AttackRecord) -> AttackResult:
        target, settings = self.task.target, {"game": vars(self.game)}
        self.describe(settings)
        row = {
            "agent": target.name,
            "from": STREETS[self.task.first_street],
            "deals": len(record.tally),
            "seconds": record.tally.seconds + pilot.tally.seconds,
            "core_seconds": record.tally.core_seconds,
            "sampled_policy": is_bot(target, self.game),
        }
        return _result(row, record.tally, settings)

    def final_result(self, record: AttackRecord, pilot: AttackRecord) -> AttackResult:
        row = self.result(record, pilot)
        if record.checkpoint is None:
            return row
        write_grids(record.checkpoint, alone(self.task.target), row.spots, self.game)
        return replace(row, grids=read_grids(record.checkpoint))

    @classmethod
    def restore(
        cls, row: dict[str, Any], checkpoint: Path, settings: Settings
    ) -> AttackResult | None:
        tally = Tally.read(checkpoint)
        if len(tally) < row["deals"]:
            return None
        return replace(_result(row, tally, settings), grids=read_grids(checkpoint))


def _result(row: dict[str, Any], tally: Tally, settings: Settings) -> AttackResult:
    """From a row of results.json, or from what one will hold."""
    assert tally.model is not None
    name, game, samples = row["agent"], Game(**settings["game"]), tally.samples()[: row["deals"]]
    chosen = {key: settings[key] for key in ("attack_bets", "attack_leaves", "fit_deals")}
    variant = "".join(
        f", {key.removeprefix('attack_').replace('_', ' ')} {value}"
        for key, value in chosen.items()
        if value is not None
    )
    is_certain = tally.is_exact or not samples.any()  # with all 0, nothing was attacked
    mbb, ci95 = interval(samples, most=0.0 if is_certain else largest_result(game))
    return AttackResult(
        name,
        row["from"],
        len(samples),
        mbb,
        row.get("ci95") or ci95,
        seconds=row["seconds"],
        core_seconds=row["core_seconds"],
        seed=settings["seed"],
        leaves=tally.model.base,
        bets=settings["attack_bets"],
        sampled_policy=row["sampled_policy"],
        game=game,
        version=settings["versions"][name],
        attack_version=settings["attack_version"],
        samples=samples,
        leaks=leaks_of(tally, len(samples), range(STREETS.index(row["from"]), game.streets)),
        spots=costliest_spots(tally, settings["agents"][name], game),
        spot_deals=tally.traced,
        exact=tally.is_exact,
        variant=variant,
    )
