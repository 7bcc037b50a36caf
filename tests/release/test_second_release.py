"""What release 0.2.0 wrote must open, report and go on."""

import json
import shutil
from pathlib import Path

import pytest

import hunl
from tests.cli.in_process import run_hunl
from tests.release import second_release as stored
from tests.release.reference_policies import CLOSE, distances, sampled
from tests.release.stored_runs import assert_keeps, figures, logs, rows

pytestmark = pytest.mark.filterwarnings("ignore:.*too narrow")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch, no_pictures):
    shutil.copytree(stored.FIXTURES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def read(path):
    return json.loads(Path(path).read_text())


@pytest.mark.parametrize("name", stored.HANDS)
def test_a_run_reports_all_that_it_held(name):
    hunl.report(f"runs/{name}", out="out")
    old, new = read(f"runs/{name}/results.json"), read("out/results.json")
    for key in ("matches", "lbr", "bounds", "differences", "groups"):
        for was, row in zip(old[key], new[key], strict=True):
            assert_keeps(was, row)
    assert old["matches"] or old["lbr"]
    for player, counted in old["players"].items():
        assert new["players"][player]["counts"].items() >= counted["counts"].items()


def test_an_attack_reports_its_result_its_leaks_and_its_spots():
    report, old = hunl.report("runs/attack", out="out"), read("runs/attack/results.json")
    new = read("out/results.json")
    for key, kept in (
        ("attacks", ("agent", "attack", "mbb", "deals", "leaves", "version", "attack_version")),
        ("leaks", ("street", "seat", "mbb")),
        ("spots", ("description", "betting", "board", "mbb")),
    ):
        assert [[row[column] for column in kept] for row in new[key]] == [
            [row[column] for column in kept] for row in old[key]
        ]
    assert len(report.attacks[0].grids) == len(old["spots"]) > 0


@pytest.mark.parametrize("name", ["exploit", "spot"])
def test_exact_figures_report_as_they_were(name):
    hunl.report(f"runs/{name}", out="out")
    old = read(f"runs/{name}/exploitability.json")["results"]
    new = read("out/results.json")["exploitability"]
    assert all(row.items() >= was.items() for was, row in zip(old, new, strict=True))


@pytest.mark.parametrize("name", ["lbr", "sweep"])
def test_a_run_goes_on_to_what_an_unbroken_one_gives(name):
    for out in (f"runs/{name}", "unbroken"):
        assert run_hunl(*stored.run_command(name, out, more_hands=4)) == 0
    assert {row["hands"] for row in rows(f"runs/{name}")} == {stored.HANDS[name] + 4}
    assert figures(rows(f"runs/{name}")) == pytest.approx(figures(rows("unbroken")), rel=1e-4)
    assert logs(f"runs/{name}") == logs("unbroken")


def test_every_log_replays():
    found = [hunl.replay(log) for log in Path("runs").rglob("hands/*")]
    assert [(log.hands, len(log.mismatches)) for log in found] == [(8, 0)] * 5


def test_learning_curves_open_with_their_figures():
    logged, curves = read("curves/figures.json"), hunl.report("curves/ppo").curves
    assert {curve.tag for curve in curves} == logged["0 500"].keys()
    for curve in curves:
        means = [
            sum(logged[f"{seed} {step:.0f}"][curve.tag] for seed in stored.SEEDS) / 2
            for step in curve.steps
        ]
        assert (curve.group, curve.seeds, curve.steps.tolist()) == ("ppo", 2, sorted(stored.STEPS))
        assert "10 big blinds" in curve.rows()[0]["game"]
        assert curve.mbb == pytest.approx(means, rel=1e-5)


def test_a_learning_curve_goes_on():
    stored.log_step(0, 750, "curves/ppo/0")
    curves = hunl.report("curves/ppo/0").curves
    played = [curve.steps.tolist() for curve in curves if curve.tag != "exploitability/exact"]
    assert played == [[500, 750, 1000, 1500]] * 2
    # The release did not log a best response's bets, so its figures make a curve of their own.
    assert [curve.steps.tolist() for curve in curves[2:]] == [[500, 1000, 1500], [750]]


@pytest.mark.parametrize("agent", stored.TRAINED)
def test_a_training_folder_plays_as_in_the_release(agent):
    found = [sampled(*answer) for answer in stored.policies(agent, f"training/{agent}")]
    assert max(distances("training/policies.npz", agent, found)) < CLOSE


@pytest.mark.parametrize("agent", stored.TRAINED)
def test_the_command_of_a_finished_training_keeps_its_weights(agent):
    def weights():
        return {path: path.read_bytes() for path in Path("training", agent).glob("*.safetensors")}

    before = weights()
    assert run_hunl(*stored.train_command(agent, f"training/{agent}")) == 0
    assert weights() == before != {}


@pytest.mark.parametrize(("agent", "done"), [("blueprint", 2000), ("deep-cfr", 1)])
def test_training_goes_on_from_its_last_iteration(agent, done, capsys):
    command = stored.train_command(agent, f"training/{agent}")
    command[command.index("--iterations") + 1] = 2 * done
    assert run_hunl(*command) == 0
    assert f"{done:,} of {2 * done:,} iterations are done" in capsys.readouterr().err
    assert Path(f"training/{agent}/checkpoints/{2 * done}.safetensors").exists()


@pytest.mark.parametrize(("release", "goes_on"), [("0.2.0", True), ("0.3.0", False)])
def test_the_version_that_it_gave_a_users_own_weights_does_not_stop_their_run(release, goes_on):
    words = "match mine=blueprint,weights=training/blueprint always-fold --stacks 1000 --workers 1"
    assert run_hunl(*words.split(), "--out", "run", "--hands", 2) == 0
    settings = read("run/settings.json")
    settings["hunl"]["version"], settings["versions"]["mine"] = release, 99
    Path("run/settings.json").write_text(json.dumps(settings))
    assert (run_hunl(*words.split(), "--out", "run", "--hands", 4) == 0) == goes_on
