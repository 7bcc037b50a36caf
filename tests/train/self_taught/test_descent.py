"""Exploitability descent, on a river whose equilibrium is known in closed form."""

import pytest
import torch

import hunl
from hunl.agents.zoo.self_taught.betting import LARGE, Betting
from hunl.train.self_taught.asking import Decisions
from hunl.train.self_taught.dealer import Tables
from hunl.train.self_taught.descent import Street, descend
from hunl.train.self_taught.street_tree import StreetTree

TREE = StreetTree(hunl.Game(), torch.device("cpu"))
CHECKED, FACING_THE_BET = 1, 3  # the second ply has one decision for each slot from a call on


def nuts_or_air(bets, calls, beyond=0.0):
    """Player 0 has the nuts or nothing, and may bet the pot. Player 1 can only fold or call."""
    own, other = torch.ones(2, 1, 28)
    other[0, FACING_THE_BET] = 3
    offered = torch.zeros(1, 28, 5, dtype=torch.bool)
    offered[..., hunl.CALL] = offered[0, 0, LARGE] = offered[0, FACING_THE_BET, hunl.FOLD] = True
    probs = (offered / offered.sum(2, keepdim=True))[..., None].repeat(1, 1, 1, 2)
    bets = torch.as_tensor(bets)
    probs[0, 0, LARGE], probs[0, 0, hunl.CALL] = bets, 1 - bets
    probs[0, FACING_THE_BET, hunl.CALL], probs[0, FACING_THE_BET, hunl.FOLD] = calls, 1 - calls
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


def gains_of_betting_and_calling(descent):
    gains = descent.gains[0]
    calling = gains[FACING_THE_BET, hunl.CALL] - gains[FACING_THE_BET, hunl.FOLD]
    return gains[0, LARGE] - gains[0, hunl.CALL], calling[0]


def test_the_gains_are_against_a_best_response():
    """With too many bluffs, every bet is called. With too many folds, every hand bets."""
    descent = descend(TREE, nuts_or_air([0.9, 0.8], 0.25), torch.tensor(100.0), 0.02)
    betting, calling = gains_of_betting_and_calling(descent)
    assert betting.tolist() == pytest.approx([2, -2], abs=1e-3)
    assert calling * 3**0.7 == pytest.approx(1, abs=1e-3)
    assert descent.arrived[0, FACING_THE_BET, 0] == pytest.approx(1, abs=1e-3)
    assert descent.called[0, FACING_THE_BET, 1] == pytest.approx(1, abs=1e-3)
    betters_best, callers_best = (1.5 + 0) / 2, (-2.8 + 2.6) / 2
    assert descent.gap[0] == pytest.approx((betters_best + callers_best) / 2, abs=1e-3)
    assert descent.values[0, 0].tolist() == pytest.approx([1.45, -0.2], abs=1e-3)


def test_descent_reaches_the_equilibrium():
    bets, calls = torch.tensor([0.0, 2.0]), torch.tensor(-2.0)
    for _ in range(250):
        descent = descend(TREE, nuts_or_air(bets.sigmoid(), calls.sigmoid()), torch.tensor(20.0), 0)
        betting, calling = gains_of_betting_and_calling(descent)
        bets, calls = (bets + 0.03 * betting).clamp(max=8), calls + 0.03 * calling
    assert bets.sigmoid().tolist() == pytest.approx([1, 1 / 2], abs=0.01)
    assert calls.sigmoid() == pytest.approx(1 / 2, abs=0.01)
    assert descent.gap[0] == pytest.approx(0, abs=0.002)


def test_a_leaf_that_is_worth_enough_makes_the_nuts_check():
    descent = descend(TREE, nuts_or_air([0.5, 0.5], 0.5, beyond=3.0), torch.tensor(100.0), 0.02)
    assert gains_of_betting_and_calling(descent)[0][0] == pytest.approx(3 - 4, abs=1e-3)
    assert descent.values[0, 0, 0] == pytest.approx((2 + 4) / 2, abs=1e-3)
