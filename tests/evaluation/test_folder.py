import csv
import itertools
import json
import re
from types import SimpleNamespace

import markdown
import pytest
from PIL import Image
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import hunl
from hunl.evaluation.runs.folder import RunFolder
from hunl.histories.replay import replay

ODD = "=a|b_$\\x{1}$ <i>&\n../[c](d):#"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    agents = {"always-fold": "always-fold", "equity": "equity", ODD: "random"}
    options = {"hands": 40, "seed": 7, "workers": 1, "quote": True}
    return folder, hunl.tournament(agents, ["fc", "fcpa"], out=folder, **options)


def events(folder):
    return EventAccumulator(str(folder)).Reload()


def test_json_and_csv_hold_the_results(run):
    folder, report = run
    settings, results = (
        json.loads((folder / f"{name}.json").read_text()) for name in ("settings", "results")
    )
    assert (settings["format"], settings["seed"], settings["agents"][ODD]) == (3, 7, "random")
    assert results["format"] == 2
    for name, rows in (("matches", report.matches), ("lbr", report.lbr)):
        with (folder / f"{name}.csv").open(newline="") as file:
            table = list(csv.DictReader(file))
        assert [float(row["mbb"]) for row in table] == pytest.approx(
            [row.mbb for row in rows], abs=1e-6
        )
        assert [row["ci95"] for row in results[name]] == pytest.approx(
            [row.ci95 for row in rows], abs=1e-6
        )
    assert table[-1]["agent"] == "'" + ODD
    assert results["bounds"][0] == {"agent": "always-fold", "mbb": 750, "low": 750, "high": 750}


def test_every_log_replays(run):
    logs = sorted((run[0] / "hands").iterdir())
    assert len(logs) == 9
    assert all((replay(log).hands, replay(log).mismatches) == (40, []) for log in logs)
    assert ODD in replay(logs[-1]).players


def test_names_stay_text_in_markdown_and_latex(run):
    html = markdown.markdown((run[0] / "lbr.md").read_text(), extensions=["tables"])
    assert "<i>" not in html
    assert "<a " not in html
    assert html.count("<td") == 4 * (3 * 2 + 6)
    assert "DeepStack (quoted)" in html
    latex = (run[0] / "lbr.tex").read_text()
    assert r"=a\textbar{}b\_\$\textbackslash{}x\{1\}\$ \textless{}i\textgreater{}\&" in latex
    assert r"always-fold & 250 & 750 & 750 \\" in latex
    assert r"\scriptsize $\pm$ 0 & \scriptsize {[}750, 750] \\" in latex


def test_the_matrix_shows_each_match_from_both_sides(run):
    lines = re.sub(" +", " ", (run[0] / "matches.md").read_text()).splitlines()
    won = round(run[1].matches[0].mbb)
    assert won < 0
    assert any(line.startswith(f"| always-fold | | {won} ±") for line in lines)
    assert any(line.startswith(f"| equity | {-won} ±") for line in lines)


def test_agents_overlay_in_tensorboard(run):
    folder, report = run
    runs = {path.name: events(path) for path in folder.glob("tensorboard/*/")}
    assert len(runs) == 3
    assert all("lbr/fcpa" in run.Tags()["scalars"] for run in runs.values())
    row = report.lbr[3]
    last, low = (runs["equity"].Scalars(tag)[-1] for tag in ("lbr/fcpa", "interval/lbr/fcpa/low"))
    assert (last.step, last.value, low.value) == pytest.approx(
        (40, row.mbb, row.mbb - row.ci95), rel=1e-5
    )
    assert runs["equity"].Scalars("versus/always-fold")[-1].value == pytest.approx(
        -report.matches[0].mbb
    )
    assert {point.value for point in runs["always-fold"].Scalars("actions_by_street/raise")} == {0}
    shared = events(folder / "tensorboard").Tags()
    assert shared["images"] == ["0_comparison/head_to_head", "0_comparison/responses"]
    assert min(tag for run in runs.values() for tag in run.Tags()["scalars"]) > shared["images"][-1]
    assert max(map(len, runs)) <= 24
    assert {"tables/matches", "tables/lbr"} <= set(shared["tensors"])
    for kind, start in (("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")):
        assert (folder / "charts" / f"responses.{kind}").read_bytes().startswith(start)
    assert Image.open(folder / "chart.png").format == "PNG"


def test_a_used_folder_is_never_overwritten(run):
    before = (run[0] / "settings.json").read_text()
    with pytest.raises(ValueError, match="other settings"):
        hunl.match("random", "equity", hands=2, out=run[0])
    assert (run[0] / "settings.json").read_text() == before


def test_long_names_and_other_scripts_stay_distinct_and_legible(tmp_path, recwarn):
    tail = "-with-a-long-name-that-ends-like-the-other"
    names = [f"ppo{tail}", f"dqn{tail}", "模型", "对手"]
    options = {"game": "preflop", "hands": 4, "estimator": "chips", "workers": 1}
    hunl.lbr(dict.fromkeys(names, "always-fold"), ["fc"], out=tmp_path, **options)
    labels = re.findall("<!-- (.*?) -->", (tmp_path / "charts/responses.svg").read_text())
    runs = [path.name for path in tmp_path.glob("tensorboard/*/")]
    for shown, foreign in ((labels, ("MoXing", "DuiShou")), (runs, names[2:])):
        for start in ("ppo…", "dqn…", *foreign):
            assert sum(text.startswith(start) for text in shown) == 1
    assert not [warning for warning in recwarn if "Glyph" in str(warning.message)]


def test_the_tables_of_many_agents_are_not_written_after_each(tmp_path, monkeypatch, no_pictures):
    """They compare every two agents. On this clock, writing them takes as long as a batch."""
    clock, sizes, write = itertools.count(), [], RunFolder.write_tables
    monkeypatch.setattr("hunl.runtime.throttle.time", SimpleNamespace(monotonic=clock.__next__))
    monkeypatch.setattr(
        RunFolder, "write_tables", lambda *given: (sizes.append(len(given[1].lbr)), write(*given))
    )
    agents = {f"agent {number}": "always-fold" for number in range(24)}
    hunl.lbr(agents, ["fc"], game="preflop", hands=2, estimator="chips", workers=1, out=tmp_path)
    assert (sizes[0], sizes[-1]) == (1, 24)
    assert 2 < len(sizes) < 8
