"""The rules' own numbers. The dense CFR reads the same rules, so it cannot check them."""

import numpy as np
import pytest

from hunl.solver import UPDATE_RULES, Solver, Tree, spot
from tests.solver.spots import ANY


@pytest.mark.parametrize(
    ("name", "after_1_30_and_31", "settings"),
    [
        ("fastest", [1 / 11, 90 / 91, 961 / 971], (True, 0.25, 4, 0.5, True)),
        ("cfr+", [1, 1, 1], (True, 0, 1, 0, False)),
        ("deepstack", [1, 1, 1], (False, 0, 0, 0.5, False)),
        ("modicum", [0.5**0.5, (30 / 31) ** 0.5, 1], (True, 0, 1, 0.5, False)),
    ],
)
def test_each_rule_is_as_the_manual_says(name, after_1_30_and_31, settings):
    rule = UPDATE_RULES[name]
    assert [rule.keep_positive(t) for t in (1, 30, 31)] == pytest.approx(after_1_30_and_31)
    assert settings == (
        rule.alternating,
        rule.keep_negative,
        rule.power,
        rule.omitted,
        rule.by_stake,
    )


def test_by_default_only_the_first_run_leaves_iterations_out_of_the_average():
    tree = Tree(spot("Ks7d2c9h4s", 2000, 19000))
    in_two_runs = Solver(tree, ANY).run(20).run(20)
    in_one_run = Solver(tree, ANY).run(40, omit=10)
    assert np.array_equal(in_two_runs.strategy()[1], in_one_run.strategy()[1])
