import json
import socket
from pathlib import Path

import pytest

from hunl import CALL, FOLD, AgentError, Game
from hunl.cli.live.acpc import acpc
from hunl.live.acpc import parse_message
from tests.game.fuzz import accepted
from tests.histories.samples import SMALL_BLIND_FIRST
from tests.live import bots
from tests.live.stand_ins import HOST, dealer

SCRIPTED = "me=tests.live.bots:scripted"
# We win 300, lose 20,000 and lose 50.
WIRE = """\
C> VERSION:2.0.0
S> # a comment
S> ; a command for a GUI
S> MATCHSTATE:0:0::AsKd|
S> MATCHSTATE:0:0:r300:AsKd|
C> MATCHSTATE:0:0:r300:AsKd|:c
S> MATCHSTATE:0:0:r300c/:AsKd|/2c7hKs
C> MATCHSTATE:0:0:r300c/:AsKd|/2c7hKs:r750
S> MATCHSTATE:0:0:r300c/r750:AsKd|/2c7hKs
S> MATCHSTATE:0:0:r300c/r750f:AsKd|/2c7hKs
S> MATCHSTATE:1:1::|QcQd
C> MATCHSTATE:1:1::|QcQd:r20000
S> MATCHSTATE:1:1:r20000:|QcQd
S> MATCHSTATE:1:1:r20000c///:AhAd|QcQd/2s7d9h/3c/4c
S> MATCHSTATE:1:9::|7c2d
C> MATCHSTATE:1:9::|7c2d:f
S> MATCHSTATE:1:9:f:|7c2d
"""
HELLO = "C> VERSION:2.0.0\n"


def sent_in(wire):
    return [line[3:] + "\r\n" for line in wire.splitlines() if line.startswith("C> ")]


def actions_in(wire):
    words = [line.strip().rpartition(":")[2] for line in sent_in(wire)[1:]]
    return [int(word[1:]) if word[0] == "r" else "fc".index(word) for word in words]


@pytest.fixture
def meet(run):
    def meet(wire, *flags, script=None, agent=SCRIPTED):
        bots.SCRIPT[:] = actions_in(wire) if script is None and agent == SCRIPTED else script or []
        with dealer(wire) as (port, heard):
            result = run(acpc, agent, HOST, port, *flags)
        return result, heard

    return meet


def test_a_match_is_answered_scored_and_logged(meet, logged):
    result, heard = meet(WIRE, "--json")
    assert heard == sent_in(WIRE)
    assert logged() == (3, {"me": -19750, "opponent": 19750})
    score = json.loads(result.stdout)
    assert (score["hands"], score["chips"], score["unfinished"]) == (3, -19750, 0)
    # Student's t for two degrees of freedom is 4.3027, and the chips' deviation is 11,620.5.
    assert score["mbb"] == pytest.approx(-197500 / 3)
    assert score["ci95"] == pytest.approx(4.3027 * 116205 / 3**0.5, rel=1e-4)


def test_a_dealer_that_seats_the_small_blind_first(meet, logged):
    Path("other.game").write_text(SMALL_BLIND_FIRST)
    wire = HELLO + "S> MATCHSTATE:0:0::7c2d|\nC> MATCHSTATE:0:0::7c2d|:f\nS> MATCHSTATE:0:0:f:7c2d|"
    result, heard = meet(wire, "--game", "other.game")
    assert heard == sent_in(wire)
    assert logged() == (1, {"me": -50, "opponent": 50})
    assert "Game: no-limit hold'em, stacks of 30 (BB) and 7 (SB) big blinds\n" in result.stdout


def test_the_real_dealers_traffic(meet, logged, reference_data):
    wire = (reference_data / "hands" / "dealer_wire.txt").read_text()
    assert meet(wire)[1] == sent_in(wire)
    assert logged() == (16, {"me": 21300, "opponent": -21300})


def test_a_limit_raise_has_no_amount(meet):
    wire = HELLO + "S> MATCHSTATE:1:0::|AsAd\nC> MATCHSTATE:1:0::|AsAd:r\n"
    wire += "S> MATCHSTATE:1:0:r:|AsAd\nS> MATCHSTATE:1:0:rf:|AsAd"
    result, heard = meet(wire, "--game", "hulh", "--json", agent="always-raise")
    assert heard == sent_in(wire)
    assert json.loads(result.stdout).items() >= {"chips": 100, "ci95": None}.items()


