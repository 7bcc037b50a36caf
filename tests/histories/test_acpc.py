import re

import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from hunl import Game, State
from hunl.game.rules import PRESET_NAMES
from hunl.histories.acpc import format_hand, format_header, format_score
from hunl.histories.replay import replay
from hunl.histories.report import ReplayReport
from tests.game.random_play import random_hands
from tests.histories.samples import LOG, changed

TOTALS = {"ann": -20250, "bob": 20250}
NAMES = st.text(st.characters(exclude_categories=()) | st.sampled_from(":|#% \r\n"))


def our_log(game, count, names=("ann", "bob")):
    """A log as a match writes it, and the chips of its first player."""
    lines, total = [], 0
    for number, (state, deal) in enumerate(random_hands(game, count)):
        seat = number % 2
        lines.append(format_hand(number, state, deal.hands, names[::-1] if seat else names))
        total += state.payoffs(deal.hands)[seat]
    return format_header(game, 0) + "\n".join(
        [*lines, format_score(names, (total, -total)), ""]
    ), total


@pytest.mark.parametrize(
    "game", [*map(Game.preset, PRESET_NAMES), Game((130, 80)), Game((900, 40), (2, 1), streets=3)]
)
def test_our_logs_replay_without_being_told_the_game(saved, game):
    text, total = our_log(game, 200)
    assert replay(saved(text)) == ReplayReport(200, [], {"ann": total, "bob": -total})


def test_lines_are_written_as_the_dealer_writes_them():
    state = State.from_acpc("r20000c", "9d7h2c3s4c")
    line = format_hand(1, state, ["AsAd", (47, 45)], ["bob", "ann"])
    assert line == "STATE:1:r20000c///:AsAd|KsKd/9d7h2c/3s/4c:20000|-20000:bob|ann"
    assert format_score(["ann", "bob"], [-5, 5]) == "SCORE:-5|5:ann|bob"
    with pytest.raises(ValueError, match="not ended"):
        format_hand(0, State(), ["AsAd", "KsKd"], ["bob", "ann"])


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(NAMES, min_size=2, max_size=2, unique=True))
@example(["my_bot.py:MyAgent,x=a|b #1\n", "%3A 名前\u2028\udcff"])
@example(["", "\ud83d\ude00"])
def test_any_names_survive_our_logs(saved, names):
    text, total = our_log(Game(), 2, names)
    assert len(text.splitlines()) == 4
    assert replay(saved(text)) == ReplayReport(2, [], {names[0]: total, names[1]: -total})


def test_self_play_under_one_name_adds_up_to_nothing(saved):
    assert replay(saved(our_log(Game(), 9, ("ann", "ann"))[0])) == ReplayReport(9, [], {"ann": 0})


@pytest.mark.parametrize("name", ["50%3A", "bot#2", "Ann Lee", "a.py:Bot", "Zoë"])
def test_foreign_names_are_untouched(saved, name):
    report = replay(saved(LOG.replace("ann", name)))
    assert (report.mismatches, report.players) == ([], {name: -20250, "bob": 20250})


def test_an_explicit_game_or_stacks_win_over_the_header(saved):
    path = saved(format_header(Game(500), 0) + LOG)
    assert [line for line, _ in replay(path).mismatches] == [3, 4]
    assert replay(path, Game()) == replay(path, stacks=20000) == ReplayReport(3, [], TOTALS)


def test_a_newer_format_is_refused(saved):
    header = changed(format_header(Game(), 0), "format 1", "format 2")
    with pytest.raises(ValueError, match=r"line 1: this log has format 2.*upgrade hunl"):
        replay(saved(header + LOG))


@pytest.mark.parametrize("stray", [b"\xe9", b"\0"])
def test_a_damaged_header_is_not_taken_for_a_comment(saved, stray):
    header = format_header(Game(500), 0).encode().replace(b"500", b"5" + stray, 1)
    with pytest.raises(ValueError, match="line 1: stack takes whole numbers"):
        replay(saved(header + LOG.encode()))


def test_a_log_that_stopped_before_its_first_hand_is_empty(saved):
    assert replay(saved(format_header(Game(), 0))) == ReplayReport()


def test_joined_logs_each_keep_their_game_and_score(saved):
    ours, total = our_log(Game.preset("fhp"), 10)
    unscored = ours[: ours.index("SCORE")]
    report = replay(saved(ours + unscored + "# name/game/hands/seed m g 3 0\n" + LOG + LOG))
    assert (report.hands, report.mismatches) == (26, [])
    assert report.players["ann"] == 2 * total - 2 * 20250


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("r300c/cr600f", "R300C/kb600F"),
        ("r20000c///", "r20000c"),
        ("2sTd|4h5d", "2♠ 10♦|4H 5D"),
        ("2sTd|4h5d", "|"),
        ("-300|300", "-300.000000|+300.000000"),
        ("STATE:0:", "state : 0 : "),
        ("# three", "; three"),
        ("SCORE:-20250|20250:ann|bob", "SCORE:20250|-20250:bob|ann"),
    ],
)
def test_other_spellings(saved, old, new):
    assert replay(saved(changed(LOG, old, new)), Game()) == ReplayReport(3, [], TOTALS)


@pytest.mark.parametrize(
    ("old", "new", "line", "cause", "anns_chips"),
    [
        ("r300c/", "r150c/", 2, "raise to 150 is illegal", -19950),
        ("cr600f", "cf", 2, "checking is free", -19950),
        ("cr600f", "cr600", 2, "not ended", -19950),
        ("2sTd", "2sXd", 2, "not a card", -19950),
        ("2sTd", "2s", 2, "two hands of two cards", -19950),
        ("2sTd", "2sAd", 2, "Ad appears twice", -19950),
        ("6h9c|Jc8h", "6h9c|Jc6h", 4, "6h appears twice", -20300),
        ("5s8cAd", "5s8c/Ad", 2, "a board is written", -19950),
        ("5s8cAd", "5s8cAd/Ac", 2, "too many", -19950),
        ("/3s/4c", "/3s", 3, "needs 5 board cards, not 4", -250),
        ("AsAd|KsKd", "AsAd|", 3, "two hands of two cards", -250),
        ("-300|300", "-600|600", 2, "payoffs are -300.300, not '-600.600'", -20250),
        ("-300|300", "-300|301", 2, "payoffs are", -20250),
        ("-300|300", "-300.5|300.5", 2, "payoffs are", -20250),
        ("-20250|20250", "-20250|20251", 5, "gives 'bob' 20251, .* add up to 20250", -20250),
        ("20250:ann|bob", "20250:ann|eve", 5, "gives 'eve' 20250, .* add up to 0", -20250),
        ("-20250|20250", "lots", 5, "expected SCORE", -20250),
        ("SCORE", "stray text\nSCORE", 5, "'stray text' is not a STATE line", -20250),
        ("SCORE", "STATE:3:r30\n#", 5, "expected STATE", -20250),
        ("SCORE", "STATE:3:f:|:0|0:a|b|c\n#", 5, "two names", -20250),
    ],
)
def test_one_fault_is_one_mismatch_on_its_line(saved, old, new, line, cause, anns_chips):
    report = replay(saved(changed(LOG, old, new)))
    (mismatch,) = report.mismatches
    assert mismatch.line == line
    assert re.search(cause, mismatch.message)
    assert report.players == {"ann": anns_chips, "bob": -anns_chips}


def test_the_replay_carries_on_after_each_fault(saved):
    text = changed(changed(LOG, "r300", "r30"), "50|-50", "5|-5").replace("20250", "1")
    assert [line for line, _ in replay(saved(text)).mismatches] == [2, 4, 5]
