import json
import shutil
import sys
from dataclasses import replace

import numpy as np
import pytest
import torch

import hunl
from hunl.agents.adapters.checked import CheckedAgent
from hunl.game.cards import live_hands
from hunl.game.seeds import keyed_rng
from hunl.runtime.folders import locked
from hunl.runtime.tensors import peek_header, write_tensors
from hunl.train.folder import Curves
from hunl.train.soap import Soap
from hunl.train.valuenet import training as module
from hunl.train.valuenet.fit import fit, from_turn_network, new_network
from hunl.train.valuenet.shards import SHARD_KIND, pack, read_shard
from hunl.train.valuenet.situations import TOWARDS_SMALL_POTS, random_situation, random_split
from hunl.train.valuenet.targets import solve_turn
from hunl.train.valuenet.training import DeepStackTraining
from hunl.train.valuenet.validation import validate
from hunl.valuenet.leaves import ValueNetworks
from hunl.valuenet.network import SHIPPED, TURN, ValueNetwork
from hunl.valuenet.torch_network import TorchNetwork
from tests.cli.in_process import run_hunl
from tests.killing import kill_when
from tests.release.training_commands import FOLDERS


@pytest.fixture(scope="module")
def examples():
    rng = keyed_rng("examples")
    return [solve_turn(random_situation(2, rng), thorough=False) for _ in range(120)]


def test_random_ranges_follow_the_supplements_recursion():
    rng = keyed_rng(0)
    splits = np.array([random_split(5, rng) for _ in range(4000)])
    assert splits.sum(axis=1) == pytest.approx(1)
    # Five hands split as 2 + 3, and the three as 1 + 2: each split halves the mean.
    assert splits.mean(axis=0) == pytest.approx([1 / 4, 1 / 4, 1 / 4, 1 / 8, 1 / 8], abs=0.012)
    assert splits[:, :2].sum(axis=1).var() == pytest.approx(1 / 12, rel=0.06)


def test_shards_keep_the_examples_in_11_kb_each(tmp_path, examples):
    write_tensors(tmp_path / "shard", SHARD_KIND, 1, pack(examples))
    assert (tmp_path / "shard").stat().st_size < 11_000 * len(examples)
    for (situation, targets), (read, read_targets) in zip(
        examples, read_shard(tmp_path / "shard"), strict=True
    ):
        assert read[:2] == situation[:2]
        np.testing.assert_allclose(read.ranges, situation.ranges, rtol=3e-3, atol=1e-9)
        np.testing.assert_allclose(read_targets, targets, rtol=1e-3, atol=1e-6)


@pytest.mark.parametrize(("street", "paper", "features"), [(0, False, 169), (2, False, 96)])
def test_numpy_and_torch_give_the_same_values(street, paper, features):
    rng = keyed_rng(street)
    network = new_network(street, paper, rng)
    projected = rng.dirichlet(np.ones(features), size=(5, 2)).astype(np.float32)
    inputs = projected, projected[:, 0], np.full(5, 0.1, dtype=np.float32)
    by_torch = TorchNetwork(network, torch.device("cpu")).predict(*map(torch.tensor, inputs))
    np.testing.assert_allclose(network.predict(*inputs), by_torch.numpy(), atol=1e-5)


def test_the_shipped_turn_network_knows_fresh_situations(examples):
    losses = validate(ValueNetwork.read(SHIPPED / "turn.safetensors"), examples)["all"]
    assert losses["network"] < 0.15 * losses["check_down"]


def test_the_flop_network_starts_as_the_turns():
    turn, rng = ValueNetwork.read(FOLDERS / "deepstack-finished/turn.safetensors"), keyed_rng(3)
    projected = rng.dirichlet(np.ones(24), size=(5, 2, 3)).reshape(5, 2, 72).astype(np.float32)
    stakes, two_blocks = np.full(5, 0.1), projected[..., :48]
    found = from_turn_network(turn).predict(projected, projected[:, 0], stakes)
    expected = turn.predict(two_blocks, two_blocks[:, 0], stakes)
    hands = rng.dirichlet(np.ones(24), size=(100, 3)).reshape(100, 72).T
    assert found @ hands == pytest.approx(expected @ hands[:48], abs=1e-4)


