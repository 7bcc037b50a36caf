"""Runs under faults: changed files, a changed current folder, Ctrl-C and failed writes."""

import json
import shutil
from pathlib import Path

import pytest

import hunl
from hunl.agents.loading import agent_files
from hunl.evaluation.runs.folder import RunFolder
from tests.cli.in_process import run_hunl
from tests.runtime.full_disk import files_of_at_most

QUICK = {"workers": 1, "game": "nlfh", "hands": 4}
BOT = """
import os, hunl
def make(folder=None, go_to=None):
    if go_to:
        os.chdir(go_to)
    return hunl.make_agent("random")
"""

pytestmark = pytest.mark.filterwarnings("ignore:.*too narrow")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(RunFolder, "write_pictures", lambda *_: None)  # slow
    Path("bot.py").write_text(BOT)
    Path("nets/deep/er").mkdir(parents=True)


def test_a_changed_file_in_a_subfolder_makes_another_agent():
    def play(out):
        hunl.lbr({"mine": "bot.py:make,folder=nets"}, ["fc"], out=out, **QUICK)

    Path("nets/deep/er/weights").write_text("1")
    play("a")
    Path("nets/deep/er/weights").write_text("2")
    with pytest.raises(ValueError, match="folder/deep/er/weights was"):
        play("a")
    play("b")
    with pytest.warns(UserWarning, match="same result"):
        assert hunl.report(["a", "b"]).agents == ["mine (a)", "mine (b)"]


def test_an_option_may_name_the_folder_that_holds_the_run_or_a_huge_one(monkeypatch):
    Path("nets/deep/loop").symlink_to(Path("nets").absolute())
    for hands in (4, 8):
        options = {**QUICK, "hands": hands, "out": "runs/a"}
        assert hunl.match("bot.py:make,folder=.", "always-call", **options).hands == hands
    monkeypatch.setattr(agent_files, "_MOST_IN_SUBFOLDERS", 2)
    with pytest.warns(UserWarning, match="not noticed"):
        assert agent_files.agent_files("bot.py:make,folder=.").keys() == {"bot.py", "folder/bot.py"}
    options["out"] = "runs/huge"
    with pytest.warns(UserWarning, match="cannot be resumed"):
        hunl.match("bot.py:make,folder=.", "always-call", **options)
    with pytest.warns(UserWarning, match="not noticed"), pytest.raises(ValueError, match="unread"):
        hunl.match("bot.py:make,folder=.", "always-call", **options)


def test_an_agent_that_changes_folder_as_it_loads_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"'bot\.py:make' changes the current folder"):
        hunl.match("bot.py:make,go_to=nets", "bot.py:make", out="run", **QUICK)
    assert Path.cwd() == tmp_path
    assert not list(tmp_path.rglob("run"))


def test_the_run_stays_in_place_when_an_agent_object_changes_folder_in_play(tmp_path, monkeypatch):
    class Wanderer(hunl.Agent):
        def policy(self, state):
            monkeypatch.chdir(tmp_path / "nets")
            return hunl.make_agent("always-call").policy(state)

    hunl.match(Wanderer(), "random", out="run", **QUICK)
    assert hunl.report(tmp_path / "run").matches[0].hands == 4
    assert not (tmp_path / "nets" / "run").exists()


def test_ctrl_c_while_the_chart_is_drawn_leaves_only_the_pictures_to_do(monkeypatch):
    drawn = []

    def draw(folder, *_):
        drawn.append(folder.path)
        if len(drawn) == 1:
            raise KeyboardInterrupt

    monkeypatch.setattr(RunFolder, "write_pictures", draw)
    line = "match random always-call --game nlfh --hands 4 --workers 1"
    assert [run_hunl(*line.split()) for _ in range(2)] == [130, 0]
    (folder,) = Path("runs").iterdir()
    assert [path.resolve() for path in drawn] == [folder.resolve()] * 2
    assert json.loads((folder / "settings.json").read_text())["finished"]


@pytest.mark.parametrize(
    ("size", "file"), [(100, "settings.json"), (20_000, "01.safetensors"), (40_000, ".log")]
)
def test_a_failed_write_names_its_file_and_the_run_resumes(size, file):
    def play(out, hands=1000):
        options = {**QUICK, "hands": hands, "estimator": "chips", "out": out}
        return hunl.match("random", "always-call", **options)

    hands = 1000 if file == ".log" else 8
    whole = play("whole", hands)
    message = f"cannot write .*run/.*{file}: File too large.*the same command resumes"
    with files_of_at_most(size), pytest.raises(OSError, match=message):
        play("run", hands)
    assert not list(Path("run").rglob(".partial*"))
    assert play("run", hands).pair_mbb.tolist() == whole.pair_mbb.tolist()
    resumed, unbroken = (next(Path(out).glob("hands/*")).read_text() for out in ("run", "whole"))
    assert resumed == unbroken


@pytest.mark.parametrize("name", [b"tuned", b"stacks", b"crc32"])
def test_a_changed_name_in_released_weights_is_refused(name):
    shipped = Path(__file__).parents[1] / "release/fixtures/training/deep-cfr-stopped"
    copy = Path(shutil.copy(shipped / "deep-cfr.safetensors", "nets"))
    copy.write_bytes((b"x" + name[1:]).join(copy.read_bytes().rsplit(name, 1)))
    with pytest.raises(ValueError, match=r"deep-cfr\.safetensors is damaged"):
        hunl.make_agent(f"deep-cfr,weights={copy}")
