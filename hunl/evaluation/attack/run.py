"""`hunl.attack`: what a depth-limited best response wins from an agent, and where."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar, Self, Unpack

from hunl.agents.adapters.checked import CheckedAgent
from hunl.evaluation.attack.attacker.settings import BASES, EQUILIBRIUM, VERSION
from hunl.evaluation.attack.leaks.fitting import strongest_leaves
from hunl.evaluation.attack.leaks.grids import read_grids, write_grids
from hunl.evaluation.attack.leaks.record import AttackRecord
from hunl.evaluation.attack.leaks.summary import costliest_spots, leaks_of
from hunl.evaluation.attack.leaks.tally import Tally
from hunl.evaluation.attack.leaks.task import Task, target_of
from hunl.evaluation.play.batches import blaming
from hunl.evaluation.play.entrant import (
    Agents,
    Entrant,
    check_entrant,
    describe_entrants,
    entrants_of,
)
from hunl.evaluation.play.matches import Dealing, calls_per_state, is_remote, sampling_settings
from hunl.evaluation.runs.measurement import Calls, Measurement, Size
from hunl.evaluation.runs.options import (
    Bets,
    SweepOptions,
    asked_hands,
    bet_menu,
    spelled_out,
    whole_number,
)
from hunl.evaluation.runs.runner import Runner
from hunl.evaluation.runs.settings import Settings, typed
from hunl.game.cards import NUM_HANDS
from hunl.game.rules import Game, is_full_no_limit
from hunl.game.state import State
from hunl.results.attack import STREETS, AttackResult, street_number
from hunl.results.caveats import largest_result
from hunl.results.intervals import interval
from hunl.results.report import Report
from hunl.runtime.workers.pool import Pool

DEFAULT_DEALS = 100
DEFAULT_PILOT_DEALS = 20
_SIZE = Size("deals", DEFAULT_DEALS, fewest=30)
_MOST_FIT_DEALS = 100_000
_TRIAL_DEALS = 32  # about as many as both kinds of leaves play before one is chosen
# Of a stored row. Its figures are worked out again from its checkpoint.
_STATED = ("agent", "deals", "seconds", "core_seconds", "seed", "sampled_policy")


@spelled_out()
def attack(
    agents: Agents,
    *,
    from_street: str | Sequence[str] = "preflop",
    deals: int | None = None,
    precision: float | None = None,
    pilot: int = DEFAULT_PILOT_DEALS,
    bets: Bets | None = None,
    leaves: str = "auto",
    fit_deals: int | None = None,
    attack_version: int | None = None,
    **options: Unpack[SweepOptions],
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

    Raises:
        ValueError: If an option or a spec is wrong, an agent cannot play the game, or `out` holds
            another run.
        AgentError: If an agent fails or breaks the interface. `out` keeps what was finished.

    >>> (result,) = attack("always-fold", deals=2, game="fhp", fit_deals=0, workers=1).attacks
    >>> round(result.mbb), result.spots[0].description
    (750, 'pre-flop, big blind, facing a raise of 0.5 pot: folds 100%')
    """
    runner, entrants = Runner(options), entrants_of(agents)
    size = _SIZE.chosen(deals, precision, pilot)
    if fit_deals is not None and whole_number("fit_deals", fit_deals, 0) > _MOST_FIT_DEALS:
        raise ValueError(
            f"fit_deals (--fit-deals) is at most {_MOST_FIT_DEALS:,}, not {fit_deals:,}: the fit "
            "has few weights, and a few thousand deals settle them"
        )
    if attack_version not in (None, VERSION):
        advice = ": install hunl 0.2.0 for it" if attack_version == 1 else ""
        raise ValueError(f"the attack has no version {attack_version!r}, only {VERSION}{advice}")
    menu, seed = None if bets is None else bet_menu(bets), whole_number("seed", options["seed"], 0)
    fit_deals = fit_deals and int(fit_deals)
    return runner.sweep(
        lambda game: [
            Attack(
                Task(entrant, game, seed, street, menu, asked_hands(options)),
                size,
                leaves,
                fit_deals,
            )
            for entrant in entrants
            for street in _streets(from_street, game)
        ]
    )


def attacks_on_request(
    wanted: bool,
    entrants: list[Entrant],
    dealing: Dealing,
    from_street: str | Sequence[str],
    deals: int | None,
    leaves: str = "auto",
) -> list["Attack"]:
    """Those that a tournament or `log_step` adds to its hands, if they are `wanted`."""
    if not wanted:
        if deals is not None or from_street != STREETS[0] or leaves != "auto":
            raise ValueError("an option of the attack is given, but no attack is asked for")
        return []
    game, size = dealing.game, _SIZE.chosen(deals, dealing.size.precision, DEFAULT_PILOT_DEALS)
    return [
        Attack(Task(entrant, game, dealing.seed, street, None, dealing.ask_hands), size, leaves)
        for entrant in entrants
        for street in _streets(from_street, game)
    ]


def _streets(from_street: str | Sequence[str], game: Game) -> list[int]:
    named = from_street if isinstance(from_street, list | tuple) else [from_street]
    if not named:
        raise ValueError("no street is named for the attack to begin on")
    return list(dict.fromkeys(street_number(name, game) for name in named))


