import shutil
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from scipy.stats import wasserstein_distance

import hunl
from hunl.agents.zoo.blueprint.card_abstraction import describe
from hunl.agents.zoo.blueprint.strategy import SHIPPED, BlueprintStrategy
from hunl.agents.zoo.modicum.leaf_values import PREFLOP_FILE
from hunl.game.cards.strength import BINS, turn_features
from hunl.game.rules import BOARD_SIZES
from hunl.game.seeds import keyed_rng
from hunl.solver.abstract.mccfr import CERTAIN
from hunl.train.blueprint import deals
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
    assert BlueprintStrategy.read(tmp_path).metadata["iterations"] == 100_000


def test_dealt_buckets_are_those_of_the_dealt_cards(monkeypatch):
    cards, hands, boards = BlueprintStrategy.read(SHIPPED).cards, [], []

    def record(results, function, *arguments):
        results.append(function(*arguments))
        return results[-1]

    monkeypatch.setattr(deals, "_two_hands", partial(record, hands, deals._two_hands))
    monkeypatch.setattr(deals, "_completed", partial(record, boards, deals._completed))
    with ThreadPoolExecutor(1) as threads:
        found = deals.BucketDealer(cards, 2, threads).deal(40, keyed_rng(0)).buckets
    board = tuple(boards[0][0].tolist())  # so few deals share one board
    for street, size in enumerate(BOARD_SIZES):
        # Rounding may put a rare hand in the neighbouring bucket.
        assert (found[..., street] == cards.buckets(board[:size])[hands[0]]).mean() > 0.95


def test_the_distance_between_hands_is_the_earth_movers():
    board = hunl.parse_cards("Ks7d2c9h")
    hands = [hunl.hand_index(hand) for hand in ("8s6s", "7s3h")]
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
