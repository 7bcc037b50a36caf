import json

import pytest
import typer
from typer.testing import CliRunner

from hunl import Game
from hunl.cli.replay import replay
from hunl.game.description import game_as_json
from hunl.histories.acpc import format_header
from tests.histories.samples import GAME, LOG, SMALL_BLIND_FIRST, changed, phh_hand

LIMIT_HAND = "STATE:0:rrf:AsAd|KsKd:200|-200:ann|bob\n"
FOLD = ["d dh p1 ????", "d dh p2 ????", "p2 f"]


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    app = typer.Typer()
    app.command()(replay)

    def run(text, *flags):
        (tmp_path / "match.log").write_text(text, encoding="utf-8")
        return CliRunner().invoke(app, ["match.log", *flags], catch_exceptions=False)

    return run


def test_a_clean_log_prints_its_totals_winner_first(run):
    result = run(LOG)
    assert result.exit_code == 0
    assert result.stdout.splitlines() == [
        "hands: 3, mismatches: 0",
        "      +20250  bob",
        "      -20250  ann",
        "game: no-limit hold'em, stacks of 200 big blinds (assumed)",
    ]


def test_mismatches_come_with_their_lines_and_exit_code_1(run):
    result = run(changed(LOG, "50|-50", "5|-5"))
    assert result.exit_code == 1
    assert "match.log:4: the payoffs are 50|-50, not '5|-5'\n" in result.stdout


def test_json_is_alone_on_stdout(run):
    result = run(changed(LOG, "50|-50", "5|-5"), "--json")
    players = {"ann": -20250, "bob": 20250}
    totals = {"hands": 3, "mismatches": 1, "skipped": 0, "players": players, "rake": 0}
    game = {**game_as_json(Game()), "stack_range": [20000, 20000], "hands": 3}
    assert json.loads(result.stdout) == {**totals, "games": [game], "assumed_game": True}
    assert result.exit_code == 1
    assert "match.log:4:" in result.stderr


def test_a_cash_session_gives_its_skips_cents_rake_and_games(run):
    cents = {"blinds_or_straddles": [0.25, 0.5], "min_bet": 0.5}
    hands = [
        phh_hand(FOLD, **cents, starting_stacks=[20.25, 50], winnings=[0.45, 0]),
        *[phh_hand(FOLD, antes=[ante, ante]) for ante in (1, 2)],
        phh_hand(FOLD, **cents, starting_stacks="[inf, 150]"),
        phh_hand(FOLD),
    ]
    text = "".join(f"[[hand]]\n{hand}" for hand in hands)
    result = run(text)
    assert result.exit_code == 0
    assert result.stdout.splitlines() == [
        "match.log:12: skipped 2 hands, the first of them here: "
        "antes must be 0, as we play without antes",
        "hands: 3, mismatches: 0, skipped: 2",
        "        +5.5  ann",
        "        -5.5  bob",
        "rake: 0.05, which is not taken off these totals",
        "game: no-limit hold'em, blinds 0.25/0.5, stacks of 40.5 to 300 big blinds "
        "and unknown stacks (2 hands)",
        "game: no-limit hold'em, blinds 5/10, stacks of 100 big blinds (1 hand)",
    ]
    totals = json.loads(run(text, "--json").stdout)
    assert (totals["skipped"], totals["rake"], totals["players"]["ann"]) == (2, 0.05, 5.5)
    assert [(game["blinds"], game["stacks"], game["stack_range"]) for game in totals["games"]] == [
        ([0.5, 0.25], None, [20.25, 150]),
        ([10, 5], [1000, 1000], [1000, 1000]),
    ]


def test_the_table_names_only_the_commonest_games(run):
    levels = [phh_hand(FOLD, blinds_or_straddles=[1, big], min_bet=big) for big in range(2, 15)]
    shown = run("".join(f"[[hand]]\n{hand}" for hand in levels)).stdout
    assert shown.count("game: ") == 10
    assert "other games: 3 hands" in shown


def test_a_game_file_may_seat_the_small_blind_first(run, tmp_path):
    (tmp_path / "other.game").write_text(SMALL_BLIND_FIRST)
    result = run("STATE:0:f:AsAd|KsKd:-50|50:ann|bob", "--game", "other.game", "--json")
    assert (result.exit_code, json.loads(result.stdout)["players"]["ann"]) == (0, -50)


def test_the_game_is_a_preset_or_a_file(run, tmp_path):
    (tmp_path / "limit.game").write_text(GAME)
    assert run(LIMIT_HAND, "--game", "hulh").exit_code == 0
    assert run(LIMIT_HAND, "--game", "limit.game").exit_code == 0


def test_an_assumed_game_is_pointed_out(run):
    assert "pass --game" in run(LIMIT_HAND).stdout
    assert "pass --game" not in run(LIMIT_HAND, "--game", "nlfh").stdout


def test_stacks_change_only_the_stacks_of_the_logs_own_game(run):
    text = format_header(Game.preset("fhp"), 0) + "STATE:0:rc/:AsAd|KsKd/2c7d9h:150|-150:ann|bob"
    assert run(text).exit_code == 1
    assert run(text, "--stacks", "1.5bb,900").exit_code == 0


@pytest.mark.parametrize(
    ("header", "flags", "chips"),
    [
        ("", [], 10_000),
        (format_header(Game(blinds=(10, 5)), 0), [], 1000),
        (format_header(Game(blinds=(10, 5)), 0), ["--game", "hunl"], 10_000),
    ],
    ids=["the standard game", "the log's game", "--game"],
)
def test_stacks_may_be_given_in_big_blinds(run, header, flags, chips):
    all_in = f"STATE:0:r{chips}c///:AsAd|KsKd/2c7d9h/3s/4c:{chips}|-{chips}:ann|bob"
    result = run(header + all_in, "--stacks", "100bb", "--json", *flags)
    assert result.exit_code == 0
    assert json.loads(result.stdout)["games"][0]["stacks"] == [chips, chips]


def test_big_blinds_are_those_of_each_phh_hand(run):
    levels = [phh_hand(FOLD, blinds_or_straddles=[1, big], min_bet=big) for big in (2, 6)]
    result = run("".join(f"[[hand]]\n{hand}" for hand in levels), "--stacks", "50bb,20bb", "--json")
    assert [game["stacks"] for game in json.loads(result.stdout)["games"]] == [
        [100, 40],
        [300, 120],
    ]


def test_a_big_blind_with_cents_takes_stacks_only_in_the_files_units(run):
    hand = phh_hand(FOLD, blinds_or_straddles=[0.25, 0.5], min_bet=0.5)
    assert "stacks of 100 big blinds" in run(hand, "--stacks", "50").stdout
    with pytest.raises(ValueError, match=r"whole chips, not 0\.5"):
        run(hand, "--stacks", "100bb")


def test_a_stack_of_nothing_is_refused(run):
    with pytest.raises(ValueError, match="stacks must be 2 whole numbers from 1"):
        run(phh_hand(FOLD), "--stacks", "0bb")


def test_names_stay_text(run):
    assert "  [bold]\\x1b[2J\n" in run(LOG.replace("ann", "[bold]\x1b[2J")).stdout


def test_mismatches_are_printed_before_the_file_ends(tmp_path, capsys):
    path = tmp_path / "match.log"
    path.write_text(changed(LOG, "50|-50", "5|-5") + "c" * 70_000)
    with pytest.raises(ValueError, match="line 6: longer than the limit"):
        replay(path)
    assert "match.log:4: the payoffs are" in capsys.readouterr().out
