"""`hunl.tournament`: every match between some agents, and how exploitable each is."""

from collections.abc import Iterable, Sequence
from itertools import combinations
from pathlib import Path

from hunl.evaluation.attack.run import Attack, attacks_on_request
from hunl.evaluation.estimators.base import ValueFunction
from hunl.evaluation.lbr import lbr_matches
from hunl.evaluation.play.entrant import Agents, entrants_of
from hunl.evaluation.play.matches import DEFAULT_PILOT, Dealing, Match
from hunl.evaluation.runs.runner import Runner
from hunl.evaluation.runs.sweep import run_depths
from hunl.game.rules import Game
from hunl.game.stacks import Stacks, swept_games
from hunl.results.report import Report


def tournament(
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
    attack: bool = False,
    from_street: str | Sequence[str] = "preflop",
    deals: int | None = None,
) -> Report:
    """A match between every two agents, and then `lbr` against each.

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
    games = swept_games(game, stacks, sweep)
    dealings = [Dealing.of(hands, precision, pilot, seed, each, estimator, value) for each in games]
    runner = Runner(precision, workers, cluster, out, quote, progress)
    entrants = entrants_of(agents)
    if len(entrants) < 2:
        raise ValueError("a tournament needs two agents or more")
    depths: list[list[Match | Attack]] = []
    for dealing in dealings:
        matches = [Match(first, second, dealing) for first, second in combinations(entrants, 2)]
        matches += lbr_matches(entrants, settings, dealing)
        attacks = attacks_on_request(
            attack, entrants, from_street, deals, precision, dealing.game, seed
        )
        depths.append([*matches, *attacks])
    return run_depths(runner, depths)
