import gc
import json
import os
import signal
import subprocess
import sys
import tracemalloc
from pathlib import Path

import pytest

import hunl
from hunl.agents.loading.agent_files import agent_files
from hunl.evaluation.play.duplicate import Cell
from hunl.evaluation.play.entrant import Entrant
from hunl.evaluation.play.hand_record import HandRecord
from hunl.evaluation.runs.folder import RunFolder
from hunl.runtime.workers.pool import Pool

# At the ace of spades on the flop, once, it sends its process the signal that a file names.
BOT = """
import contextlib, os, pathlib, numpy as np, hunl
from strength import STRENGTH
class Bot(hunl.Agent):
    def policy(self, state):
        order = pathlib.Path("signal")
        if 51 in state.board and state.can_fold:
            with contextlib.suppress(FileNotFoundError):
                os.kill(os.getpid(), int(order.rename("sent").read_text()))
        other = hunl.FOLD if state.can_fold else state.raise_to(0.5)
        return hunl.Policy((hunl.CALL, other), np.column_stack([STRENGTH, 1 - STRENGTH]))
"""
STRENGTH = "import hunl\nSTRENGTH = hunl.HANDS.sum(axis=1) / {}"
AGENTS = ["always-call", "random", "bot.py:Bot"]
OPTIONS = {"settings": ["fc"], "hands": 60, "game": "nlfh", "workers": 1}


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    write_bot(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(RunFolder, "write_pictures", lambda *_: None)  # slow, and tested apart


def write_bot(folder):
    (folder / "bot.py").write_text(BOT)
    (folder / "strength.py").write_text(STRENGTH.format(102))


def outcome(folder):
    """All that a run leaves, but for how long it took."""
    results = json.loads(Path(folder, "results.json").read_text())
    for row in results["matches"] + results["lbr"]:
        del row["seconds"], row["core_seconds"]
    texts = [*Path(folder).glob("hands/*"), *Path(folder).glob("*.tex")]
    return results, {path.name: path.read_text() for path in texts}


def contents(folder):
    files = [path for path in Path(folder).rglob("*") if path.is_file() and path.name != ".lock"]
    return {path: path.read_bytes() for path in files}


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    write_bot(folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setattr(RunFolder, "write_pictures", lambda *_: None)
        hunl.tournament(AGENTS, out="run", **OPTIONS)
    return outcome(folder / "run")


def saved_hands(cell):
    return next(Path("run/hands").glob(f"0{cell}-*")).read_text().count("STATE")


def test_ctrl_c(unbroken):
    Path("signal").write_text(str(int(signal.SIGINT)))
    with pytest.raises(KeyboardInterrupt):
        hunl.tournament(AGENTS, out="run", **OPTIONS)
    assert 0 < saved_hands(3) < 60
    hunl.tournament(AGENTS, out="run", **OPTIONS)
    assert outcome("run") == unbroken


def test_kill_9_in_the_middle_of_a_write(unbroken):
    Path("signal").write_text(str(int(signal.SIGKILL)))
    script = f"""
import hunl, hunl.evaluation.runs.record as record
record.Throttled.do = lambda self, chore: chore.__name__ == "_save" and chore()
hunl.tournament({AGENTS}, out="run", **{OPTIONS})
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == -9
    assert 0 < saved_hands(3) < 60
    with next(Path("run/hands").glob("03-*")).open("a") as log:
        log.write("STATE:58:r300c/cc:As")
    Path("run/checkpoints/.partial-1").write_text("half")
    hunl.tournament(AGENTS, out="run", **OPTIONS)
    assert outcome("run") == unbroken
    assert not list(Path("run/checkpoints").glob(".*"))


def test_a_dead_worker(unbroken):
    Path("signal").write_text(str(int(signal.SIGKILL)))
    with pytest.warns(UserWarning, match="a worker died"):
        hunl.tournament(AGENTS, out="run", **{**OPTIONS, "workers": 2})
    assert outcome("run") == unbroken


def test_more_hands_extend_a_run_and_play_only_the_new_ones(unbroken, monkeypatch):
    hunl.tournament(AGENTS, out="run", **{**OPTIONS, "hands": 26})
    monkeypatch.setattr("hunl.evaluation.runs.record._MOST_CHECKED_SAMPLES", 1)
    dealt, draw = [], hunl.game.deal.Deal.draw
    monkeypatch.setattr("hunl.game.deal.Deal.draw", lambda rng: dealt.append(1) or draw(rng))
    hunl.tournament(AGENTS, out="run", **OPTIONS)
    assert outcome("run") == unbroken
    assert len(dealt) == 6 * (1 + 17)


def test_a_run_to_a_precision_resumes_with_its_pilot():
    options = {"precision": 1500, "pilot": 20, "game": "nlfh", "workers": 1}
    with pytest.warns(UserWarning, match="stops at 30"):
        hunl.match("bot.py:Bot", "always-call", hands=30, out="run", **options)
    for folder in ("run", "whole"):
        hunl.match("bot.py:Bot", "always-call", out=folder, **options)
    assert outcome("run") == outcome("whole")


def cut(name):
    return lambda: os.truncate(next(Path("run").glob(name)), 90)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 1}, "seed was 0 and is now 1"),
        ({"game": hunl.Game(stacks=900, streets=2)}, "game: stacks was"),
        ({"estimator": "chips"}, "estimator was"),
        ({"opponent": "random,bets=1"}, "agents was"),
        ({"hands": 4}, "already holds 10 hands"),
        (lambda: Path("strength.py").write_text(STRENGTH.format(103)), "strength.py was"),
        (lambda: Path("run/settings.json").unlink(), "neither an empty folder nor a run of"),
        (lambda: Path("run/settings.json").write_text('{"format": 9}'), "has format 9"),
        (lambda: Path("run/results.json").write_text('{"format": 2}'), "results.json is damaged"),
        (cut("settings.json"), "settings.json is damaged"),
        (cut("checkpoints/*"), "01.safetensors is damaged"),
        (cut("hands/*"), "has lost hands"),
    ],
)
def test_a_folder_of_other_settings_or_a_damaged_one_is_left_alone(change, message):
    options = {"opponent": "random", "hands": 10, "game": "nlfh", "workers": 1, "out": "run"}
    hunl.match("bot.py:Bot", **options)
    if callable(change):
        change()
    else:
        options |= change
    before = contents("run")
    with pytest.raises(ValueError, match=message):
        hunl.match("bot.py:Bot", **options)
    assert contents("run") == before


def test_an_agent_object_that_has_changed_is_noticed_by_its_play():
    options = {"game": "nlfh", "workers": 1, "out": "run"}
    hunl.match(hunl.make_agent("random,bets=1"), "always-call", hands=10, **options)
    with pytest.raises(ValueError, match="now come out otherwise"):
        hunl.match(hunl.make_agent("random,bets=2"), "always-call", hands=20, **options)
    longer = hunl.match(hunl.make_agent("random,bets=1"), "always-call", hands=20, **options)
    assert longer.hands == 20


def test_a_folder_in_use_is_refused():
    with RunFolder(Path("run")).claim({}), pytest.raises(ValueError, match="still going"):
        hunl.match("random", "always-call", hands=2, workers=1, out="run")


def test_an_agents_files_are_its_imports_and_the_paths_in_its_options():
    for name in ("paper/main.tex", "nets/turn.bin", "unused.py"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).touch()
    found = agent_files("lbr,target=[bot.py:Bot,weights=nets,level=3]")
    assert found.keys() == {"bot.py", "strength.py", "weights/turn.bin"}
    assert agent_files("deepstack,preset=paper,weights=nets").keys() == {"weights/turn.bin"}


def test_ten_times_the_hands_keep_only_a_few_bytes_more_for_each(monkeypatch):
    monkeypatch.setattr("hunl.evaluation.play.batches._LARGEST_BATCH", 4)
    cell = Cell(*map(Entrant.of, ["always-fold"] * 2), hunl.Game.preset("nlfh"), 0, "aivat")

    def peak(pairs):
        record = HandRecord(cell, Path(str(pairs), "checkpoint"), Path(str(pairs), "log"))
        Path(str(pairs)).mkdir()
        gc.freeze()  # so that collecting is quick
        tracemalloc.start()
        try:
            # Python keeps thousands of freed tuples for reuse, until a full collection.
            record.extend(pairs, Pool(), lambda batch: gc.collect())
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
            gc.unfreeze()

    peak(4)  # loads the kernels
    # A pair's two log lines alone would take 250 bytes, and its corrections 600.
    assert peak(400) - peak(40) < 360 * 100
