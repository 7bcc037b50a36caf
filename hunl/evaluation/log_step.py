"""`hunl.log_step`: evaluating an agent while it is trained."""

import operator
import os
from collections.abc import Sequence
from contextlib import chdir
from dataclasses import replace
from pathlib import Path
from typing import Any

from hunl.agents.base import Agent
from hunl.evaluation.attack.run import attacks_on_request
from hunl.evaluation.estimators.base import ValueFunction
from hunl.evaluation.exploit import POT_AND_OWN_SIZES
from hunl.evaluation.exploit import exploit as exact_exploitability
from hunl.evaluation.lbr import lbr_matches
from hunl.evaluation.play.entrant import Agents, Entrant, entrants_of
from hunl.evaluation.play.matches import DEFAULT_PILOT, Dealing, Match
from hunl.evaluation.runs.runner import Runner
from hunl.game.rules import Game
from hunl.game.spot import Spot
from hunl.game.stacks import Stacks, with_stacks
from hunl.results.logged_steps import STEPS_FOLDER
from hunl.results.report import Report


class _Default(int):
    """A default that another option may set aside, unlike the same number from the caller."""


_HANDS, _WORKERS = _Default(200), _Default(1)
_OPPONENTS, _SETTINGS = ("always-call", "random"), ("fcpa",)
_DEALS = 30


def log_step(
    agent: str | Agent,
    step: int,
    folder: str | os.PathLike[str],
    opponents: Agents = _OPPONENTS,
    settings: Sequence[str] = _SETTINGS,
    *,
    hands: int | None = _HANDS,
    precision: float | None = None,
    pilot: int = DEFAULT_PILOT,
    seed: int = 0,
    game: Game | str = "hunl",
    stacks: Stacks | None = None,
    estimator: str = "aivat",
    value: ValueFunction | None = None,
    workers: int | None = _WORKERS,
    cluster: str | None = None,
    quote: bool = False,
    progress: bool = False,
    attack: bool = False,
    from_street: str | Sequence[str] = "preflop",
    deals: int | None = None,
    leaves: str = "auto",
    exploit: bool = False,
    spot: Spot | None = None,
    bets: float | Sequence[float] | str = POT_AND_OWN_SIZES,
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
        precision: Play enough hands for a 95% half-width of about this many mbb/g.
        pilot: The hands that `precision` plays first, on other deals, to measure the spread.
        seed: Fixes the deals and all sampling.
        game: A `Game`, or the name of a preset.
        stacks: Replaces the game's stacks: a pair by position, one number, or text as "100bb".
        estimator: "aivat", "imaginary" or "chips".
        value: A function like `Agent.value`, which AIVAT uses in place of the agents' own.
        workers: The processes to use. 1 is this process, and None is one for each core.
        cluster: The address or file of a Dask scheduler, whose workers are used instead.
        quote: Has no effect, since no table is written.
        progress: Whether to show a progress bar.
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
    # TensorBoard takes a second to import.
    from hunl.reports.step_log import add_step, figures_of

    step = operator.index(step)
    if not 0 <= step < 2**63:
        raise ValueError(f"step must be a whole number from 0, not {step}")
    # Not beside the caller's own event file, which TensorBoard may stop reading for a newer one.
    events = Path(folder, STEPS_FOLDER).absolute()
    hands = None if precision and hands is _HANDS else hands
    workers = None if cluster and workers is _WORKERS else workers
    deals = _DEALS if attack and deals is None and not precision else deals
    if exploit := exploit or spot is not None:
        opponents = () if opponents is _OPPONENTS else opponents
        settings = () if settings is _SETTINGS else settings
    if spot is not None and (opponents or settings or attack):
        raise ValueError("matches, LBR and the attack play whole hands, so they take no spot")
    if bets != 1 and not exploit:
        raise ValueError("bets are the exact best response's, but exploit is not asked for")
    game = with_stacks(game, stacks)
    if settings is _SETTINGS and game.streets == 1:
        settings = ("F,C,P,A",)  # fcpa only calls before the flop
    dealing = Dealing.of(hands, precision, pilot, seed, game, estimator, value)
    runner = Runner(precision, workers, cluster, None, quote, progress)
    # Back to this folder afterwards, or an agent that leaves it would move the next step's events.
    with chdir(Path.cwd()):
        entrant, others = Entrant.of(agent), entrants_of(opponents) if opponents else []
        matches = [Match(entrant, other, dealing) for other in others]
        matches += lbr_matches([entrant], settings, dealing) if settings else []
        attacks = attacks_on_request(
            attack, [entrant], from_street, deals, precision, dealing.game, seed, leaves
        )
        if not (matches or attacks or exploit):
            raise ValueError("there is neither an opponent nor an LBR setting to play")
        report = runner.run([*matches, *attacks]) if matches or attacks else Report()
        if exploit:
            where: dict[str, Any] = {"workers": workers, "cluster": cluster, "progress": progress}
            exact = exact_exploitability([agent], game=game, spot=spot, bets=bets, **where)
            report = replace(report, exploitability=tuple(exact))
    # A file of the user's, such as an earlier checkpoint, is known by its name alone.
    built_in = {it.name: it.spec for it in others if it.spec and it.version and not it.digests}
    add_step(events, figures_of(report, step, built_in, spot))
    return report
