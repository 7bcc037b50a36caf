"""The GPU's way to make the value networks' data, run on a CPU."""

import numpy as np
import pytest
import torch

pytest.importorskip("triton")

from hunl.game.cards import live_hands
from hunl.game.cards.equity import equity_on
from hunl.game.seeds import keyed_rng
from hunl.solver import Solver
from hunl.solver.leaves.base import once_per_iteration
from hunl.train.valuenet import batched_data, training
from hunl.train.valuenet.data import DataSet
from hunl.train.valuenet.fit import mean_loss, new_network
from hunl.train.valuenet.situations import STACK, random_group
from hunl.train.valuenet.targets import tree_of
from hunl.valuenet.leaves import ValueNetworks
from hunl.valuenet.network import AUX, FLOP, TURN, ValueNetwork
from hunl.valuenet.on_gpu import GpuFlops
from hunl.valuenet.torch_network import TorchNetwork
from tests.cli.in_process import run_hunl
from tests.solver.test_batched import DEVICE, tensor


@pytest.fixture(scope="module")
def network():
    return new_network(TURN, False, keyed_rng(0), depth=1)


def test_flops_learn_as_the_solver_does_with_the_turn_network(network, monkeypatch):
    for module in ("hunl.solver.batched.street", batched_data.__name__):
        monkeypatch.setattr(f"{module}.SLOT_STEP", 2048)  # one program, for the interpreter's sake
    monkeypatch.setattr(batched_data, "TURN_GROUPS", 2)
    group = [each._replace(stake=4000) for each in random_group(FLOP, keyed_rng(1), 16)]
    tree, ranges = tree_of(group[0]), tensor([[each.ranges for each in group]]).movedim(2, 0)
    flops = batched_data.FlopBatch.of([tree], network)
    found = batched_data.solve_flops(flops, ranges, TorchNetwork(network, DEVICE), iterations=2)

    board, stake, pair = group[7]
    leaves = once_per_iteration(ValueNetworks({TURN: network}, turn_groups=2).leaves(2))
    solver = Solver(tree, pair, rule=batched_data._FLOP_RULE, leaves=leaves)
    first = solver.run(1, omit=0).values()
    second = (17 * solver.run(1).values() - first) / 16  # its own weights are 1 and 2**4
    expected = (first + second) / 2 / stake - equity_on(board).edge(pair[::-1])
    errors = (found[:, 0, 7].cpu().numpy() - expected)[:, live_hands(board)]
    assert np.abs(errors).mean() < 0.01 * np.abs(expected).mean()


def test_each_row_gets_the_values_of_its_own_situation(network, monkeypatch):
    """The network's own predictions stand in for the solves, so its loss must be 0."""

    def predicted(trees, ranges, iterations):
        values = [
            [network.value_over_check_down(root.board, root.stake / STACK, pair) for pair in pairs]
            for root, pairs in zip(
                (tree.root for tree in trees), ranges.movedim(0, 2).numpy(), strict=True
            )
        ]
        return torch.tensor(np.array(values)).movedim(2, 0)

    real = batched_data.Turns.of
    monkeypatch.setattr(batched_data.Turns, "of", lambda trees: real(trees) and trees)
    monkeypatch.setattr(batched_data, "values_over_check_down", predicted)
    data = DataSet(0, TURN, "random", None, group_size=4)
    parts = [(data, 60), (data._replace(source="hard", group_size=2), 3)]
    rows = batched_data.solved_rows(parts, network, "cpu", workers=1)
    assert (len(rows.groups), len(rows.hands)) == (64, 17)
    module = TorchNetwork(network, torch.device("cpu"))
    own, mixed_up = (
        mean_loss(module, rows._replace(targets=targets), torch.arange(64))
        for targets in (rows.targets, rows.targets.roll(1, dims=0))
    )
    assert own < mixed_up / 100


def test_a_run_on_a_gpu_stores_no_data_and_its_folder_is_refused_on_a_cpu(
    tmp_path, monkeypatch, capsys
):
    def unsolved(spots, ranges, iterations, network=None):
        return ranges.sqrt()

    words = "train", "belief-search", "--out", tmp_path, "--rounds", "1,1,1", "--depth", 1
    words += "--random", "9,2,2", "--hard", "0,0,2", "--reached", "2,0,2", "--epochs", "1,1,2"
    words += "--validation", 0, "--workers", 1
    monkeypatch.setattr("hunl.runtime.devices.torch_device", torch.device)
    for module in ("hunl.train.valuenet.fit", batched_data.__name__):
        monkeypatch.setattr(f"{module}.torch_device", lambda _: torch.device("cpu"))
    for name in ("values_over_check_down", "solve_flops"):
        monkeypatch.setattr(batched_data, name, unsolved)
    monkeypatch.setattr(GpuFlops, "_weighted_sum", lambda _, __, ___, ranges, stakes: ranges)
    monkeypatch.setattr(training, "_BOOK_ITERATIONS", 1)
    assert run_hunl(*words, "--device", "cuda") == 0
    assert not (tmp_path / "data").exists()
    metadata = [ValueNetwork.in_folder(tmp_path, street).metadata for street in (AUX, FLOP, TURN)]
    assert metadata[TURN]["plan"]["shards"] == [
        "turn-random-2",
        "turn-reached-round-1-2",
        "turn-hard-2",
    ]
    assert [each["epoch"] for each in metadata] == [1, 1, 2]
    assert run_hunl(*words) == 1
    assert "device was 'cuda'" in capsys.readouterr().err
