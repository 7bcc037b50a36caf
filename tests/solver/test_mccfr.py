import numpy as np
import pytest
from scipy.spatial.distance import cdist

import hunl
from hunl.game.seeds import keyed_rng
from hunl.solver.abstract.clustering import k_means, nearest
from hunl.solver.abstract.game import CHILDREN, AbstractGame, BucketedDeals
from hunl.solver.abstract.mccfr import CERTAIN, Mccfr, roll_out

# On the flop, position 0 holds air (bucket 0) or the nuts, and one bet of half the pot is allowed.
GAME = hunl.Game(streets=2, raise_sizes=(100, 100), max_raises=(0, 1))


def clairvoyant_deals(count, rng):
    buckets = np.zeros((count, 2, 2), dtype=np.int32)
    nuts = buckets[:, 0, 1] = rng.integers(2, size=count)
    return BucketedDeals(buckets, np.float32(2 * nuts - 1)[:, None].repeat(2, axis=1))


@pytest.fixture(scope="module")
def solved():
    betting, rng = AbstractGame(GAME, AbstractGame.grow(GAME, [[[]]]).nodes, (1, 2)), keyed_rng(0)
    solver = Mccfr(betting)
    for weight in range(1, 201):
        solver.run(clairvoyant_deals(2000, rng), weight, seed=weight)
    return betting, solver.average(200)


def rows(betting, strategy, line):
    return betting.strategy_at(strategy, betting.node(hunl.State.from_acpc(line, "2c3c4c", GAME)))


def test_it_finds_the_textbook_bluffing_and_calling_rates(solved):
    assert rows(*solved, "cc/")[1] / CERTAIN == pytest.approx([1 / 3, 1], abs=0.02)
    assert rows(*solved, "cc/r")[1, 0] / CERTAIN == pytest.approx(2 / 3, abs=0.02)


def test_rollouts_give_the_games_value_and_obey_their_biases(solved):
    betting, strategy = solved
    deals, biases = clairvoyant_deals(400_000, keyed_rng(1)), np.ones((2, 2, 3))
    biases[1, 0, 2] = 10
    plain, biased = roll_out(betting, 0, (strategy, strategy), deals, 0, biases)
    assert plain.mean() == pytest.approx(100 / 3, abs=1.5)
    # With the bias, position 0 bluffs 10/12 of its air. 2/3 of that is called, and loses 200.
    air = deals.buckets[:, 0, 1] == 0
    assert (biased[air] == -200).mean() == pytest.approx(10 / 12 * 2 / 3, abs=0.02)


def test_one_player_learns_a_best_response(solved):
    betting, strategy = solved[0], solved[1].copy()
    rows(betting, strategy, "cc/r")[:, 0] = CERTAIN, 0  # always folds
    solver = Mccfr(betting)
    solver.start_from(strategy, total_regret=5.0)
    solver.run(clairvoyant_deals(5000, keyed_rng(2)), 1.0, 0, range(1))
    assert rows(betting, solver.current(), "cc/")[1, 0] > 0.95 * CERTAIN
    assert (rows(betting, solver.current(), "cc/r") == rows(betting, strategy, "cc/r")).all()


def test_the_limit_game_has_its_known_size():
    game = hunl.Game(raise_sizes=(100, 100, 200, 200), max_raises=(3, 4, 4, 4))
    nodes = AbstractGame.grow(game, [[[]]]).nodes
    # The pre-flop has 8 decisions and 7 lines that reach the flop. Later streets have 10 and 9.
    assert (nodes[:, CHILDREN] > 0).sum() == 8 + 7 * 10 * (1 + 9 + 81)


@pytest.mark.parametrize(("bets", "cause"), [([0.1, 0.5, 1], "nodes"), ([0.001], "actions")])
def test_a_game_that_is_too_large_is_refused(bets, cause):
    with pytest.raises(ValueError, match=cause):
        AbstractGame.grow(hunl.Game(), [[bets]])


def test_k_means_finds_planted_clusters_by_the_l1_distance():
    rng = keyed_rng(3)
    planted, members = rng.random((8, 24)), rng.integers(8, size=900)
    points = planted[members] + rng.normal(0, 0.01, (900, 24))
    centres = k_means(points, 8, rng)
    assert cdist(planted, centres, "chebyshev").min(axis=1).max() < 0.01
    others = rng.random((500, 24))
    assert (nearest(others, centres) == cdist(others, centres, "cityblock").argmin(axis=1)).all()