@dataclass(frozen=True)
class Attack(Measurement[AttackRecord]):
    """One attack on one agent. A sample is a deal: one public line in each seat."""

    task: Task
    deals: Size
    leaves: str
    fit_deals: int | None = None  # by default, the usual number for the leaves

    section: ClassVar[str] = "attacks"

    @property
    def game(self) -> Game:
        return self.task.game

    @property
    def size(self) -> Size:
        return self.deals

    @property
    def title(self) -> str:
        return f"{self.task.target.name} under the attack from {STREETS[self.task.first_street]}"

    @property
    def _base(self) -> str | None:
        return None if self.leaves == "auto" else self.leaves

    def settings(self) -> Settings:
        task = self.task
        return {
            **describe_entrants([task.target]),
            **sampling_settings(self._bot()),
            "attacks": [[task.target.name, STREETS[task.first_street]]],
            "seed": task.seed,
            "deals": self.size.asked,
            "attack_pilot": self.size.pilot,
            "attack_bets": task.bets and (str(task.bets) or "all-in"),
            "attack_leaves": self._base,
            "fit_deals": self.fit_deals,
            "attack_version": VERSION,
        }

    def check(self, warn: Callable[[str], None]) -> None:
        if self.leaves not in ("auto", *BASES):
            raise ValueError(f"leaves is auto, {' or '.join(BASES)}, not {self.leaves!r}")
        if self.leaves == EQUILIBRIUM and not is_full_no_limit(self.game):
            raise ValueError("equilibrium leaves exist only for no-limit hold'em with four streets")
        if self.task.bets is not None:
            self.task.bets.require_playable(State(self.game))
        if self.fit_deals and self.task.first_street == self.game.streets - 1:
            warn(f"{self.title} has no leaves, so --fit-deals is not used")
        if check_entrant(self.task.target, self.game).remembers:
            raise ValueError(
                f"{self.task.target.name!r} remembers, but the attack deals it no hands to learn "
                "from: LBR gives its lower bound"
            )

    def calls(self) -> Calls:
        """Each seat asks once to plan, and once more to score. A deal of the fit only plans."""
        bases = [self._base] if self._base else BASES
        settings = [self.task.settings(base) for base in bases]
        states = max(sum(it.queries[it.first_street : self.game.streets]) for it in settings)
        fitted = sum(it.fit_deals if self.fit_deals is None else self.fit_deals for it in settings)
        for bot in self._bot():
            calls = 2 * states * (calls_per_state(bot) + min(calls_per_state(bot), NUM_HANDS))
            before = fitted // 2 + (0 if self._base else _TRIAL_DEALS)
            return Calls(0, calls, before) if is_remote(bot) else Calls(calls, 0, before)
        return Calls()

    def _bot(self) -> list[CheckedAgent]:
        """The target as the attacker knows it, if it is a bot."""
        is_bot = check_entrant(self.task.target, self.game).is_bot
        return [target_of(self.task.target, self.task.ask_hands)] if is_bot else []

    def portable(self) -> Self:
        return replace(self, task=replace(self.task, target=self.task.target.portable()))

    def record(self, checkpoint: Path | None, pilot: bool) -> AttackRecord:
        return AttackRecord(replace(self.task, pilot=pilot), checkpoint)

    def prepare(self, records: list[AttackRecord], pool: Pool, show: Callable[[str], None]) -> None:
        record, pilot = records
        model = record.tally.model or pilot.tally.model
        if model is None:
            began = time.perf_counter()
            with blaming([self.task.target.name]):
                model = strongest_leaves(
                    record.task, self._base, self.fit_deals, pool, record.checkpoint, show
                )
            record.tally.seconds += time.perf_counter() - began
        record.tally.model = pilot.tally.model = model

    def is_exact(self, record: AttackRecord) -> bool:
        return record.tally.is_exact

    def result(self, record: AttackRecord, pilot: AttackRecord) -> AttackResult:
        return _result(
            record.tally,
            self.settings() | {"game": vars(self.game)},
            self.task.first_street,
            self.task.target.name,
            len(record.tally),
            seconds=record.tally.seconds + pilot.tally.seconds,
            core_seconds=record.tally.core_seconds,
            seed=self.task.seed,
            sampled_policy=check_entrant(self.task.target, self.game).is_bot,
        )

    def final_result(self, record: AttackRecord, pilot: AttackRecord) -> AttackResult:
        row = self.result(record, pilot)
        if record.checkpoint is None:
            return row
        target = target_of(self.task.target, self.task.ask_hands)
        write_grids(record.checkpoint, target, row.spots, self.game)
        return replace(row, grids=read_grids(record.checkpoint))

    @classmethod
    def restore(
        cls, row: dict[str, Any], checkpoint: Path, settings: Settings
    ) -> AttackResult | None:
        tally, stated = Tally.read(checkpoint), typed(row, AttackResult.__annotations__, _STATED)
        if not 0 < stated["deals"] <= len(tally):
            return None
        street = {name: number for number, name in enumerate(STREETS)}[row["from"]]
        return replace(_result(tally, settings, street, **stated), grids=read_grids(checkpoint))


def _result(
    tally: Tally, settings: Settings, street: int, agent: str, deals: int, **fields: Any
) -> AttackResult:
    """Of the first `deals`."""
    assert tally.model is not None
    game, samples = Game(**settings["game"]), tally.samples()[:deals]
    chosen = {"bets": "attack_bets", "leaves": "attack_leaves", "fit deals": "fit_deals"}
    return AttackResult(
        agent,
        STREETS[street],
        deals,
        *interval(samples, most=0.0 if tally.is_exact else largest_result(game)),
        leaves=tally.model.base,
        bets=settings["attack_bets"],
        game=game,
        version=settings["versions"][agent],
        attack_version=settings["attack_version"],
        samples=samples,
        leaks=leaks_of(tally, deals, range(street, game.streets)),
        spots=costliest_spots(tally, settings["agents"][agent], game),
        spot_deals=tally.traced,
        exact=tally.is_exact,
        variant="".join(
            f", {word} {settings[key]}" for word, key in chosen.items() if settings[key] is not None
        ),
        **fields,
    )
