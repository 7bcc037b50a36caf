"""Logs as the ACPC dealer writes them: its header, its `-a` flag, and its other games."""

import pytest

from hunl import Game, read_game, replay
from hunl.histories.acpc import format_header
from hunl.histories.gamedef import DEALERS_GAMES, format_game
from tests.histories.samples import LOG, PHH, SMALL_BLIND_FIRST, THREE_PLAYERS, changed

LIMIT = "holdem.limit.2p.reverse_blinds.game"
# With blinds of 5 and 10, and the fourth raise that only this game allows on the flop.
LIMIT_HAND = "STATE:0:rc/rrrrf:AsAd|KsKd/2c7d9h:-50|50:ann|bob\n"
HANDS = [f"STATE:{number}:f:AsAd|KsKd:50|-50:ann|bob\n" for number in range(3)]
# The first seat is the small blind, with 700 chips. It folds, then loses an all-in.
SWAPPED = """\
STATE:0:f:AsAd|KsKd:-50|50:ann|bob
STATE:1:cr3000c///:2c7d|KsKd/3h8s9d/Jc/Qh:-700|700:ann|bob
"""


def header(game_file="holdem.nolimit.2p.reverse_blinds.game", hands=3, seed=7):
    return f"# name/game/hands/seed a match {game_file} {hands} {seed}\n#--t_response 600000\n"


def score(hands):
    return f"SCORE:{50 * hands}|{-50 * hands}:ann|bob\n"


@pytest.mark.parametrize("folder", ["", "server/", "C:\\games\\"])
def test_the_header_names_one_of_the_dealers_own_games(saved, folder):
    report = replay(saved(header(folder + LIMIT) + LIMIT_HAND))
    assert (report.mismatches, report.players["bob"], report.assumed_game) == ([], 50, False)


def test_the_dealers_own_games_are_as_its_files_have_them(reference_data):
    files = [reference_data / "hands" / f"dealer_{name}.game" for name in ("20000", "limit")]
    assert [*DEALERS_GAMES.values()] == [*map(read_game, files)]


@pytest.mark.parametrize("name", ["mine.game", LIMIT])
def test_a_game_file_beside_the_log_is_read(saved, tmp_path, name):
    (tmp_path / name).write_text(format_game(Game(blinds=(4, 2))))
    path = saved(header(name) + changed(HANDS[0], "50|-50", "2|-2"))
    assert (replay(path).mismatches, replay(path).players["ann"]) == ([], 2)
    assert replay(path, Game()).players["ann"] == 50


@pytest.mark.parametrize("name", ["lost.game", "x" * 5000 + ".game", ".."], ids=range(3))
def test_a_game_file_that_is_missing_leaves_the_game_assumed(saved, name):
    report = replay(saved(header(name) + LOG))
    assert (report.mismatches, report.assumed_game) == ([], True)


def test_a_match_of_a_game_that_we_do_not_play_is_skipped(saved, tmp_path):
    (tmp_path / "short.game").write_text(changed(format_game(Game()), "Ranks = 13", "Ranks = 9"))
    report = replay(saved(header("short.game") + LOG + header() + HANDS[0]))
    assert (report.hands, report.mismatches, report.players["ann"]) == (1, [], 50)
    ((cause, skip),) = report.skips.items()
    assert "only numRanks = 13" in cause
    assert skip == (4, 3)


def test_phh_may_keep_the_dealers_header_as_a_comment(saved):
    assert replay(saved(header(LIMIT) + PHH)).players["bob"] == 300


def test_three_players_are_refused_once_or_skipped(saved):
    with pytest.raises(ValueError, match=r"line 1: .* only heads-up \(none of the 30 hands"):
        replay(saved(THREE_PLAYERS * 30))
    report = replay(saved(THREE_PLAYERS * 2 + "SCORE:-10|10|0:ann|bob|cy\n" + LOG))
    assert (report.hands, report.mismatches, report.skipped) == (3, [], 2)


@pytest.mark.parametrize(
    "parts",
    [
        pytest.param([HANDS[0], header(), *HANDS[1:]], id="killed"),
        pytest.param([HANDS[0], header(), header(), HANDS[1], header(), HANDS[2]], id="thrice"),
        pytest.param([*HANDS[:2], score(2), header(hands=9), HANDS[2]], id="extended"),
        pytest.param([*HANDS, score(3), header()], id="nothing left to play"),
        pytest.param([*HANDS[:2], header(), *HANDS], id="without -T, killed"),
        pytest.param([*HANDS, score(3), header(), *HANDS], id="without -T, again"),
    ],
)
def test_the_score_of_an_appended_log(saved, parts):
    text = header() + "".join(parts)
    report = replay(saved(text + score(3)))
    assert (report.mismatches, report.players["ann"]) == ([], 50 * text.count("STATE"))
    assert len(replay(saved(text + score(2))).mismatches) == 1


def test_a_match_with_another_seed_does_not_go_on_from_the_last(saved):
    text = header() + HANDS[0] + header(seed=8) + HANDS[1] + score(1)
    assert replay(saved(text)).mismatches == []


def test_a_game_may_seat_the_small_blind_first(saved):
    game = read_game(saved(SMALL_BLIND_FIRST))
    assert {game} == {Game((3000, 700))}
    report = replay(saved(SWAPPED), game)
    assert (report.mismatches, report.players) == ([], {"ann": -750, "bob": 750})
    assert replay(saved(SWAPPED), game, stacks=(3000, 600)).players["ann"] == -650


def test_our_own_logs_seat_the_big_blind_first_in_any_game(saved):
    game = read_game(saved(SMALL_BLIND_FIRST))
    path = saved(format_header(game, 0) + HANDS[0])
    assert replay(path).players == replay(path, game).players == {"ann": 50, "bob": -50}
