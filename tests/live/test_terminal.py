import re
from pathlib import Path

import pytest

from hunl import CALL, parse_cards
from hunl.cli.live.play import play
from tests.live import bots


def holes():
    """Both hands of each logged hand, by position."""
    found = re.findall(r":(\w{4})\|(\w{4})", Path("out/hands.log").read_text())
    return [[sorted(parse_cards(hand), reverse=True) for hand in pair] for pair in found]


def shown(hand):
    return " ".join("23456789TJQKA"[card // 4] + "♣♦♥♠"[card % 4] for card in hand)


def test_seats_alternate_and_the_score_runs(run, logged):
    result = run(play, "always-fold", "--hands", 3, typed="pot\n\n\nfold\n\n")
    assert re.findall(r"you are the (\w+)", result.stdout) == ["small", "big", "small"]
    assert re.findall(r"Score: (\S+)", result.stdout) == ["+100", "+150", "+100"]
    assert logged() == (3, {"you": 100, "always-fold": -100})
    assert "you: +100 chips in 3 hands" in result.stdout


def test_the_agents_cards_show_only_at_a_showdown_or_on_request(run):
    result = run(play, "always-call", typed="why\nall in\n\nc\nc\nc\nc\n\nf\nwhy\nq\n")
    hands = result.stdout.split("\nHand ")[1:]
    for text, its_cards, moment in zip(
        hands,
        [pair[number % 2] for number, pair in enumerate(holes())],
        ["It shows", "It shows", "always-call held"],
        strict=True,
    ):
        before, _, after = text.partition(moment)
        assert not any(card in before for card in shown(its_cards).split())
        assert shown(its_cards) in after


def test_a_bot_sees_its_own_cards_and_the_board_so_far(run, logged):
    bots.SEEN.clear()
    run(play, "tests.live.bots:act", "--hands", 20, typed="c\n" * 500)
    assert logged()[0] == 20
    own = {tuple(pair[number % 2]) for number, pair in enumerate(holes())}
    assert own >= {hand for _, hand in bots.SEEN} > set()
    assert all(len(state.board) == (0, 3, 4, 5)[state.street] for state, _ in bots.SEEN)


def test_a_slip_is_asked_again(run, logged):
    result = run(play, "always-fold", typed="\nbanana\ncheck\n150\n?\n250\nq\n")
    for hint in ("not an action", "50 to call", "You can raise to 200-20,000", "the smallest or"):
        assert hint in result.stdout
    assert ":r250f:" in Path("out/hands.log").read_text()


@pytest.mark.parametrize("agent", ["always-call", "tests.live.bots:act,samples=1"])
def test_why_shows_the_range_and_changes_nothing(run, agent):
    def session(asking, out):
        hand = f"200\n{asking}"
        result = run(play, agent, "--hands", 2, "--out", out, typed=hand + f"c\n{asking}" * 30)
        return result.stdout, Path(out, "hands.log").read_text()

    text, log = session("why\nwhy 1\nwhy 99\n", "asked")
    assert log == session("", "silent")[1]
    assert all(
        phrase in text
        for phrase in ("its range", "Its range at the end", "how often", "numbered 1")
    )
    assert ("estimates" in text) == (agent != "always-call")


def test_ctrl_c_keeps_the_finished_hands(run, logged):
    bots.SCRIPT[:] = [CALL, 300, KeyboardInterrupt()]
    result = run(play, "bot=tests.live.bots:scripted", typed="a\n\npot\n")
    assert result.exit_code == 0
    assert logged()[0] == 1
    assert "in 1 hand; 1 unfinished" in result.stdout


def test_leaving_at_once_saves_nothing(run, tmp_path):
    assert "No hand was played" in run(play, "always-call", typed="").stdout
    assert list(tmp_path.iterdir()) == []


def test_names_stay_text_and_a_legacy_terminal_gets_letters(run):
    result = run(play, "[red]\x1b[2J=always-fold", typed="pot\n", charset="cp1252")
    assert "  [red]\\x1b[2J: fold" in result.stdout
    assert re.search(r"Your cards +\w[cdhs] \w[cdhs]\n", result.stdout)
