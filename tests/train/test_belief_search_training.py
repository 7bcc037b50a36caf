from itertools import islice

import numpy as np
import pytest
import torch

import hunl
from hunl.game.cards import HOLDS, live_hands
from hunl.game.seeds import keyed_rng
from hunl.runtime.tensors import peek_header
from hunl.train.valuenet import training
from hunl.train.valuenet.fit import fit, from_turn_network, mean_loss, new_network
from hunl.train.valuenet.rows import tabulate
from hunl.train.valuenet.shards import Example
from hunl.train.valuenet.situations import STACK, hard_situations, random_group, random_situation
from hunl.train.valuenet.targets import solve_turn
from hunl.train.valuenet.validation import validate
from hunl.valuenet.network import FLOP, SHIPPED, TURN, ValueNetwork, class_features, sum_by_class
from hunl.valuenet.next_street import Flops, turn_groups
from hunl.valuenet.torch_network import TorchNetwork
from tests.cli.in_process import run_hunl

TINY = "--random 2,2,2 --hard 2,2,2 --reached 0,2,2 --epochs 1,1,3 --validation 0 --workers 1"
CAN_MEET = (HOLDS.T.astype(np.float32) @ HOLDS) == 0


@pytest.fixture(scope="module")
def network():
    return new_network(TURN, False, keyed_rng(0), depth=6)


def test_values_sum_to_zero_and_vanish_for_a_hand_that_blocks_the_whole_range(network):
    board, _, ranges = random_situation(TURN, keyed_rng(2))
    card = min(set(range(52)) - set(board))
    ranges[1] *= HOLDS[card]
    ranges /= ranges.sum(axis=1, keepdims=True)
    values = network.value_over_check_down(board, 0.05, ranges)
    assert abs((values * ranges).sum()) < 1e-5 < np.abs(values * ranges).sum() / 100
    assert np.abs(values[0, HOLDS[card]]).max() < 1e-6


def test_blockers_by_class_are_those_counted_hand_by_hand(network):
    by_class = keyed_rng(3).dirichlet(np.ones(169), 2).astype(np.float32)
    spread = (class_features() / class_features().sum(axis=0)).T
    unblocked = (by_class @ spread)[::-1] @ CAN_MEET
    chances = sum_by_class(by_class @ spread * unblocked)
    found_chances, found_unblocked = network.with_blockers(by_class)
    assert found_unblocked == pytest.approx(unblocked @ spread.T, rel=1e-4)
    assert found_chances == pytest.approx(chances / chances.sum(axis=1, keepdims=True), rel=1e-4)


def test_a_flops_leaf_is_close_to_the_mean_over_each_turn_card(network):
    """Not equal, since the leaf counts blockers once, before the card."""
    flop, _, ranges = random_situation(FLOP, keyed_rng(4))
    (group,) = turn_groups(network, flop, 1)
    found = group.value_over_check_down(network, np.float32(ranges)[:, None], np.float32([0.05]))
    expected = np.zeros_like(ranges)
    for card in set(range(52)) - set(flop):
        left = ranges * live_hands((card,))
        masses = left.sum(axis=1, keepdims=True)
        expected += masses[::-1] * network.value_over_check_down((*flop, card), 0.05, left / masses)
    expected /= 45
    assert np.abs(found[:, 0] - expected).mean() < 0.02 * np.abs(expected).mean()


def test_the_flop_network_begins_with_the_turns_layers(network):
    ranges = np.full((2, 1, 169), 1 / 169, dtype=np.float32)
    flop = from_turn_network(network)
    assert flop.weights["pool.5.logits"] is network.weights["pool.5.logits"]
    values = Flops(flop).value_over_check_down_on((0, 9, 30), ranges, np.float32([0.05]))
    assert 0 < np.abs(values).max() < 10


