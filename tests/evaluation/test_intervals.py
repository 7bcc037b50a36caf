"""Intervals hold the truth 95% of the time, on samples whose true mean is known."""

from types import SimpleNamespace

import numpy as np
import pytest

import hunl
from hunl.evaluation.runs.measurement import Size
from hunl.evaluation.runs.precision import ToPrecision
from hunl.results.intervals import interval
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


def test_the_length_of_a_run_to_a_precision_does_not_depend_on_its_own_samples():
    def drawn(samples):
        size = Size("hands", "pairs", 2, None, 40, 20)
        measurement = SimpleNamespace(size=size, title="", game=hunl.Game(), is_exact=lambda _: 0)
        record, pilot = (
            SimpleNamespace(tally=SimpleNamespace(samples=lambda given=given: given), count=0)
            for given in (samples, np.arange(20.0) * 100)
        )
        extend = lambda which, count, _: setattr(which, "count", count)  # noqa: E731
        ToPrecision(measurement, 100, extend, lambda _: None).draw(record, pilot)
        return record.count

    # The pilot's deviation is 592, and Student's quantile for it 2.093.
    assert drawn(np.zeros(10_000)) == drawn(np.arange(10_000.0)) == 154
