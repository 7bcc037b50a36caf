"""Folders that the first release's trainers wrote still play, resume and grow."""

import shutil

import numpy as np
import pytest

import hunl
import hunl.solver
from tests.cli.in_process import run_hunl
from tests.release.reference_policies import CLOSE, distances, sampled
from tests.release.training_commands import FOLDERS, policies, train_command


@pytest.fixture
def copy_of(tmp_path):
    return lambda name: shutil.copytree(FOLDERS / name, tmp_path / name)


@pytest.fixture
def train(capsys):
    """Goes on in a folder, and gives the notes of progress. Later flags replace the usual ones."""

    def train(agent, folder, **changed):
        command = train_command(agent, folder)
        for name, value in changed.items():
            flag = "--" + name.replace("_", "-")
            at = command.index(flag) if flag in command else len(command)
            command[at : at + 2] = flag, value
        settings = (folder / "training.json").read_bytes()
        status, notes = run_hunl(*command), capsys.readouterr().err
        assert status == 0, notes
        # Stored runs hold a digest of this file.
        assert (folder / "training.json").read_bytes() == settings
        return notes

    return train


def contents(folder, pattern="**/*.safetensors"):
    found = {path.relative_to(folder): path.read_bytes() for path in folder.glob(pattern)}
    assert found
    return found


def assert_plays(agent, weights):
    for answer in policies(agent, weights):
        assert sampled(*answer)[1:].sum(axis=1) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    ("agent", "weights"),
    [
        ("blueprint", "blueprint-finished"),
        ("blueprint", "blueprint-finished/checkpoints/4000.safetensors"),
        ("blueprint", "modicum-finished"),
        ("modicum", "modicum-finished"),
        ("deepstack", "deepstack-finished"),
        ("deep-cfr", "deep-cfr-stopped"),
        ("deep-cfr", "deep-cfr-stopped/checkpoints/1.safetensors"),
    ],
)
def test_they_play_as_in_the_release(agent, weights):
    found = [sampled(*answer) for answer in policies(agent, FOLDERS / weights)]
    assert max(distances(FOLDERS / "policies.npz", agent, found)) < CLOSE


@pytest.mark.parametrize(
    ("name", "changed"),
    [
        ("blueprint-finished", {}),
        ("modicum-finished", {}),
        ("deep-cfr-stopped", {"iterations": 1}),  # that run's finished form
    ],
)
def test_the_command_of_a_finished_run_changes_nothing(name, changed, copy_of, train):
    folder = copy_of(name)
    train(name.rpartition("-")[0], folder, **changed)
    assert contents(folder) == contents(FOLDERS / name)


@pytest.mark.parametrize(
    ("name", "done", "wanted"),
    [
        ("blueprint-stopped", 2000, 4000),
        ("blueprint-finished", 4000, 8000),
        ("deep-cfr-stopped", 1, 2),
    ],
)
def test_iterations_go_on_from_the_last_checkpoint(name, done, wanted, copy_of, train):
    agent, folder = name.rpartition("-")[0], copy_of(name)
    earlier = contents(folder, "checkpoints/*")
    assert f"{done:,} of {wanted:,} iterations are done" in train(agent, folder, iterations=wanted)
    assert earlier.items() < contents(folder, "checkpoints/*").items()
    before, after = (
        policies(agent, weights)[0][1].probs
        for weights in (folder / "checkpoints" / f"{done}.safetensors", folder)
    )
    assert not np.array_equal(before, after)


@pytest.mark.parametrize(("name", "done"), [("modicum-stopped", 1), ("modicum-finished", 2)])
def test_modicum_adds_to_its_continuations(name, done, copy_of, train):
    def opening(weights, continuations):
        spec = f"modicum,weights={weights},leaves=rollouts,iterations=8,{continuations=}"
        return hunl.make_agent(spec).policy(hunl.State(hunl.Game(1000))).probs

    folder = copy_of(name)
    notes = train("modicum", folder, continuations=done + 1, network_flops=done)
    assert f"{done + 1} of {done + 1} continuations" in notes
    assert "rolling out flops" in notes
    assert np.array_equal(opening(folder, done), opening(FOLDERS / name, done))
    assert not np.array_equal(opening(folder, done + 1), opening(folder, done))
    assert_plays("modicum", folder)


def test_deepstack_finishes_its_fit(copy_of, train):
    folder = copy_of("deepstack-stopped")
    shards = contents(folder, "data/*")
    assert "going on after epoch 1 of 2" in train("deepstack", folder, stage="turn-fit")
    assert contents(folder, "data/*") == shards
    for name in ("flop.safetensors", "aux.safetensors"):
        shutil.copy(FOLDERS / "deepstack-finished" / name, folder)
    assert_plays("deepstack", folder)


def test_deepstack_keeps_its_data_and_cache_and_grows(copy_of, train, monkeypatch):
    folder = copy_of("deepstack-finished")
    kept = contents(folder, "data/*") | contents(folder, "preflop.*")
    with monkeypatch.context() as without:
        without.setattr(hunl.solver.Solver, "run", None)
        train("deepstack", folder)
        assert hunl.make_agent(f"deepstack,weights={folder}").policy(hunl.State()).actions
    network = contents(folder, "turn.*")
    train("deepstack", folder, stage="turn-fit", epochs="2,2,3", random="2,2,3")
    assert contents(folder, "turn.*") != network
    assert kept.items() < contents(folder).items()
    assert_plays("deepstack", folder)


def test_other_settings_are_still_refused(copy_of, capsys):
    assert run_hunl(*train_command("blueprint", copy_of("blueprint-stopped")), "--seed", 1) == 1
    assert "seed was 0 and is now 1" in capsys.readouterr().err