def test_fitting_beats_check_down_values_on_other_situations(network):
    rng = keyed_rng("examples")
    examples = [solve_turn(random_situation(TURN, rng), thorough=False) for _ in range(140)]
    losses = validate(fit(network, examples[:120], 70, rng), examples[120:])["all"]
    assert losses["network"] < 0.5 * losses["check_down"]


def test_a_group_shares_its_sampled_hands_and_each_row_keeps_its_own_values(network, monkeypatch):
    monkeypatch.setattr("hunl.train.valuenet.rows._GROUPS_AT_ONCE", 2)
    rng = keyed_rng("groups")
    examples = [
        Example(each, network.value_over_check_down(each.board, each.stake / STACK, each.ranges))
        for size in (4, 1, 3)
        for each in random_group(TURN, rng, size)
    ]
    rows = tabulate(network, examples, rng)
    assert (len(rows.groups), len(rows.hands)) == (8, 3)
    module = TorchNetwork(network, torch.device("cpu"))
    own_loss, mixed_up_loss = (
        mean_loss(module, rows._replace(hands=hands), torch.arange(8))
        for hands in (rows.hands, rows.hands.roll(1, dims=0))
    )
    assert own_loss < mixed_up_loss / 100


def test_hard_situations_have_larger_solved_values_than_random_ones():
    rng = keyed_rng("hard")
    hard = islice(hard_situations(TURN, ValueNetwork.in_folder(SHIPPED, TURN), rng), 40)
    random = (random_situation(TURN, rng) for _ in range(40))
    hard_size, random_size = (
        np.mean([np.abs(solve_turn(each, thorough=False)[1]).mean() for each in situations])
        for situations in (hard, random)
    )
    assert hard_size > 1.25 * random_size


def test_more_rounds_extend_a_run_and_each_guides_the_next(tmp_path, monkeypatch, capsys):
    def train(out, rounds, *more):
        words = "train", "belief-search", "--out", tmp_path / out, "--rounds", rounds
        return run_hunl(*words, *TINY.split(), *more)

    assert train("grown", "1,1,1", "--until", "turn") == 0
    first = ValueNetwork.in_folder(tmp_path / "grown", TURN)
    assert not (tmp_path / "grown" / "flop.safetensors").exists()
    monkeypatch.setattr(training, "_BOOK_ITERATIONS", 2)
    assert train("grown", "1,1,2") == train("whole", "1,1,2", "--until", "turn") == 0
    grown, whole = (ValueNetwork.in_folder(tmp_path / out, TURN) for out in ("grown", "whole"))
    assert grown == whole != first
    (shard,) = (tmp_path / "grown" / "data").glob("turn-reached-round-2-*")
    assert peek_header(shard)["guide"].endswith(first.fingerprint)

    agent = hunl.make_agent(f"belief-search,effort=0.01,weights={tmp_path / 'grown'}")
    assert len(agent.subgames.book) == 5
    for player in (agent, hunl.make_agent(f"deepstack,iterations=2,weights={tmp_path / 'grown'}")):
        policy = player.policy(hunl.State.from_acpc("r250c/c", "Ks7d2c"))
        assert policy.probs.sum(axis=1) == pytest.approx(1)

    capsys.readouterr()
    assert train("grown", "1,1,1") == train("grown", "1,1,2", "--seed", 5) == 1
    errors = capsys.readouterr().err
    assert "holds more rounds of the turn network than 1" in errors
    assert "seed was 1" in errors


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--until river", "the networks are turn, flop and aux"),
        ("--rounds 1,2", "--rounds takes three numbers"),
        ("--rounds 1,0,1", "must be 1 or more"),
        ("--depth 0", "must be 1 or more"),
        ("--device cuda:99", "there is no device 'cuda:99'"),
        ("--guide none", "the guide must have networks"),
    ],
)
def test_bad_settings_leave_no_folder(flags, cause, tmp_path, capsys):
    assert run_hunl("train", "belief-search", "--out", tmp_path / "run", *flags.split()) == 1
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "run").exists()