def test_the_chain_resumes_and_its_networks_play(tmp_path, monkeypatch):
    training = DeepStackTraining(
        tmp_path, random=(4, 2, 4), reached=(2, 2, 2), validation=2, epochs=(1, 1, 3), workers=1
    )
    steps, step = [], Soap.move

    def interrupted_once(optimiser, rate):
        steps.append(rate)
        if len(steps) == 3:
            raise KeyboardInterrupt
        return step(optimiser, rate)

    monkeypatch.setattr(Soap, "move", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        replace(training, stage="turn-fit").run()
    replace(training, stage="turn-fit").run()
    assert len(steps) == 4  # an epoch is one step, and only the broken one was done again

    for stage in ("flop-fit", "flop-validate", "aux-fit"):
        replace(training, stage=stage).run()
    written = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.safetensors")}
    for stage in ("turn-fit", "flop-fit", "aux-fit"):
        replace(training, stage=stage).run()
    assert {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.safetensors")} == written
    metadata = ValueNetwork.read(tmp_path / "flop.safetensors").metadata
    assert metadata["validation"]["all"]["network"] > 0
    assert len(list(tmp_path.glob("tensorboard/*"))) == 3
    agent = CheckedAgent(hunl.make_agent(f"deepstack,weights={tmp_path},iterations=4"), "new")
    assert agent.policy(hunl.State.from_acpc("r300c/cc/", "Ks7d2c9h")).actions[0] == hunl.CALL
    with pytest.raises(ValueError, match="seed was 0 and is now 1"):
        DeepStackTraining(tmp_path, seed=1).run()
    with pytest.raises(ValueError, match="from more data or epochs"):
        replace(training, epochs=(1, 1, 2), stage="turn-fit").run()
    with locked(tmp_path), pytest.raises(ValueError, match="in use by a run"):
        training.run()

    presets = module.PRESETS
    monkeypatch.setitem(presets, "default", replace(presets["default"], iterations=(2, 2, 2, 2)))
    monkeypatch.setattr(module, "_COMMON_BETS", ())
    spec, state = f"deepstack,weights={tmp_path}", hunl.State.from_acpc("r300")
    solved = hunl.make_agent(spec).policy(state)
    replace(training, stage="export").run()
    assert (tmp_path / "preflop.safetensors").exists()
    monkeypatch.setattr(hunl.solver.Solver, "run", None)
    assert hunl.make_agent(spec).policy(state).probs == pytest.approx(solved.probs, abs=1e-6)


def test_killed_data_generation_ends_with_the_shards_of_an_unbroken_run(tmp_path):
    sizes = ["--random", "2,2,200", "--reached", "0,0,0", "--workers", 1]
    command = ["train", "deepstack", "--stage", "turn-data", "--out", tmp_path, *sizes]
    kill_when(lambda: any(tmp_path.glob("data/turn*")), *command)
    (first,) = tmp_path.glob("data/turn*")
    written = first.stat().st_mtime_ns
    assert run_hunl(*command) == 0
    assert first.stat().st_mtime_ns == written
    second = list(read_shard(max(tmp_path.glob("data/turn*"))))
    fresh = random_situation(2, keyed_rng(0, "turn-random", 1), TOWARDS_SMALL_POTS)
    assert len(second) == 100
    assert second[0][1] == pytest.approx(solve_turn(fresh, False)[1], rel=2e-3, abs=2e-3)


def train_guided(out, *flags):
    """Two random turn situations, and two from self-play."""
    sizes = "--random 2,2,2 --reached 0,0,2 --epochs 1,1,1 --workers 1 --stage turn-fit"
    return run_hunl("train", "deepstack", "--out", out, *sizes.split(), *flags)


def reached_shard(folder):
    (shard,) = folder.glob("data/*reached*")
    return shard


def test_a_run_from_nothing_records_its_guide_and_guides_the_next(tmp_path, monkeypatch, capsys):
    first, second = tmp_path / "first", tmp_path / "second"
    monkeypatch.setattr("hunl.train.valuenet.reached.SELF_PLAY_ITERATIONS", (8, 8, 1, 1))
    assert train_guided(first, "--guide", "none") == 0
    for name in ("aux.safetensors", "flop.safetensors"):  # in place of the later stages
        shutil.copy(FOLDERS / "deepstack-finished" / name, first)
    assert train_guided(second, "--guide", first) == 0
    for folder, guide in ((first, "none"), (second, ValueNetworks.read(first, 1).fingerprint)):
        assert json.loads((folder / "training.json").read_text())["guide"] == guide
        assert peek_header(reached_shard(folder))["guide"] == guide
        assert ValueNetwork.in_folder(folder, TURN).metadata["guide"] == guide
    # The seed is the same, so only the guide can make the situations differ.
    one, other = (next(read_shard(reached_shard(folder))).situation for folder in (first, second))
    assert not np.allclose(one.ranges, other.ranges)

    moved = first.rename(tmp_path / "moved")
    assert train_guided(second, "--guide", moved) == 0
    assert train_guided(second, "--guide", "none") == 1
    assert "and is now 'none'" in capsys.readouterr().err
    shutil.copytree(second / "data", moved / "data", dirs_exist_ok=True)
    assert train_guided(moved, "--guide", "none") == 1
    assert "reached-of-2-00000.safetensors was made with another guide" in capsys.readouterr().err


def test_a_folder_and_a_shard_that_name_no_guide_had_the_shipped_one(tmp_path, capsys):
    folder = shutil.copytree(FOLDERS / "deepstack-stopped", tmp_path / "run")
    shard = folder / "data" / "turn-reached-of-2-00000.safetensors"
    shutil.copy(folder / "data" / "turn-random-of-2-00000.safetensors", shard)
    before = shard.read_bytes()
    assert train_guided(folder, "--guide", "none") == 1
    assert "other settings (guide was" in capsys.readouterr().err
    assert train_guided(folder) == 0
    assert shard.read_bytes() == before


@pytest.mark.parametrize(
    ("guide", "cause"), [("absent", "the guide is"), ("", "is empty"), (".", "is missing")]
)
def test_a_bad_guide_leaves_no_folder(guide, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert train_guided("run", "--guide", guide) == 1
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "run").exists()


def test_curves_that_cannot_be_written_name_their_path(tmp_path):
    (tmp_path / "tensorboard").touch()
    with pytest.raises(OSError, match=r"cannot write .*tensorboard"):
        Curves(tmp_path, "run")


def test_the_papers_network_trains_and_plays(tmp_path, examples):
    rng = keyed_rng(2)
    untrained = new_network(2, True, rng)
    assert untrained.weights["dense.7.weight"].shape == (500, 2000)
    trained = fit(untrained, examples[:30], 40, rng)
    losses = validate(trained, examples[:30])["all"]
    # Merely shrinking the outputs to 0 would reach the loss of check-down values.
    assert losses["network"] < 0.55 * losses["check_down"]
    trained.write(tmp_path / "turn.safetensors")
    for name in ("aux.safetensors", "flop.safetensors"):
        (tmp_path / name).write_bytes((SHIPPED / name).read_bytes())
    agent = CheckedAgent(hunl.make_agent(f"deepstack,weights={tmp_path},iterations=3"), "paper")
    state = hunl.State.from_acpc("r300c/", "Ks7d2c")
    shipped = hunl.make_agent("deepstack,iterations=3").policy(state)
    # Only the turn network differs from the shipped ones, so this shows that it is used.
    assert abs(agent.policy(state).probs - shipped.probs)[live_hands(state.board)].mean() > 0.01


def test_without_torch_it_stops_before_making_data(tmp_path, monkeypatch):
    monkeypatch.delitem(sys.modules, "hunl.runtime.devices")
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(ValueError, match=r"pip install"):
        DeepStackTraining(tmp_path / "run").run()
    assert not (tmp_path / "run").exists()