@pytest.mark.parametrize(("actions", "answer"), [(62, "r6400"), (63, "c")])
def test_no_raise_goes_over_the_dealers_64_actions(run, actions, answer):
    betting = "".join(f"r{200 + 100 * earlier}" for earlier in range(actions))
    message = (
        f"MATCHSTATE:0:0:{betting}:AsAd|" if actions % 2 else f"MATCHSTATE:1:0:{betting}:|AsAd"
    )
    with dealer(f"{HELLO}S> {message}\nC> ") as (port, heard), pytest.raises(ConnectionError):
        run(acpc, "always-raise,bet=0", HOST, port)
    assert heard[1] == f"{message}:{answer}\r\n"


def test_a_dealer_that_replaces_an_action_has_another_game(meet):
    with pytest.raises(ValueError, match=r"changed our action.*in hand 0.*--game"):
        meet(WIRE, script=[CALL, 700, 20000, FOLD])


def test_repeated_messages_are_answered_and_scored_once(meet, logged):
    lines = WIRE.splitlines(keepends=True)
    assert meet("".join(line * (1 + (line[0] == "S")) for line in lines))[1] == sent_in(WIRE)
    assert logged() == (3, {"me": -19750, "opponent": 19750})


def test_ctrl_c_keeps_the_finished_hands(meet, logged):
    result, _ = meet(WIRE, script=[CALL, 750, KeyboardInterrupt()])
    assert result.exit_code == 130
    assert "me: +300 chips in 1 hand; 1 unfinished" in result.stderr
    assert logged() == (1, {"me": 300, "opponent": -300})


def test_an_illegal_action_is_never_sent(run, logged):
    bots.SCRIPT[:] = [CALL, 750, 150]
    with dealer(WIRE) as (port, heard), pytest.raises(AgentError, match="raise to 150 is illegal"):
        run(acpc, SCRIPTED, HOST, port)
    assert "".join(heard) == "".join(sent_in(WIRE)[:3])
    assert logged()[0] == 1


@pytest.mark.parametrize(
    ("ending", "cause"),
    [
        ("", "hung up in the middle of hand 1"),
        ("S- MATCHSTATE:1:1:r2000", "cut short"),
        ("S> " + "c" * 70_000, "limit of 65,536"),
        ("S> MATCHSTATE:2:1::||AsKs", "not a heads-up MATCHSTATE"),
        ("S> MATCHSTATE:1:1:r400c///:AhAd|QcQd/2s7d9h/3c/4c", "Is --game the dealer's game"),
        ("S> MATCHSTATE:1:1:r20000c///:|QcQd/2s7d9h/3c/4c", "needs two hands"),
        ("S> MATCHSTATE:1:1:r20000:QcQd|", "position 1 needs two hole cards"),
        ("S> MATCHSTATE:1:1:r20000:|AcAd", "does not follow"),
        ("S> MATCHSTATE:0:2::AcAd|", "does not follow"),
    ],
    ids=range(9),
)
def test_a_broken_match_names_the_cause_and_keeps_its_hands(meet, logged, ending, cause):
    with pytest.raises((ValueError, ConnectionError), match=cause):
        meet(WIRE.partition("S> MATCHSTATE:1:1:r20000:")[0] + ending)
    assert logged() == (1, {"me": 300, "opponent": -300})


def test_a_silent_dealer_times_out(meet):
    with pytest.raises(TimeoutError, match=r"silent for 0\.05 s"):
        meet(HELLO * 2, "--timeout", "0.05", script=[])


def test_a_dealer_that_deals_nothing_is_an_error(meet):
    with pytest.raises(ConnectionError, match="before the first hand"):
        meet(HELLO)


def test_a_refused_connection_leaves_no_folder(run, tmp_path):
    with socket.socket() as idle:
        idle.bind((HOST, 0))
        with pytest.raises(ConnectionError, match=f"no connection to a dealer at {HOST}:"):
            run(acpc, "always-call", *idle.getsockname())
    assert list(tmp_path.iterdir()) == []


def test_fuzzed_messages_give_a_view_or_a_value_error():
    messages = [line[3:] for line in WIRE.splitlines() if line.startswith("S> M")]
    for _, view in accepted(lambda text: parse_message(text, Game()), messages):
        cards = [*view.hand, *view.state.board]
        assert len(set(cards)) == len(cards) in (2, 5, 6, 7)
