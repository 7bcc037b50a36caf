"""`hunl.match`: two agents against each other."""

from dataclasses import replace
from typing import Any, Unpack

from hunl.evaluation.play.entrant import Entrant, Source
from hunl.evaluation.play.matches import Dealing, Match
from hunl.evaluation.runs.options import MatchOptions, spelled_out
from hunl.evaluation.runs.runner import Runner


@spelled_out()
def match(agent: Source, opponent: Source, **options: Unpack[MatchOptions]) -> Any:
    """What `agent` wins from `opponent`, in mbb/g with a 95% interval.

    Args:
        agent: A spec such as "equity" or "my_bot.py:MyAgent", an agent, or a `Player` or its class.
        opponent: The same for the other side.

    Returns:
        A `Result`, or with `sweep` a `Report` whose `matches` have one for each depth.

    Raises:
        ValueError: If an option or a spec is wrong, an agent cannot play the game, or `out` holds
            another run.
        AgentError: If an agent fails or breaks the interface. `out` keeps what was finished.

    >>> result = match("always-raise", "always-fold", hands=20, workers=1)
    >>> round(result.mbb), round(result.ci95)
    (750, 0)
    """
    runner, first, second = Runner(options), Entrant.of(agent), Entrant.of(opponent)
    report = runner.sweep(lambda game: [Match(first, second, Dealing.of(options, game))])
    if options["sweep"] is None:
        return replace(report.matches[0], warnings=report.warnings)
    return report
