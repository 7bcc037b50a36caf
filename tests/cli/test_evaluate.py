import json
import subprocess
import sys
import time

import pytest

from hunl.evaluation.runs.folder import RunFolder
from tests.cli.in_process import run_hunl

ROW = {"agent", "hands", "mbb", "ci95", "raw_mbb", "raw_ci95", "seconds"}
CHATTY = """
import numpy as np, hunl, os
os.write(1, b"loading, as a C library would say")
class Bot(hunl.Agent):
    def __init__(self, total=1.0):
        self.total = total
    def policy(self, state):
        print("thinking")
        return hunl.Policy((hunl.CALL,), np.full((1326, 1), self.total if state.board else 1.0))
"""


@pytest.fixture
def hunl(tmp_path, monkeypatch, capfd):
    (tmp_path / "bot.py").write_text(CHATTY)
    (tmp_path / "agents").mkdir()  # as in a researcher's folder
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(RunFolder, "write_pictures", lambda *_: None)  # slow, and tested apart

    def run(line, own_process=False):
        if own_process:
            command = [sys.executable, "-m", "hunl", *line.split()]
            return subprocess.run(command, capture_output=True, text=True, check=False)
        return subprocess.CompletedProcess(line, run_hunl(*line.split()), *capfd.readouterr())

    return run


@pytest.mark.parametrize("workers", [1, 2])
def test_match_prints_json_alone(hunl, tmp_path, workers):
    line = f"match bot.py:Bot always-fold --hands 2 --stacks 900,500 --workers {workers} --json"
    done = hunl(line, own_process=workers > 1)
    (row,) = json.loads(done.stdout)["results"]
    assert row.keys() >= ROW | {"opponent"}
    assert (row["agent"], row["mbb"], row["ci95"]) == ("bot.py:Bot", 250, None)
    (settings,) = tmp_path.glob("runs/match-*/settings.json")
    assert json.loads(settings.read_text())["game"]["stacks"] == [900, 500]


def test_lbr_and_tournament_json(hunl):
    flags = "--setting fc --setting F,C,P --hands 10 --game hulh --workers 1 --json"
    rows = json.loads(hunl(f"lbr always-fold {flags}").stdout)["results"]
    assert [(row["setting"], row["mbb"]) for row in rows] == [("fc", 250), ("F,C,P", 750)]
    assert rows[0].keys() >= ROW
    both = json.loads(hunl(f"tournament always-fold mine=bot.py:Bot {flags}").stdout)
    assert [(row["opponent"], row["mbb"]) for row in both["matches"]] == [("mine", -250)]
    assert len(both["lbr"]) == 4


def test_tournament_prints_both_tables(hunl):
    shown = hunl("tournament always-fold always-call --hands 6 --workers 1 --quote").stdout
    for text in ("Head to head", "-250 ± 0", "750 [750, 750]", "DeepStack (quoted)", "seed 0"):
        assert text in shown


def test_without_out_the_same_command_goes_on_in_its_own_folder(hunl, tmp_path):
    def play(hands, flags=""):
        done = hunl(f"match bot.py:Bot always-fold --workers 1 --hands {hands} {flags}")
        assert done.returncode == 0
        return done.stderr.split()[-1], "Going on from" in done.stderr

    first, _ = play(4)
    assert play(8) == (first, True)
    settings = tmp_path / first / "settings.json"
    settings.write_text(settings.read_text().replace('"finished": true', '"finished": false'))
    assert play(8) == (first, True)
    again, other_seed = play(8), play(12, "--seed 1")
    (tmp_path / "bot.py").write_text(CHATTY + "# edited")
    others = [again, other_seed, play(12)]
    assert len({first, *(folder for folder, resumed in others if not resumed)}) == 4


def test_sigterm_keeps_the_finished_cells(tmp_path):
    line = "lbr always-call --setting C --setting 56bets --precision 50 --pilot 20 --out run"
    line += " --workers 1"
    with subprocess.Popen([sys.executable, "-m", "hunl", *line.split()], cwd=tmp_path) as job:
        while job.poll() is None and not (tmp_path / "run" / "lbr.tex").exists():
            time.sleep(0.1)
        job.terminate()
    assert job.returncode == 130
    assert len(json.loads((tmp_path / "run" / "results.json").read_text())["lbr"]) == 1
    assert (tmp_path / "run" / "chart.png").exists()


def test_agents_lists_options(hunl):
    assert "random,bets=0.5,1,2" in hunl("agents").stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("lbr bot.py:Bot,total=0.5 --workers 1", "sum to 0.5"),
        ("match random equity --game nope", "neither a file nor"),
        ("match random equity --stacks 20,000", "--stacks takes"),
        ("match random equity --out bot.py/run", "Not a directory"),
        ("match random equity --out .", "neither an empty folder nor a run of"),
        ("match random equity --cluster nowhere", "neither HOST:PORT nor a scheduler file"),
        ("match random equity --cluster 127.0.0.1:1 --workers 2", "one or the other"),
    ],
)
def test_errors_are_one_line_without_a_traceback(hunl, line, message):
    done = hunl(line)
    assert (done.returncode, done.stdout) == (1, "")
    assert message in done.stderr.splitlines()[-1]
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("match deepstack equity --game hulh", "only no-limit"),
        ("lbr full-cards --game fhp", "only no-limit"),
        ("tournament equity deep-cfr", "hunl train deep-cfr --game hunl"),
    ],
)
def test_a_game_that_an_agent_cannot_play_is_refused_before_any_work(hunl, tmp_path, line, cause):
    done = hunl(line)
    assert done.returncode == 1
    assert cause in done.stderr
    assert not (tmp_path / "runs").exists()
