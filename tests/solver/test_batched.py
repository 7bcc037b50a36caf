"""The batched solves against `Solver`. Without a GPU, Triton's interpreter runs their kernels."""

import os

import numpy as np
import pytest
import torch

pytest.importorskip("triton")

from hunl.game.cards import live_hands
from hunl.game.cards.equity import equity_on
from hunl.game.seeds import keyed_rng
from hunl.solver import ALL_IN, DEEPSTACK, FASTEST, Solver, Tree, check_down, spot
from hunl.solver.batched.street import Betting, averaging_weights, hands_that_meet, solve_street
from hunl.solver.batched.turns import Turns, values_over_check_down
from tests.solver.test_many_turns import ranges_on

DEVICE = torch.device("cpu" if os.environ["TRITON_INTERPRET"] == "1" else "cuda")


def tensor(array):
    return torch.tensor(np.array(array), dtype=torch.float32, device=DEVICE)


def test_a_street_learns_as_the_solver_does_in_each_group_and_pair():
    trees = [Tree(spot("Ks7d2c", 600, 4000)), Tree(spot("9h8h5h", 2000, 19000))]
    rng = keyed_rng("street")
    hands = rng.permutation(np.flatnonzero(live_hands(trees[0].root.board + trees[1].root.board)))
    hands, ranges = hands[:32], rng.dirichlet(np.ones(32), (2, 2, 16))
    edges = tensor([equity_on(tree.root.board).matrix()[hands][:, hands].T for tree in trees])
    found = solve_street(
        Betting.of(trees, FASTEST).to(DEVICE),
        tensor(ranges),
        hands_that_meet(DEVICE)[hands][:, hands].expand(2, -1, -1),
        edges,
        lambda reach, _: torch.zeros_like(reach[0]),
        FASTEST,
        averaging_weights(FASTEST, 3),
    )
    for group, pair in ((0, 0), (1, 15)):
        by_hand = np.zeros((2, 1326))
        by_hand[:, hands] = ranges[:, group, pair]
        solver = Solver(trees[group], by_hand, leaves=check_down(), all_hands=False)
        expected = solver.run(3).values()[:, hands]
        # The values are hundreds of chips. Rounding can tip a hand whose actions tie.
        assert np.abs(found[:, group, pair].cpu().numpy() - expected).mean() < 3


@pytest.mark.parametrize(
    ("boards", "bets", "iterations"),
    [(["KsKd2c9h"], [ALL_IN], 12), (["Ks7d2c9h", "8h8s5h2h"], {2: [], 3: [1, ALL_IN]}, 1)],
)
def test_turns_are_close_to_an_exact_solve_of_as_many_iterations(boards, bets, iterations):
    trees = [Tree(spot(board, 1000, 2000 + 900 * n), bets) for n, board in enumerate(boards)]
    ranges = np.array([ranges_on(tree.root.board) for tree in trees])
    found = values_over_check_down(Turns.of(trees), tensor(ranges).movedim(2, 0), iterations)
    for group, tree in enumerate(trees):
        showdown, pair = equity_on(tree.root.board), ranges[group, 15]
        exact = Solver(tree, pair).run(iterations).values() / tree.root.stake
        exact -= showdown.edge(pair[::-1])
        errors = found[:, group, 15].cpu().numpy() - exact
        assert (errors**2).mean() < 0.05 * (exact**2).mean()
        assert not found[:, group, :, ~showdown.live].any()


def test_a_batch_that_the_kernels_cannot_take_is_refused():
    deep, shallow = (Tree(spot("Ks7d2c9h", 1000, stack)) for stack in (4000, 500))
    with pytest.raises(ValueError, match="one shape"):
        Turns.of([deep, shallow])
    with pytest.raises(ValueError, match="alternating"):
        Betting.of([deep], DEEPSTACK)
    with pytest.raises(ValueError, match="multiple of 16 pairs"):
        values_over_check_down(Turns.of([shallow]), torch.ones(2, 1, 3, 1326), 1)
