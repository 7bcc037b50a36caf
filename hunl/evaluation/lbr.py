"""`hunl.lbr`: what the local best response wins from an agent."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar, Self

from hunl.agents.zoo.lbr.settings import default_settings, parse_setting
from hunl.evaluation.estimators.base import ValueFunction
from hunl.evaluation.play.entrant import Agents, Entrant, entrants_of, is_bot
from hunl.evaluation.play.hand_record import HandRecord
from hunl.evaluation.play.matches import DEFAULT_PILOT, Dealing, Match
from hunl.evaluation.runs.runner import Runner
from hunl.evaluation.runs.settings import Settings
from hunl.evaluation.runs.sweep import run_depths
from hunl.game.rules import Game
from hunl.game.stacks import Stacks, swept_games
from hunl.results.report import Report, Result
from hunl.runtime.arrays import Floats


def lbr(
    agents: Agents,
    settings: Sequence[str] = (),
    *,
    hands: int | None = None,
    precision: float | None = None,
    pilot: int = DEFAULT_PILOT,
    seed: int = 0,
    game: Game | str = "hunl",
    stacks: Stacks | None = None,
    sweep: str | Iterable[Stacks] | None = None,
    estimator: str = "aivat",
    value: ValueFunction | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    out: str | Path | None = None,
    quote: bool = False,
    progress: bool = False,
) -> Report:
    """What the local best response wins from each agent: a lower bound on its exploitability.

    Args:
        agents: Specs such as "equity" or "mine=my_bot.py:MyAgent", or agents, or a dict of either
            by name.
        settings: LBR's settings, by name or as actions by street. By default, the four of
            DeepStack's Table S2.
        hands: How many to play for each result, rounded up to whole duplicate pairs. By default
            2,000. With `precision`, the most to play.
        precision: Play enough hands for a 95% half-width of about this many mbb/g.
        pilot: The hands that `precision` plays first, on other deals, to measure the spread.
        seed: Fixes the deals and all sampling. Agents on one seed meet the same deals.
        game: A `Game`, or the name of a preset.
        stacks: Replaces the game's stacks: a pair by position, one number, or text as "100bb".
        sweep: Several such stacks, for a result at each depth. `out` gets a folder for each.
        estimator: "aivat", "imaginary" or "chips". All have the same mean; AIVAT is the tightest.
        value: A function like `Agent.value`, which AIVAT uses in place of the agents' own.
        workers: The processes to use, by default one for each core. The result is the same.
        cluster: The address or file of a Dask scheduler, whose workers are used instead.
        out: A new or empty folder for the hands, tables and charts, or that of a run to resume.
        quote: Whether the LBR table in `out` also shows the papers' rows.
        progress: Whether to show a progress bar.

    Raises:
        ValueError: If an option or a spec is wrong, an agent cannot play the game, or `out` holds
            another run.
        AgentError: If an agent fails or breaks the interface. `out` keeps what was finished.

    >>> report = lbr("always-fold", ["fc", "fcpa"], hands=20, workers=1)
    >>> [round(row.mbb) for row in report.lbr], round(report.bounds["always-fold"].mbb)
    ([250, 750], 750)
    """
    games = swept_games(game, stacks, sweep)
    dealings = [Dealing.of(hands, precision, pilot, seed, each, estimator, value) for each in games]
    runner = Runner(precision, workers, cluster, out, quote, progress)
    entrants = entrants_of(agents)
    return run_depths(runner, [lbr_matches(entrants, settings, each) for each in dealings])


@dataclass(frozen=True)
class LbrMatch(Match):
    """A match against LBR in one `setting`. The result is what LBR wins."""

    setting: str

    section: ClassVar[str] = "lbr"

    @property
    def entrants(self) -> list[Entrant]:
        return [self.agent]

    def as_begun(self, saved: Settings) -> Self:
        opponent = replace(self.opponent, version=saved.get("lbr_version") or self.opponent.version)
        return replace(self, agent=self.agent.as_begun(saved), opponent=opponent)

    def check(self, warn: Callable[[str], None]) -> None:
        if parse_setting(self.setting, self.game).only_calls(self.game):
            warn(f"in this game, LBR's setting {self.setting!r} only calls")
        super().check(warn)

    def result(self, record: HandRecord, pilot: HandRecord, exact: bool = False) -> Result:
        row, is_sampled = super().result(record, pilot, exact), is_bot(self.agent, self.game)
        return replace(row, opponent=None, setting=self.setting, sampled_policy=is_sampled)

    def _own_settings(self) -> Settings:
        return {
            "lbr_agents": [self.agent.name],
            "lbr_settings": [self.setting],
            "lbr_version": self.opponent.version,
        }

    @staticmethod
    def _signed(agents_winnings: Floats) -> Floats:
        return -agents_winnings

    @staticmethod
    def _stored_opponent(row: dict[str, Any], settings: Settings) -> tuple[str | None, int | None]:
        return _spec(row["setting"]), settings["lbr_version"]


def lbr_matches(entrants: list[Entrant], settings: Sequence[str], dealing: Dealing) -> list[Match]:
    """One for each entrant and setting. No setting at all means the game's default ones."""
    named = [settings] if isinstance(settings, str) else list(dict.fromkeys(settings))
    for setting in named:
        parse_setting(setting, dealing.game)  # a bad one is refused before any agent is built
    for entrant in entrants:
        entrant.require_target()
    return [
        LbrMatch(entrant, Entrant.of(_spec(setting), f"LBR {setting}"), dealing, setting)
        for entrant in entrants
        for setting in named or default_settings(dealing.game)
    ]


def _spec(setting: str) -> str:
    return f"lbr,setting={setting}"
