"""Intervals hold the truth 95% of the time, on samples whose true mean is known."""

from types import SimpleNamespace

import numpy as np
import pytest

import hunl
from hunl.evaluation.attack.leaks.ledger import Ledger
from hunl.evaluation.attack.leaks.summary import costliest_spots
from hunl.evaluation.attack.leaks.tally import Tally
from hunl.evaluation.attack.leaks.task import LeafModel
from hunl.evaluation.play.batches import Samples
from hunl.evaluation.runs.measurement import Size
from hunl.evaluation.runs.precision import samples_needed
from hunl.results.intervals import interval, interval_from_sums
from hunl.results.over_seeds import over_seeds_and_deals


def coverage(intervals, truth):
    means, half_widths = np.array([*intervals]).T
    return np.mean(abs(means - truth) <= half_widths)


@pytest.mark.parametrize("sign", [1, -1])
def test_skewed_samples_are_covered_and_normal_ones_are_not_overcovered(sign):
    rng = np.random.default_rng(0)
    # Student's interval covers 92.5% of these, as it does of the attack's deals from the river.
    assert coverage(map(interval, sign * rng.exponential(size=(4000, 30))), sign) > 0.943
    assert 0.943 < coverage(map(interval, sign * rng.normal(size=(4000, 30))), 0) < 0.965


def test_so_is_a_group_whose_seeds_share_skewed_deals():
    deals = np.random.default_rng(0).exponential(size=(3000, 1, 30))
    estimates = (over_seeds_and_deals([np.repeat(row, 3, axis=0)]) for row in deals)
    assert coverage(((each.mean, each.half_width()) for each in estimates), 1) > 0.943


@pytest.mark.parametrize("chance", [0.005, 0.03, 0.05, 0.1])
def test_a_rare_line_that_costs_a_stack_is_covered_even_if_it_never_comes(chance):
    runs = 200_000.0 * (np.random.default_rng(0).random((1000, 50)) < chance)
    assert coverage((interval(run, most=200_000) for run in runs), 200_000 * chance) > 0.943


def test_the_length_of_a_run_to_a_precision_follows_from_its_pilot_alone():
    size = Size("hands", None, precision=100, pilot=40, fewest=20, per_sample=2)
    pilot = SimpleNamespace(tally=SimpleNamespace(samples=lambda: np.arange(20.0) * 100))
    # The pilot's deviation is 592, and Student's quantile for it 2.093.
    assert samples_needed(SimpleNamespace(size=size), pilot, lambda *_: None, print) == 154


def test_a_spots_interval_allows_for_skew_even_where_a_checkpoint_lacks_the_cubes(tmp_path):
    def spot(costs, is_stored=False):
        tally, state = Tally(big_blind=1000), hunl.State()
        tally.model = LeafModel.of("check-down")
        for cost in costs:
            ledger = Ledger(spots={})
            ledger.charge(state, cost, 1, np.eye(3)[0])
            tally.add(Samples([ledger]))
        if is_stored:
            tally.write(tmp_path / "saved")
            tally = Tally.read(tmp_path / "saved")
        (found,) = costliest_spots(tally, None, hunl.Game())
        return found.mbb, found.ci95

    runs = 100 * np.random.default_rng(0).exponential(size=(1500, 30))
    assert coverage(map(spot, runs), 100) > 0.94
    assert spot(runs[0]) == pytest.approx(interval(runs[0]))
    assert spot(runs[0], is_stored=True) == spot(runs[0])
    sums = runs[0].sum(), (runs[0] ** 2).sum(), np.nan
    assert 1 < interval_from_sums(30, sums, 0.025).half_width / spot(runs[0])[1] < 2
