"""The commands of docs/playing.md, which need a keyboard or a server."""

import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from hunl import State
from hunl.cli.main import app
from hunl.histories.replay import replay
from hunl.live.words import parse_action
from tests.histories.samples import GAME
from tests.live.stand_ins import HOST, SlumbotTable, dealer, slumbot_server

PAGE = (Path(__file__).parents[2] / "docs" / "playing.md").read_text("utf-8")
ANSWER = re.compile(r"(?<= > ).*")


def examples(command):
    """The arguments of each use of a command, with the output that the page shows."""
    found = re.findall(rf"^\$ hunl ({command} .*)\n((?:(?!\$|```).*\n)*)", PAGE, re.MULTILINE)
    assert found
    return [(shlex.split(line), shown) for line, shown in found]


def hunl(arguments, typed=None):
    result = CliRunner().invoke(app, arguments, typed, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def only_log():
    (path,) = Path("runs").glob("*/hands.log")
    report = replay(path)
    assert report.mismatches == []
    return report


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_no_command_is_left_out():
    assert set(re.findall(r"^\$ (\S+ \S+)", PAGE, re.MULTILINE)) == {
        f"hunl {command}" for command in ("play", "replay", "acpc", "slumbot")
    }


def test_the_session_and_its_replay_go_as_shown():
    for arguments, shown in examples("play") + examples("replay"):
        typed = "".join(answer + "\n" for answer in ANSWER.findall(shown))
        assert hunl(arguments, typed) == ANSWER.sub("", shown)


def test_every_listed_action_can_be_typed():
    listed = PAGE[PAGE.index("| `f`, `fold`") : PAGE.index("| `why` |")]
    words = [
        word for row in listed.splitlines() for word in re.findall("`(.*?)`", row.split("|")[1])
    ]
    state = State.from_acpc("c")
    assert len(words) > 20
    assert all(state.is_legal(parse_action(word, state)) for word in words)


@pytest.mark.parametrize("arguments", [arguments for arguments, _ in examples("acpc")])
def test_at_a_dealer(arguments):
    Path("holdem.limit.2p.reverse_blinds.game").write_text(GAME)
    wire = "C> VERSION:2.0.0\nS> MATCHSTATE:0:0::AsKd|\nS> MATCHSTATE:0:0:f:AsKd|"
    with dealer(wire) as (port, _):
        hunl([*arguments[:2], HOST, str(port), *arguments[4:]])
    assert only_log().players == {arguments[1]: 50, "opponent": -50}


def test_against_slumbot():
    ((arguments, _),) = examples("slumbot")
    table = SlumbotTable()
    with slumbot_server(table) as (url, _):
        hunl([*arguments, "--url", url])
    assert only_log().players["slumbot"] == -sum(table.winnings)
    assert len(table.winnings) == 10
