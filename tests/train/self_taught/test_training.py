import json
from dataclasses import replace

import numpy as np
import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import hunl
from hunl.agents.zoo.self_taught.agent import SHIPPED, SelfTaught
from hunl.agents.zoo.self_taught.network import FILE_NAME, Network, Size, read_policy
from hunl.runtime.folders import FolderTakenError
from hunl.train.self_taught import learner
from hunl.train.self_taught.deck import Deck
from hunl.train.self_taught.self_play import SelfPlay
from hunl.train.self_taught.settings import Settings
from hunl.train.self_taught.training import SelfTaughtTraining
from tests.cli.in_process import run_hunl

TINY = Settings(Size(32, 1, 24, 2), Size(16, 1, 8, 2), 16, (2, 1, 1, 1), (1, 1, 1), kept=2)
PREFLOP = replace(hunl.Game.preset("preflop"), stacks=1000)


def train(out, steps, game=PREFLOP, **options):
    options = {"preset": TINY, "workers": 1, "checkpoints": 1} | options
    SelfTaughtTraining(out, game=game, steps=steps, **options).run()
    return read_policy(out)


def test_it_learns_the_preflop_game(tmp_path):
    found = []

    def measure(checkpoint, _):
        (result,) = hunl.exploit(SelfTaught(checkpoint), game=PREFLOP, workers=1)
        found.append(result.mbb)

    train(tmp_path, 160, preset=replace(TINY, rate=0.01), checkpoints=6, measure=measure)
    assert len(found) == 6
    assert found[0] > 300
    assert found[-1] < 60


@pytest.mark.parametrize("game", ["hunl", "nlfh", "fhp", "hulh"])
def test_it_trains_and_plays_each_game(tmp_path, game):
    rules = hunl.Game.preset(game)
    train(tmp_path, 3, rules)
    spec = f"self-taught,weights={tmp_path}"
    assert hunl.match(spec, "random", hands=4, game=rules, estimator="chips", workers=1).hands == 4
    with pytest.raises(ValueError, match="its weights are for a game"):
        hunl.match(spec, "random", hands=2, game="preflop", workers=1)


def test_the_trainers_ranges_are_the_agents():
    """One is computed in torch for 1,326 hands, and the other in NumPy for classes of them."""
    game, agent = hunl.Game(), SelfTaught()
    weights = read_policy(SHIPPED)[0]
    settings = replace(
        TINY, tables=(6, 1, 1, 1), lines=(6, 1, 1), kept=1, random_sizes=0, shallow=0
    )
    play = SelfPlay(
        game, settings, Deck(game, torch.device("cpu")), torch.Generator().manual_seed(0)
    )
    first = learner._first_state(settings, 0)
    value = {name[6:]: torch.tensor(it) for name, it in first.items() if name.startswith("value.")}
    policy = {name: torch.tensor(it) for name, it in weights.items()}
    play.step(Network(policy), Network(value), *torch.ones(2))
    lines = play._dealer._lines[0]
    assert len(set(lines.betting.other.flatten().tolist())) > 1
    for row, ranges in enumerate(lines.ranges.numpy()):
        ended, state, reach = lines.betting.at((row, 0)), hunl.State(), np.ones((2, 1326))
        actions = [hunl.CALL] * int(ended.checked) + [None] * int(ended.raises) + [hunl.CALL]
        for action in actions:
            size = (
                ended.first
                if state.stake == 100
                else (1.25, 0.8)[sum(it > 1 for it in state.history[0]) > 1]
            )
            action = action or state.raise_to(float(size))
            policy = agent.policy(state)
            reach[state.player] *= policy.probs[:, policy.actions.index(action)] + 1e-4
            state = state.apply(action)
        assert state.stake == pytest.approx(100 * ended.other, abs=2)
        assert np.abs(ranges - reach / reach.sum(1, keepdims=True)).sum(1).max() < 0.15


def test_a_run_repeats_grows_and_keeps_its_weights(tmp_path):
    first, _, metadata = train(tmp_path / "a", 4, workers=2)
    again = train(tmp_path / "b", 4, workers=2)[0]
    assert all((first[name] == again[name]).all() for name in first)
    assert metadata["spent"]["streets"] == 4 * 2 * 2
    grown, _, metadata = train(tmp_path / "a", 9)
    assert (metadata["spent"]["steps"], metadata["spent"]["streets"]) == (9, 16 + 5 * 2)
    assert not (grown["head.weight"] == first["head.weight"]).all()
    assert train(tmp_path / "a", 5)[2] == metadata
    with pytest.raises(FolderTakenError, match="other settings"):
        train(tmp_path / "a", 12, seed=2)
    (tmp_path / "a" / "resume" / "state.safetensors").unlink()
    with pytest.raises(FolderTakenError, match="cannot go on"):
        train(tmp_path / "a", 12)


def test_the_command_trains_by_the_clock_and_logs_the_attack(tmp_path):
    words = ["train", "self-taught", "--out", tmp_path, "--game", "preflop", "--workers", "1"]
    assert run_hunl(*words, "--minutes", "0.002", "--checkpoints", "2", "--attack-deals", "2") == 0
    assert read_policy(tmp_path / FILE_NAME)[2]["spent"]["seconds"] >= 0.12
    assert json.loads((tmp_path / "training.json").read_text())["agent"] == "self-taught"
    folders = {it.parent for it in (tmp_path / "tensorboard").rglob("events.*")}
    found = [EventAccumulator(str(folder)).Reload().Tags() for folder in folders]
    tags = " ".join(tag for it in found for tag in it["tensors"] + it["scalars"])
    assert "attack" in tags
    assert "losses/value" in tags


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--minutes 0", "above 0"),
        ("--minutes nan", "above 0"),
        ("--steps 0", "1 or more"),
        ("--preset huge", "small and large"),
        ("--device cuda:99", "no device"),
        ("--stacks 1bb", "2 big blinds"),
    ],
)
def test_bad_flags_are_refused_before_a_folder_is_made(tmp_path, capsys, flags, cause):
    assert run_hunl("train", "self-taught", "--out", tmp_path / "run", *flags.split()) != 0
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "run").exists()
