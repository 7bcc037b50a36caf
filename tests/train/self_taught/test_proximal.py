"""The proximal step, on a river whose equilibrium is known in closed form."""

import pytest
import torch

import hunl
from hunl.agents.zoo.self_taught.betting import LARGE, Betting
from hunl.train.self_taught.asking import Decisions
from hunl.train.self_taught.dealer import Tables
from hunl.train.self_taught.proximal import Prices, Street, solve
from hunl.train.self_taught.street_tree import StreetTree

TREE = StreetTree(hunl.Game(), torch.device("cpu"))
CHECKED, FACING_THE_BET = 1, 3  # the second ply has one decision for each slot from a call on


def nuts_or_air(probs=None, beyond=0.0):
    """Player 0 has the nuts or nothing, and may bet the pot. Player 1 can only fold or call."""
    own, other = torch.ones(2, 1, 28)
    other[0, FACING_THE_BET] = 3
    offered = torch.zeros(1, 28, 5, dtype=torch.bool)
    offered[..., hunl.CALL] = offered[0, 0, LARGE] = offered[0, FACING_THE_BET, hunl.FOLD] = True
    if probs is None:
        probs = (offered / offered.sum(2, keepdim=True))[..., None].expand(-1, -1, -1, 2)
    tables = Tables._make([None] * len(Tables._fields))._replace(
        weights=torch.full((1, 2, 2), 0.5),
        apart=torch.ones(1, 2, 2),
        edges=torch.tensor([[[1.0, 1], [-1, -1]]]),
    )
    betting = Betting._make([None] * len(Betting._fields))._replace(own=own, other=other)
    leaves = torch.zeros(1, 28, 2, 2)
    leaves[0, CHECKED, 0, 0] = beyond
    decisions = Decisions(betting, None, offered, torch.full((1, 28, 5), 1e-9), None)
    return Street(tables, decisions, probs, leaves)


def repeated(steps, **changes):
    probs = None
    for _ in range(steps):
        solution = solve(
            TREE, nuts_or_air(probs, **changes), Prices(*torch.tensor([3, 0, 0.0])), 8, 0.35
        )
        probs = solution.probs
    return solution


def test_repeated_steps_reach_the_equilibrium():
    probs, reach, values = repeated(40)
    assert probs[0, 0, LARGE].tolist() == pytest.approx([1, 1 / 2], abs=0.005)
    assert probs[0, FACING_THE_BET, hunl.CALL].tolist() == pytest.approx([1 / 2] * 2, abs=0.005)
    assert reach[0, FACING_THE_BET, 0].tolist() == pytest.approx([1 / 2, 1 / 4], abs=0.005)
    assert values[0].flatten().tolist() == pytest.approx([2, -1, -1 / 2, -1 / 2], abs=0.01)


def test_a_leaf_that_is_worth_enough_makes_the_nuts_check():
    probs, _, values = repeated(40, beyond=3.0)
    assert probs[0, 0, hunl.CALL, 0] > 0.99
    assert values[0, 0, 0] == pytest.approx(4, abs=0.02)


def test_one_step_moves_each_logit_by_its_gain():
    """The nuts gain 2 stakes for each call, and the price is that of the strategies reached."""
    probs = solve(TREE, nuts_or_air(), Prices(*torch.tensor([0.5, 0, 0.0])), 60, 0.35).probs[0]
    called = probs[FACING_THE_BET, hunl.CALL, 0]
    gains = torch.stack([2 * called, 2 - 4 * called])
    assert torch.allclose((probs[0, LARGE] / probs[0, hunl.CALL]).log(), 0.5 * gains, atol=1e-4)
