"""`hunl.lbr`: what the local best response wins from an agent."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Unpack

from hunl.agents.zoo.lbr.settings import default_settings, parse_setting
from hunl.evaluation.play.entrant import Agents, Entrant, check_entrant, entrants_of
from hunl.evaluation.play.matches import Dealing, Match
from hunl.evaluation.runs.options import MatchOptions, spelled_out
from hunl.evaluation.runs.runner import Runner
from hunl.evaluation.runs.settings import Settings
from hunl.results.report import Report


@spelled_out()
def lbr(agents: Agents, settings: Sequence[str] = (), **options: Unpack[MatchOptions]) -> Report:
    """What the local best response wins from each agent: a lower bound on its exploitability.

    Args:
        agents: Specs such as "equity" or "mine=my_bot.py:MyAgent", or agents, or a dict of either
            by name.
        settings: LBR's settings, by name or as actions by street. By default, the four of
            DeepStack's Table S2.

    Raises:
        ValueError: If an option or a spec is wrong, an agent cannot play the game, or `out` holds
            another run.
        AgentError: If an agent fails or breaks the interface. `out` keeps what was finished.

    >>> report = lbr("always-fold", ["fc", "fcpa"], hands=20, workers=1)
    >>> [round(row.mbb) for row in report.lbr], round(report.bounds["always-fold"].mbb)
    ([250, 750], 750)
    """
    runner, entrants = Runner(options), entrants_of(agents)
    return runner.sweep(lambda game: lbr_matches(entrants, settings, Dealing.of(options, game)))


@dataclass(frozen=True)
class LbrMatch(Match):
    """A match against LBR in one `setting`. The result is what LBR wins."""

    setting: str

    section: ClassVar[str] = "lbr"

    @property
    def entrants(self) -> list[Entrant]:
        return [self.agent]

    def check(self, warn: Callable[[str], None]) -> None:
        if parse_setting(self.setting, self.game).only_calls(self.game):
            warn(f"in this game, LBR's setting {self.setting!r} only calls")
        super().check(warn)

    def _own_settings(self) -> Settings:
        return {
            "lbr_agents": [self.agent.name],
            "lbr_settings": [self.setting],
            "lbr_version": self.opponent.version,
        }

    def _own_fields(self) -> dict[str, Any]:
        is_sampled = check_entrant(self.agent, self.game).is_bot
        return {"opponent": None, "setting": self.setting, "sampled_policy": is_sampled}

    @staticmethod
    def _stored_side(row: dict[str, Any], settings: Settings) -> dict[str, Any]:
        version = dict.fromkeys(settings["lbr_settings"], settings["lbr_version"])[row["setting"]]
        return {"opponent": None, "setting": row["setting"], "opponent_version": version}


def lbr_matches(entrants: list[Entrant], settings: Sequence[str], dealing: Dealing) -> list[Match]:
    """One for each entrant and setting. No setting at all means the game's default ones."""
    named = [settings] if isinstance(settings, str) else list(dict.fromkeys(settings))
    for setting in named:
        parse_setting(setting, dealing.game)  # a bad one is refused before any agent is built
    for entrant in entrants:
        entrant.require_target()
    return [
        LbrMatch(entrant, Entrant.of(f"lbr,setting={setting}", f"LBR {setting}"), dealing, setting)
        for entrant in entrants
        for setting in named or default_settings(dealing.game)
    ]
