"""`hunl.tournament`: every match between some agents, and how exploitable each is."""

from collections.abc import Sequence
from itertools import combinations
from typing import Unpack

from hunl.evaluation.attack.run import attacks_on_request
from hunl.evaluation.lbr import lbr_matches
from hunl.evaluation.play.entrant import Agents, entrants_of
from hunl.evaluation.play.matches import Dealing, Match
from hunl.evaluation.runs.options import MatchOptions, spelled_out
from hunl.evaluation.runs.runner import Measurements, Runner
from hunl.game.rules import Game
from hunl.results.report import Report


@spelled_out()
def tournament(
    agents: Agents,
    settings: Sequence[str] = (),
    *,
    attack: bool = False,
    from_street: str | Sequence[str] = "preflop",
    deals: int | None = None,
    **options: Unpack[MatchOptions],
) -> Report:
    """A match between every two agents, and then `lbr` against each.

    Args:
        agents: Specs such as "equity" or "mine=my_bot.py:MyAgent", or agents, or a dict of either
            by name.
        settings: LBR's settings, by name or as actions by street. By default, the four of
            DeepStack's Table S2.
        attack: Whether to run `hunl.attack` on each agent too.
        from_street: Where that attack begins.
        deals: That attack's samples, by default 100. With `precision`, the most to play.

    Raises:
        ValueError: If an option or a spec is wrong, an agent cannot play the game, or `out` holds
            another run.
        AgentError: If an agent fails or breaks the interface. `out` keeps what was finished.

    >>> report = tournament(["always-raise", "always-fold"], ["fc"], hands=20, workers=1)
    >>> [round(row.mbb) for row in report.matches], [row.agent for row in report.lbr]
    ([750], ['always-raise', 'always-fold'])
    """
    runner, entrants = Runner(options), entrants_of(agents)
    if len(entrants) < 2:
        raise ValueError("a tournament needs two agents or more")

    def measurements(game: Game) -> Measurements:
        dealing = Dealing.of(options, game)
        return [
            *(Match(first, second, dealing) for first, second in combinations(entrants, 2)),
            *lbr_matches(entrants, settings, dealing),
            *attacks_on_request(attack, entrants, dealing, from_street, deals),
        ]

    return runner.sweep(measurements)
