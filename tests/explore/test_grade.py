"""Grades, against blunders whose cost is known and against an exact solve."""

import json
import runpy
from pathlib import Path

import pytest

import hunl
from hunl.explore.grader import Grader
from tests.cli.in_process import run_hunl
from tests.histories import samples

# Ann folds the nuts in hand 2, and Bob calls with the worst hand that there is in hand 3.
LOG = """\
STATE:0:r300c/cr480f:2sTd|4h5d/5s8cAd:-300|300:ann|bob
STATE:1:f:6h9c|7c2h:50|-50:bob|ann
STATE:2:r300c/cr480c/cr816c/cr2448f:AhJh|KsKd/KhQh7c/Th/4d:-816|816:ann|bob
STATE:3:r300c/cc/cc/cr900c:3c2d|AsKd/KhQh7c/Th/5d:-900|900:bob|ann
"""
QUICK = {"effort": 0.2, "workers": 1}


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path = tmp_path_factory.mktemp("grade") / "match.log"
    path.write_text(LOG)
    return path


@pytest.fixture(scope="module")
def grades(log):
    return hunl.grade(log, **QUICK)


def test_planted_blunders_come_first_and_cost_what_the_rules_say(grades):
    first, second = (hand["worst"] for hand in grades.hands if hand["worst"]["street"] == "river")
    assert grades.hands[0]["worst"] == first
    assert (first["hand"], first["player"], first["action"]) == (2, "ann", "fold")
    assert (first["ev"]["fold"], first["ev"]["call 1,632"]) == pytest.approx((-816, 2448), abs=1)
    assert first["loss"] >= 816 + 2448 - 1
    assert (second["hand"], second["player"], second["action"]) == (3, "bob", "call 600")
    assert second["ev"]["fold"] - second["ev"]["call 600"] == pytest.approx(600, rel=0.1)


def test_every_decision_has_a_row_in_order_and_the_sums_agree(log, grades):
    assert [(row["hand"], row["player"], row["betting"]) for row in grades.decisions] == [
        (hand.number, hand.players[state.player], state.betting)
        for hand in hunl.read_hands(log)
        for state, _ in hand.decisions()
    ]
    assert {row["street"] for row in grades.decisions} == {"preflop", "flop", "turn", "river"}
    assert [row["loss"] for row in grades.decisions if row["hand"] == 1] == [
        pytest.approx(0, abs=5)
    ]
    for name, player in grades.players.items():
        loss = sum(row["loss"] for row in grades.decisions if row["player"] == name)
        assert (player["hands"], player["loss"]) == (4, pytest.approx(loss))
        spots = [row["mbb"] for row in grades.spots if row["player"] == name]
        for mbb in (player["mbb"], sum(player["streets"].values()), sum(spots)):
            assert mbb == pytest.approx(10 * loss / 4, abs=0.1)


def test_the_command_prints_the_same(log, grades, capsys):
    assert run_hunl("grade", log, "--effort", 0.2, "--json") == 0
    assert json.loads(capsys.readouterr().out)["decisions"] == grades.decisions
    worst = str(grades).partition("The worst hands")[2].split("\n")[4:6]
    assert worst[0].endswith("with AhJh, in hand 2 of match.log")
    assert worst[1].startswith("  river KhQh7cTh4d r300c/cr480c/cr816c/cr2448: chose fold; best is")


def test_on_the_river_grades_agree_with_an_exact_solve(log):
    benchmark = runpy.run_path(Path(__file__).parents[2] / "benchmarks" / "grades.py")
    losses = [*benchmark["river_errors"](hunl.read_hands(log)[3:])]
    assert len(losses) == 3
    assert max(exact for _, exact in losses) > 30
    assert [graded for graded, _ in losses] == pytest.approx([exact for _, exact in losses], abs=1)


def test_after_a_bet_that_sound_play_never_makes_the_range_is_still_strong():
    """Against any two cards, K9o would gain 3,000 chips by calling this all-in."""
    advice = Grader(0.5).advice(hunl.State.from_acpc("r20000"))[-1]
    calls = {hand: advice.chips[hunl.hand_index(hand), 1] for hand in ("AsAh", "Ks9h")}
    assert calls["AsAh"] > 12_000
    assert calls["Ks9h"] < -100


def test_amounts_are_in_the_files_units_and_unknown_cards_are_left_out(tmp_path):
    def graded(text):
        (tmp_path / "hand.phh").write_text(text.replace("_results = [-300, 300]", ""))
        return hunl.grade(tmp_path / "hand.phh", **QUICK)

    in_chips = samples.PHH.replace("2sTd", "????").replace("300',\n  'p1 f", "301',\n  'p1 f")
    in_dollars = in_chips.replace("[50, 100]", "[0.5, 1]").replace("= 100", "= 1")
    in_dollars = in_dollars.replace("20000", "200").replace("300'", "3'").replace("301", "3.01")
    chips, dollars = graded(in_chips), graded(in_dollars)
    assert (chips.ungraded, list(chips.players)) == (3, ["bob"])
    assert [row["action"] for row in dollars.decisions] == ["raise to 3", "bet 3.01"]
    assert 100 * dollars.players["bob"]["loss"] == pytest.approx(chips.players["bob"]["loss"], 0.01)
    assert dollars.players["bob"]["mbb"] == chips.players["bob"]["mbb"] > 0
    with pytest.raises(ValueError, match="no decision can be graded"):
        graded(samples.PHH.replace("5s8cAd", "??????"))
