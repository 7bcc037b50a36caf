"""Bayes' rule over ranges, against sums taken hand by hand."""

import itertools

import numpy as np
import pytest

from hunl import CALL, FOLD, HANDS, Policy, State
from hunl.agents.beliefs import action_masses, infer_range, likelihood, rescaled, update_range
from hunl.game.cards import live_hands
from hunl.game.seeds import keyed_rng

FLOP = State.from_acpc("r300r900c/cr1800", "Ks7d2c")


def random_policy(state):
    actions = (CALL, 300, 900, 1800)
    return Policy(actions, keyed_rng(state.betting).dirichlet(np.ones(4), len(HANDS)))


@pytest.mark.parametrize(
    ("position", "columns"),
    [(0, {"r300": 2, "r300r900c/": 0}), (1, {"": 1, "r300r900": 0, "r300r900c/c": 3})],
)
def test_a_range_is_the_chance_that_each_hand_plays_the_whole_line(position, columns):
    states = {before.betting: before for before, _ in FLOP.decisions()}
    tables = [random_policy(states[betting]).probs[:, index] for betting, index in columns.items()]
    expected = np.array(
        [
            0.0 if set(hand) & set(FLOP.board) else np.prod([table[row] for table in tables])
            for row, hand in enumerate(HANDS.tolist())
        ]
    )
    assert infer_range(random_policy, FLOP, position) == pytest.approx(expected / expected.max())


def test_an_action_that_no_hand_takes_is_an_error_unless_it_is_skipped():
    def only_folds(state):
        return Policy((FOLD,), np.ones((len(HANDS), 1)))

    assert not rescaled(likelihood(only_folds(FLOP), CALL)).any()
    with pytest.raises(ValueError, match="no hand takes action 900 after 'r300'"):
        infer_range(only_folds, FLOP, 0)
    skipped = infer_range(only_folds, FLOP, 0, skip_impossible=True)
    assert np.array_equal(skipped, live_hands(FLOP.board))


def test_action_masses_count_each_pair_of_hands_that_can_be_dealt():
    rng, policy = np.random.default_rng(0), random_policy(FLOP)
    own, other = rng.random((2, len(HANDS))) * (rng.random((2, len(HANDS))) < 0.05)
    expected = sum(
        own[first] * other[second] * policy.probs[first]
        for first, second in itertools.product(np.flatnonzero(own), np.flatnonzero(other))
        if len({*HANDS[first], *HANDS[second]}) == 4
    )
    assert action_masses(own, policy, opposing=other) == pytest.approx(expected)
    alone = sum(weight * row for weight, row in zip(own, policy.probs, strict=True))
    assert action_masses(own, policy) == pytest.approx(alone)


def test_both_floors_are_added_to_the_likelihood():
    weights, likelihoods = np.array([1.0, 3.0]), np.array([0.8, 0.0])
    # The range takes the action 20% of the time, so half of that adds 0.1.
    updated = update_range(weights, likelihoods, floor=0.01, relative_floor=0.5)
    assert updated == pytest.approx([1 * 0.91, 3 * 0.11])
    assert update_range(weights, 0.2, relative_floor=0.5) == pytest.approx([0.3, 0.9])
    assert weights.tolist() == [1.0, 3.0]
