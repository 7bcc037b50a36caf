import numpy as np
import pytest

import hunl
from hunl.game.cards import live_hands
from hunl.game.cards.equity import equity_on
from hunl.game.seeds import keyed_rng
from hunl.solver import LeafBatch, Solver, Tree, check_down, spot
from hunl.valuenet.leaves import ValueNetworks
from hunl.valuenet.on_gpu import Gpu


@pytest.fixture(scope="module")
def both():
    plain, other = ValueNetworks.read(), ValueNetworks.read()
    other._gpu = Gpu(other.by_street, "cpu")
    return plain, other


def test_the_gpus_code_gives_the_cpus_values_over_turn_cards(both):
    root, rng = spot("Ks7s2c", 600, 19700), keyed_rng(0)
    for iteration, leaves in ((3, 2), (3, 2), (3, 3), (0, 1)):
        ranges = rng.random((2, leaves, 1326), dtype=np.float32) ** 8 * live_hands(root.board)
        ranges /= ranges.sum(axis=2, keepdims=True)
        pots = rng.uniform(600, 9000, leaves).astype(np.float32)
        batch = LeafBatch(root.board, [root], pots, ranges, range(2), iteration)
        expected, found = (networks.value_over_check_down(batch, 0) for networks in both)
        assert np.abs(found - expected).max() < 1e-3 * np.abs(expected).max()


def test_the_gpus_code_gives_the_cpus_values_over_flops(both):
    for networks in both:  # the features of all flops take half a minute
        networks.flops.copies = networks.flops.copies[:5]
    ranges = keyed_rng(1).dirichlet(np.ones(169), (2, 3)).astype(np.float32)
    inputs = ranges, np.float32([0.01, 0.1, 0.5]), 4
    expected, found = (
        networks.flops.sampled_value_over_check_down(*inputs, keyed_rng(2)) for networks in both
    )
    assert np.abs(found - expected).max() < 1e-3 * np.abs(expected).max()


def test_a_checked_flop_is_worth_the_mean_over_its_turns(both):
    flop = Tree(spot("Ks7d2c", 600, 19700), bets=[])
    ranges = np.array([hunl.parse_range("22+,A2s+,KTs+,AJo+"), np.ones(1326)])
    values, meetings = [], []
    for card in set(range(52)) - set(flop.root.board):
        turn = flop.states[flop.leaves[0]].deal([card])
        left = ranges * live_hands(turn.board)
        shares = left / left.sum(axis=1, keepdims=True)
        values.append(left[0] @ both[0].values(turn, shares)[0] * left[1].sum())
        meetings.append(left[0] @ equity_on(turn.board).mass(left[1]))
    found, checked = (
        Solver(flop, ranges, leaves=leaves).value()
        for leaves in (hunl.network_leaves(), check_down())
    )
    expected = sum(values) / sum(meetings)
    assert abs(found - expected) < abs(checked - expected) / 10


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: hunl.network_leaves(turn_groups=50), "from 1 to 49"),
        (lambda: hunl.network_leaves("absent"), "not a folder"),
        (lambda: hunl.network_leaves(device="tpu"), "the device is cpu, cuda or cuda:N"),
        (lambda: hunl.make_agent("deepstack,device=cuda:99"), "there is no device"),
        (lambda: hunl.make_agent("belief-search,device=0"), "the device is cpu"),
        (lambda: hunl.make_agent("deepstack,device=cuda,leaves=check-down"), "only the networks"),
    ],
)
def test_bad_arguments_are_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


@pytest.mark.parametrize(
    ("root", "cause"),
    [
        (spot("Ks7d2c9h", 600, 1000), "follow the pre-flop or the flop"),
        (hunl.State(hunl.Game.preset("hulh")), "only no-limit"),
    ],
)
def test_other_trees_are_refused(root, cause):
    with pytest.raises(ValueError, match=cause):
        Solver(Tree(root), np.ones((2, 1326)), leaves=hunl.network_leaves())
