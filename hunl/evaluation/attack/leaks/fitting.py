"""Choosing the attacker's leaf values and fitting them to the target, before any reported deal.

The deals here are other deals than those that are reported, so neither can flatter the result.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from hunl.agents.base import draw_index
from hunl.evaluation.attack.attacker.fitted_leaves import Regression
from hunl.evaluation.attack.attacker.plan import Plan
from hunl.evaluation.attack.attacker.settings import BASES, CHECK_DOWN
from hunl.evaluation.attack.leaks.lines import own_key
from hunl.evaluation.attack.leaks.record import AttackRecord
from hunl.evaluation.attack.leaks.task import LeafModel, Task, attacker_of
from hunl.evaluation.play.self_play import draw_start
from hunl.game.deal import Deal
from hunl.game.rules import is_full_no_limit
from hunl.game.seeds import keyed_rng
from hunl.results.intervals import interval
from hunl.runtime.tensors import read_tensors, write_tensors
from hunl.runtime.workers.pool import Pool

_KIND, _FORMAT = "an attack's fit", 1
_TRIAL_DEALS = (8, 16, 32, 64)  # after which a trial may end
_AS_STRONG = 0.05  # a trial ends once the other attacker cannot be better by this share


def strongest_leaves(
    task: Task,
    base: str | None,
    deals: int | None,
    pool: Pool,
    checkpoint: Path | None,
    show: Callable[[str], None],
) -> LeafModel:
    """As `fit_leaves`. Without a `base`, each is fitted, and the one that wins more is taken.

    The fits and the trial are saved beside `checkpoint`, which is the attack's own.
    """

    def beside(suffix: str) -> Path | None:
        return checkpoint and checkpoint.with_stem(f"{checkpoint.stem}-{suffix}")

    if base or not is_full_no_limit(task.game):
        return fit_leaves(task, base or CHECK_DOWN, deals, pool, beside("fit"), show)
    models = [fit_leaves(task, each, deals, pool, beside(f"fit-{each}"), show) for each in BASES]
    trial = replace(task, pilot=True, seed=-1 - task.seed)  # deals that no run reports
    records = [AttackRecord(trial, beside(f"trial-{each}")) for each in BASES]
    for count in _TRIAL_DEALS:
        for record, model in zip(records, models, strict=True):
            show(f"trying {model.base} leaves on {count} deals")
            record.tally.model = model
            record.extend(count, pool, lambda _: None)
        won = np.array([record.tally.samples()[:count] for record in records])
        lead, half_width = interval(won[0] - won[1])
        if abs(lead) + _AS_STRONG * abs(won.mean(axis=1).max()) >= half_width:
            break
    return models[int(lead < 0)]


def fit_leaves(
    task: Task,
    base: str,
    deals: int | None,
    pool: Pool,
    checkpoint: Path | None,
    show: Callable[[str], None],
) -> LeafModel:
    """The leaf model, fitted in rounds: each round's attacker uses the fit of the round before.

    Args:
        task: The attack.
        base: The values that the fit adds to.
        deals: How many to fit on, or None for the usual number with that base.
        pool: The workers.
        checkpoint: Where each finished round is saved, and a stopped fit goes on from.
        show: Told what is being done.
    """
    regression, rounds_done = Regression.empty(), 0
    if checkpoint and checkpoint.exists():
        try:
            sums, metadata = read_tensors(checkpoint, _KIND, _FORMAT)
        except ValueError as error:
            raise ValueError(f"{error}; without that file, the fit is made again") from None
        regression = Regression(sums["gram"], sums["moments"])
        rounds_done = metadata["rounds"]
    if task.first_street == task.game.streets - 1:
        return LeafModel.of(base)  # the last street has no leaves, and `base` only picks the menu
    settings = task.settings(base)
    deals = settings.fit_deals if deals is None else deals
    ends = [round(share * deals) for share in settings.fit_rounds]
    for number, (first, last) in list(enumerate(pairwise([0, *ends])))[rounds_done:]:
        current = replace(task, model=LeafModel.of(base, regression.solve(settings.ridge).weights))
        regression = regression.faded(task.game.streets)
        lessons = pool.starmap(_lesson, ((current, deal) for deal in range(first, last)))
        for done, lesson in enumerate(lessons, first + 1):
            regression += lesson
            show(f"fitting its leaves, {done}/{deals}")
        if checkpoint:
            write_tensors(
                checkpoint, _KIND, _FORMAT, vars(regression), base=base, rounds=number + 1
            )
    return LeafModel.of(base, regression.solve(settings.ridge).weights)


def _lesson(task: Task, number: int) -> Regression:
    """What one deal shows: in each seat, a line to the last street, solved street by street."""
    attacker, regression = attacker_of(task), Regression.empty()
    rng = keyed_rng("attack", "fit", *own_key(attacker, task.game, (task.seed, number)))
    policy, tilt = attacker.target.policy, attacker.settings.pot_tilt
    for position in range(2):
        if position == 0 or attacker.target.is_black_box:  # a bot may remember the board
            deal = Deal.draw(rng)
            start = draw_start(policy, task.game, task.first_street, tilt, deal, rng)
        if start is None:
            continue
        plan = attacker.plan(start.state, position)
        while plan.tree.leaves:
            leaf = _draw_leaf(plan, attacker.settings.exploration, rng)
            dealt = deal.reveal(plan.tree.states[plan.tree.leaves[leaf]])
            later = attacker.plan(dealt, position)
            plan.leaves.teach(regression, leaf, later.tree, later.values)
            plan = later
    return regression


def _draw_leaf(plan: Plan, exploration: float, rng: np.random.Generator) -> int:
    """Mostly one that the attacker plays to. The others keep it from missing a better line."""
    tree = plan.tree
    target = np.array([tree.target_reach[node].sum() for node in tree.leaves])
    root_stakes = np.sqrt([tree.states[node].stake for node in tree.leaves])
    played = target * plan.own_reach[tree.leaves].sum(axis=1) * root_stakes
    possible = target / root_stakes
    chances = exploration * possible / possible.sum()
    if played.any():
        chances += (1 - exploration) * played / played.sum()
    return draw_index(chances, rng)
