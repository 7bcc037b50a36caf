import shutil

import numpy as np
import pytest
from scipy.stats import wasserstein_distance

import hunl
from hunl.agents.blueprint.card_abstraction import describe
from hunl.agents.blueprint.strategy import BlueprintStrategy
from hunl.agents.modicum.leaf_values import PREFLOP_FILE
from hunl.game.strength import BINS, turn_features
from hunl.solver.mccfr import CERTAIN
from tests.cli.in_process import run_hunl
from tests.killing import kill_when

SMALL = ["--buckets", "12,12,12", "--bets", "1:", "--flops", 12, "--stacks", 2000, "--workers", 1]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A run that was killed after its first checkpoint, and resumed."""
    folder = tmp_path_factory.mktemp("blueprint")
    command = ["train", "blueprint", "--out", folder, *SMALL, "--iterations", 100_000]
    kill_when((folder / "resume" / "regrets.safetensors").exists, *command)
    assert not (folder / "checkpoints" / "100000.safetensors").exists()
    assert run_hunl(*command) == 0
    return folder


def test_training_resumes_and_its_strategy_plays(folder, tmp_path, capsys):
    assert run_hunl("train", "blueprint", "--out", tmp_path, *SMALL, "--iterations", 100_000) == 0
    resumed, unbroken = map(BlueprintStrategy.read, (folder, tmp_path))
    assert (resumed.chances == unbroken.chances).all()
    for node, _ in resumed.betting.decisions():
        assert (resumed.betting.strategy_at(resumed.chances, node).sum(axis=0) == CERTAIN).all()
    options = {"game": hunl.Game(2000), "hands": 200, "workers": 1}
    won = hunl.match(f"blueprint,weights={folder}", "random", **options)
    assert won.mbb > won.ci95
    assert run_hunl("train", "blueprint", "--out", folder, *SMALL, "--seed", 1) == 1
    assert "other settings (seed was 0 and is now 1)" in capsys.readouterr().err

    out, sizes = tmp_path / "modicum", ["--iterations", 2000, "--rollouts", 20_000]
    command = ["train", "modicum", "--out", out, "--blueprint", folder, *sizes]
    assert run_hunl(*command, "--continuations", 2, "--network-flops", 0) == 0
    shorter = PREFLOP_FILE.read(out, resumed)["gains"]
    assert run_hunl(*command, "--continuations", 3, "--network-flops", 2) == 0
    longer = PREFLOP_FILE.read(out, resumed)["gains"]
    assert longer.shape[3] == 3
    assert (longer[:, :, :, :2] == shorter).all()
    agent = hunl.make_agent(f"modicum,weights={out},leaves=network,iterations=4")
    assert agent.policy(hunl.State.from_acpc("r300c/", "Ks7d2c")).actions[0] == hunl.CALL


@pytest.mark.parametrize(("iterations", "cause"), [(1000, "100,000"), (200_000, "`resume`")])
def test_weights_outlive_their_resume_folder(folder, tmp_path, capsys, iterations, cause):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("resume"))
    assert run_hunl("train", "blueprint", "--out", tmp_path, *SMALL, "--iterations", iterations)
    assert cause in capsys.readouterr().err
    assert BlueprintStrategy.read(tmp_path).facts["iterations"] == 100_000


def test_the_distance_between_hands_is_the_earth_movers():
    board, hands = hunl.parse_cards("Ks7d2c9h"), [hunl.hand_index(it) for it in ("8s6s", "7s3h")]
    first, second = describe(board, 5)[hands]
    bins = np.arange(BINS)
    expected = wasserstein_distance(bins, bins, *turn_features(board)[hands, :BINS])
    assert abs(first - second).sum() == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("flag", "value"), [("--buckets", "many"), ("--buckets", "5"), ("--bets", "x"), ("--flops", 0)]
)
def test_bad_settings_leave_no_folder(flag, value, tmp_path, capsys):
    assert run_hunl("train", "blueprint", "--out", tmp_path / "run", flag, value) == 1
    assert flag[2:-1] in capsys.readouterr().err
    assert not (tmp_path / "run").exists()
