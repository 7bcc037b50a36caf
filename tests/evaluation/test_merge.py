import json
import sys
from pathlib import Path

import pytest

import hunl
from hunl.evaluation import estimators
from hunl.evaluation.estimators import chips
from hunl.evaluation.runs.folder import RunFolder
from tests.cli.in_process import run_hunl

QUICK = {"workers": 1, "game": "nlfh", "hands": 12}
write_pictures = RunFolder.write_pictures


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(RunFolder, "write_pictures", lambda *_: None)  # slow


def test_separate_runs_merge_into_what_one_tournament_gives(capsys, monkeypatch):
    agents = ["random", "always-call", "always-raise"]
    whole = hunl.tournament(agents, ["fc"], out="whole", **QUICK)
    hunl.tournament(agents[:2], ["fc"], out="runs/a", **QUICK)
    hunl.match("always-call", "random", out="runs/b", **{**QUICK, "hands": 4})
    hunl.match("random", "always-raise", out="runs/c", **QUICK)
    hunl.match("always-call", "always-raise", out="runs/d", **QUICK)
    hunl.lbr("always-raise", ["fc"], out="runs/e", **QUICK)

    with monkeypatch.context() as patch:
        patch.setattr(RunFolder, "write_pictures", write_pictures)
        assert run_hunl("report", *sorted(Path("runs").iterdir())) == 0
    assert capsys.readouterr().out == hunl.format_report(whole) + "\n"
    (folder,) = Path("runs").glob("report-*")
    assert {"chart.png", "lbr.tex", "differences.csv"} <= {path.name for path in folder.iterdir()}

    assert run_hunl("report", *sorted(Path("runs").iterdir()), "--json", "--out", folder) == 0
    assert json.loads(capsys.readouterr().out)["differences"] == whole.as_dict()["differences"]


def test_a_run_of_an_estimator_that_this_hunl_lacks_is_reported(monkeypatch):
    monkeypatch.setitem(sys.modules, "hunl.evaluation.estimators.mine", chips)
    with monkeypatch.context() as patch:
        patch.setattr(estimators, "ESTIMATORS", ("mine",))
        hunl.match("random", "always-call", estimator="mine", out="run", **QUICK)
    assert "mine estimates" in hunl.format_report(hunl.report("run"))


@pytest.mark.parametrize(
    ("first", "second", "options"),
    [
        ("random,bets=1", "random,bets=2", {}),
        (hunl.make_agent("random"), hunl.make_agent("random"), {}),
        ("random", "random", {"seed": 1}),
        ("random", "random", {"estimator": "chips"}),
    ],
)
def test_one_name_for_two_things_gets_two_rows(first, second, options):
    (one,) = hunl.lbr({"mine": first}, ["fc"], out="a", **QUICK).lbr
    (two,) = hunl.lbr({"mine": second}, ["fc"], out="b", **QUICK, **options).lbr
    merged = hunl.report(["a", "b", "./a"])
    assert {row.agent: row.mbb for row in merged.lbr} == pytest.approx(
        {"mine (a)": one.mbb, "mine (b)": two.mbb}
    )
    assert len(merged.differences) == ("seed" not in options)
    shown = " ".join(hunl.format_report(merged).split())
    assert ("seed 0 or 1" in shown) == ("seed" in options)
    assert ("AIVAT estimates or chips won" in shown) == ("estimator" in options)


def test_an_unfinished_run_gives_its_finished_cells():
    def fails(state, hand, rng):
        raise RuntimeError

    with pytest.raises(hunl.AgentError):
        hunl.lbr({"ok": "random", "bad": hunl.BotAgent(fails)}, ["fc"], out="a", **QUICK)
    with pytest.warns(UserWarning, match="a is unfinished"):
        assert hunl.report("a").agents == ["ok"]


def test_what_cannot_be_merged_is_refused():
    hunl.match("random", "always-call", out="a", **QUICK)
    hunl.match("random", "always-call", out="b", **{**QUICK, "game": "fhp"})
    for runs, out, message in [
        (["a", "b"], None, "different games"),
        (["a", "nothing"], None, "'nothing' is not a run folder"),
        (["a/results.json"], None, "is not a run folder"),
        ([], None, "no run"),
        (["a"], "b", "never overwrites"),
        (["a"], "a", "never overwrites"),
    ]:
        with pytest.raises(ValueError, match=message):
            hunl.report(runs, out=out)
    Path("a/checkpoints/01.safetensors").unlink()
    with pytest.raises(ValueError, match=r"01\.safetensors is missing"):
        hunl.report("a")


def test_runs_are_found_below_a_folder():
    for method in ("ppo", "dqn"):
        hunl.lbr(f"{method}/0=always-fold", ["fc"], out=f"runs/{method}/0", **QUICK)
    assert hunl.report("runs").agents == ["dqn/0", "ppo/0"]


@pytest.mark.parametrize(
    ("key", "method"),
    [("attack", "the attack"), ("lbr", "LBR"), ("estimator", "the estimator aivat")],
)
def test_two_versions_of_a_method_share_no_table(key, method):
    for name in "ab":
        options = {"game": "preflop", "hands": 2, "attack": True, "deals": 2, "workers": 1}
        hunl.tournament([f"{name}=always-fold", "always-call"], ["fc"], out=name, **options)
    settings = json.loads(Path("b/settings.json").read_text())
    settings[f"{key}_version"] += 1
    Path("b/settings.json").write_text(json.dumps(settings))
    with pytest.raises(ValueError, match=f"a and b used different versions of {method}"):
        hunl.report(["a", "b"])


def test_a_seed_with_two_results_is_refused_unless_its_whole_group_has_two():
    both = ["p/0=always-fold", "p/1=always-fold"]
    for out, agents, seed in (("a", both, 0), ("b", both, 1), ("c", both[0], 1)):
        hunl.lbr(agents, ["fc"], out=out, seed=seed, **QUICK)
    groups = hunl.report(["a", "b"]).groups
    assert [(row.group, row.seeds) for row in groups] == [("p (a)", 2), ("p (b)", 2)]
    with pytest.raises(ValueError, match="the mean of p would lack p/0"):
        hunl.report(["a", "c"])
