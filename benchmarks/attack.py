"""Whether the attack's figure is unbiased, and how often its 95% interval holds the truth.

`dealt` plays the attacker in an ordinary match, with private cards and plain chips, once with its
usual leaves and once with nonsense added to them. `coverage` repeats an attack over many seeds.
"""

import argparse
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

import hunl
from hunl.evaluation.attack.leaks.fitting import fit_leaves
from hunl.evaluation.attack.leaks.lines import attack_deal
from hunl.evaluation.attack.leaks.task import LeafModel, Task, attacker_of
from hunl.evaluation.play.entrant import entrants_of
from hunl.game.bets import Menu
from hunl.results.intervals import interval
from hunl.runtime.workers.processes import open_pool


def fitted_task(spec, game, first_street=0, bets=None):
    (target,) = entrants_of(spec)
    task = Task(target, game, 0, first_street, bets and Menu.parse(bets))
    with open_pool(1, None) as pool:
        model = fit_leaves(task, "check-down", None, pool, None, lambda _: None)
    return replace(task, model=model)


def samples(task, seed, deals):
    """Those that `hunl attack --seed SEED` would draw with this task's leaves, in mbb/g."""
    attacker, keys = attacker_of(task), [(seed, False, number) for number in range(deals)]
    chips = [attack_deal(attacker, None, task.game, key, traces_spots=False).total for key in keys]
    return np.array(chips) * 1000 / task.game.big_blind


def dealt(flags):
    game = hunl.Game(stacks=1500)  # short stacks keep the noise of plain chips down
    usual = fitted_task("equity", game, bets="0.5:1")
    weights = usual.model.fitted.weights
    nonsense = 0.5 * np.random.default_rng(0).normal(size=weights.shape)
    bad = replace(usual, model=LeafModel.of("check-down", weights + nonsense))
    for name, task in {"fitted leaves": usual, "bad leaves": bad}.items():
        mean, half_width = interval(samples(task, 1, flags.hands // 10))
        played = hunl.match(
            attacker_of(task),
            "equity",
            game=game,
            hands=flags.hands,
            seed=1,
            estimator="chips",
            workers=1,
        )
        print(
            f"{name}: the attack says {mean:,.0f} ± {half_width:,.0f} from "
            f"{flags.hands // 10:,} deals, and {flags.hands:,} dealt hands give "
            f"{played.mbb:,.0f} ± {played.ci95:,.0f} mbb/g",
            flush=True,
        )


def coverage(flags):
    for spec, preset, first_street in [
        ("deep-cfr", "fhp", 0),
        ("equity", "hunl", 0),
        ("equity", "hunl", 3),
    ]:
        task = fitted_task(spec, hunl.Game.preset(preset), first_street)
        runs = np.array([samples(task, seed, flags.deals) for seed in range(flags.seeds)])
        means, half_widths = np.array([interval(run) for run in runs]).T
        # The truth of each seed is the mean of all the others, which is independent of it.
        errors = means - (means.sum() - means) / (len(means) - 1)
        print(
            f"{spec} in {preset} from street {first_street}: {means.mean():,.1f} mbb/g; of "
            f"{flags.seeds} intervals, {np.sum(abs(errors) <= half_widths)} hold that, "
            f"{np.sum(errors > half_widths)} lie above and {np.sum(-errors > half_widths)} below",
            flush=True,
        )


if __name__ == "__main__":
    checks = {"dealt": dealt, "coverage": coverage}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", choices=checks)
    parser.add_argument("--hands", type=int, default=10_000)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--deals", type=int, default=100)
    flags = parser.parse_args()
    with threadpool_limits(1):
        checks[flags.check](flags)
