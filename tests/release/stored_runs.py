"""The run folders that the first release wrote, and the commands that made them."""

import json
from pathlib import Path

from tests.cli.in_process import run_hunl

FIXTURES = Path(__file__).parent / "fixtures" / "runs"
BOT = "bot.py:Bot,folder=nets"
TRAINED = "runs/match-blueprint-always-call-c0c4c2-1"
LBR = "runs/lbr-bot-py-Bot-folder-nets-f145ba-1"
TOURNAMENT = "runs/tournament-always-call-random-5075b2-1"
PRECISE = "runs/match-random-always-call-b2ea5a-1"
KILLED = "runs/match-bot-py-Bot-folder-nets-random-6750d7-1"
MERGED = "runs/report-ea2615"  # by `hunl report TRAINED LBR`
COMMANDS = {
    TRAINED: ("match blueprint always-call", 24),
    LBR: (f"lbr {BOT} --setting fcpa", 24),
    TOURNAMENT: (
        "tournament always-call random --setting fc --estimator imaginary --stacks 10000 --seed 3",
        8,
    ),
    PRECISE: (
        "match random always-call --game nlfh --precision 100 --pilot 20 --estimator chips",
        30,
    ),
    KILLED: (f"match {BOT} random --seed 2", 60),
}
FINISHED = [TRAINED, LBR, TOURNAMENT, PRECISE]


def again(folder, *flags, more=0):
    command, hands = COMMANDS[folder]
    return run_hunl(*command.split(), "--hands", hands + more, "--workers", 1, *flags)


def rows(folder):
    content = json.loads(Path(folder, "results.json").read_text())
    return content["matches"] + content["lbr"]


def logs(folder):
    return {log.name: log.read_text() for log in Path(folder).glob("hands/*")}


def figures(found):
    return [row[key] for row in found for key in ("hands", "mbb", "ci95", "raw_mbb", "raw_ci95")]


def assert_keeps(old, new):
    """A report has a stored row's entries, but its intervals are today's, which allow for more."""
    for key, value in old.items():
        if key in ("ci95", "raw_ci95", "high"):
            assert new[key] >= value - 1e-5
        elif key == "low":
            assert new[key] <= value + 1e-5
        elif key != "caveat":
            assert new[key] == value
