"""`hunl.log_step`: evaluating an agent while it is trained."""

import operator
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Unpack

from hunl.agents.base import Agent
from hunl.evaluation.attack.run import attacks_on_request
from hunl.evaluation.exploit import POT_AND_OWN_SIZES
from hunl.evaluation.exploit import exploit as exact_exploitability
from hunl.evaluation.lbr import lbr_matches
from hunl.evaluation.play.entrant import Agents, Entrant, entrants_of
from hunl.evaluation.play.matches import Dealing, Match
from hunl.evaluation.runs.options import Bets, HandOptions, spelled_out
from hunl.evaluation.runs.runner import Runner
from hunl.evaluation.runs.steps import STEPS_FOLDER, add_step
from hunl.game.description import describe_game
from hunl.game.rules import Game
from hunl.game.spot import Spot, spot_record
from hunl.game.stacks import with_stacks
from hunl.reports.tensorboard.tags import tagged
from hunl.results.exploitability import Exploitability
from hunl.results.learning import Logged, Measure
from hunl.results.report import Report, Result
from hunl.runtime.digests import text_digest


class _Default(int):
    """Marks that the caller gave no number."""


_HANDS, _WORKERS = _Default(200), _Default(1)
_OPPONENTS, _SETTINGS = ("always-call", "random"), ("fcpa",)
_DEALS = 30


@spelled_out(hands=_HANDS, workers=_WORKERS)
def log_step(
    agent: str | Agent,
    step: int,
    folder: str | os.PathLike[str],
    opponents: Agents = _OPPONENTS,
    settings: Sequence[str] = _SETTINGS,
    *,
    attack: bool = False,
    from_street: str | Sequence[str] = "preflop",
    deals: int | None = None,
    leaves: str = "auto",
    exploit: bool = False,
    spot: Spot | None = None,
    bets: Bets = POT_AND_OWN_SIZES,
    **options: Unpack[HandOptions],
) -> Report:
    """Play `agent` against each opponent and LBR setting, and log that to TensorBoard at `step`.

    Every call plays the same deals, which keeps the curves smooth.

    Args:
        agent: A spec, or an agent such as a `NetworkAgent` around the network being trained.
        step: Where the results go on TensorBoard's x-axis. Steps may come in any order, and
            one that is logged again replaces only itself.
        folder: May be your own TensorBoard folder. The events go to `evaluation` inside it.
        opponents: Specs or agents, or a dict of them by name. May be empty.
        settings: LBR's settings. May be empty. In a game of one street, the default is "F,C,P,A".
        hands: How many to play for each result. With `precision` it is a cap, by default none.
        workers: The processes to use. 1 is this process, and None is one for each core.
        quote: Has no effect, since no table is written.
        attack: Whether to run `hunl.attack` on the agent too.
        from_street: Where that attack begins.
        deals: That attack's samples, by default 30. With `precision`, the most to play.
        leaves: As in `hunl.attack`. Naming one saves the trial of both at each step.
        exploit: Whether to compute `hunl.exploit`'s exact figure, in a game that is small enough.
            There are then no `opponents` and no `settings` but those that you name.
        spot: The `hunl.Spot` of that figure. It implies `exploit`. For an agent that trains at
            the spot, name its ranges: one that is left open is the agent's own.
        bets: The sizes of that best response, as in `hunl.exploit`. By default, the agent's own
            and the pot.

    Raises:
        ValueError: If an option or a spec is wrong, or there is nothing to play.
        AgentError: If an agent fails or breaks the interface.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     report = log_step("always-fold", 1000, folder, opponents=[], hands=20)
    >>> round(report.lbr[0].mbb)
    750
    """
    step = operator.index(step)
    if not 0 <= step < 2**63:
        raise ValueError(f"step must be a whole number from 0, not {step}")
    # Not beside the caller's own event file, which TensorBoard may stop reading for a newer one.
    events = Path(folder, STEPS_FOLDER).absolute()
    if options["precision"] and options["hands"] is _HANDS:
        options["hands"] = None
    if options["cluster"] and options["workers"] is _WORKERS:
        options["workers"] = None
    deals = _DEALS if attack and deals is None and not options["precision"] else deals
    if exploit := exploit or spot is not None:
        opponents = () if opponents is _OPPONENTS else opponents
        settings = () if settings is _SETTINGS else settings
    if spot is not None and (opponents or settings or attack):
        raise ValueError("matches, LBR and the attack play whole hands, so they take no spot")
    if bets != 1 and not exploit:
        raise ValueError("bets are the exact best response's, but exploit is not asked for")
    game = with_stacks(options["game"], options["stacks"])
    if settings is _SETTINGS and game.streets == 1:
        settings = ("F,C,P,A",)  # fcpa only calls before the flop
    runner, dealing = Runner(options), Dealing.of(options, game)
    entrant, others = Entrant.of(agent), entrants_of(opponents) if opponents else []
    measurements = [
        *(Match(entrant, other, dealing) for other in others),
        *(lbr_matches([entrant], settings, dealing) if settings else ()),
        *attacks_on_request(attack, [entrant], dealing, from_street, deals, leaves),
    ]
    if not (measurements or exploit):
        raise ValueError("there is neither an opponent nor an LBR setting to play")
    report = runner.run(measurements) if measurements else Report()
    # A file of the user's, such as an earlier checkpoint, is known by its name alone.
    built_in = {it.name: it.spec for it in others if it.spec and it.version and not it.digests}
    figures = figures_of(report, step, game, built_in)
    if exploit:
        (row,) = exact_exploitability(
            [agent],
            game=game,
            spot=spot,
            bets=bets,
            workers=options["workers"],
            cluster=options["cluster"],
            progress=options["progress"],
        )
        report = replace(report, exploitability=(row,))
        figures.append(Logged(_exact_measure(row, game, spot), step, row.mbb, 0.0, game.stacks))
    add_step(events, figures)
    return report


def figures_of(report: Report, step: int, game: Game, specs: Mapping[str, str]) -> list[Logged]:
    """Those of the first agent of every row. `specs` are the built-in opponents', by name."""
    figures = []
    for tag, row in ((it.tag, it.row) for it in tagged(report) if not it.side):
        if isinstance(row, Result):
            hands, deals, version = row.hands, None, row.opponent_version
            met = row.setting or specs.get(row.opponent or "", row.opponent or "")
        else:
            hands, deals, version = None, row.deals, row.attack_version
            met = row.from_street + row.variant
        # What the tag says already goes unsaid, and so does version 1.
        details = [] if met.replace(",", "-") == tag.partition("/")[2] else [met]
        details += [f"version {version}"] if version and version > 1 else []
        measure = Measure(tag, describe_game(game), ", ".join(details))
        figures.append(
            Logged(measure, step, row.mbb, row.ci95, game.stacks, hands, deals, row.seed)
        )
    return figures


def _exact_measure(row: Exploitability, game: Game, spot: Spot | None) -> Measure:
    details = [] if row.bets is None else [f"raises by {row.sizes}"]
    if spot is not None:  # words do not tell all ranges apart, or all samples of flops
        flops = None if spot.flops is None else spot.flops.tolist()
        details.append(f"spot {text_digest(repr((spot_record(spot), flops)))[:6]}")
    where = ", ".join(filter(None, (describe_game(game), row.spot)))
    return Measure("exploitability/exact", where, "; ".join(details))
