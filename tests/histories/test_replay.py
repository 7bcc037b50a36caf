import contextlib
import gzip
import random
import tracemalloc

import pytest

from hunl import Game
from hunl.histories.acpc import format_header
from hunl.histories.gamedef import format_game, read_game
from hunl.histories.replay import replay
from tests.game.fuzz import mutate
from tests.histories.samples import GAME, LOG, PHH, PHHS


@pytest.mark.parametrize(
    ("name", "hands", "player", "chips"),
    [
        ("acpc_2016.log", 3000, "act1_2pn_2016", 160295),
        ("acpc_2016_sample.phhs", 300, "act1_2pn_2016", 51335),
        ("deepstack_vs_pros.log", 45037, "DeepStack", 2271676),
        ("dealer_20000.log", 2000, "player_a", 1014875),
        ("dealer_1000_350.log", 2000, "player_a", -20551),
        ("dealer_130_20000.log", 2000, "player_a", 4250),
        ("dealer_limit.log", 2000, "player_a", -3125),
        ("dealer_flop_nolimit.log", 2000, "player_a", -352352),
    ],
)
def test_reference_logs_replay_with_their_totals(reference_data, name, hands, player, chips):
    path = reference_data / "hands" / name
    report = replay(path)  # each dealer's log names the game file beside it
    assert (report.hands, report.mismatches, report.players[player]) == (hands, [], chips)
    assert sum(report.players.values()) == 0


@pytest.mark.parametrize("text", [LOG, PHHS], ids=["log", "phhs"])
def test_memory_does_not_grow_with_the_file(saved, text):
    path = saved(gzip.compress(text.replace("ann", "a" * 5000).encode() * 400))
    replay(path)
    tracemalloc.start()
    try:
        report = replay(path)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert report.hands >= 800
    assert peak < 1_000_000  # of 4 MB or more


def test_a_game_must_be_a_game(saved):
    with pytest.raises(ValueError, match=r"must be a hunl\.Game"):
        replay(saved(LOG), "hulh")


def mutants(text, count):
    rng = random.Random(0)
    for _ in range(count):
        mutant = mutate(text, rng)
        data = rng.choice([mutant.encode()] * 8 + [mutant.encode("utf-16")])
        if rng.random() < 0.1:
            data = bytearray(rng.choice([data, gzip.compress(data, mtime=0)]))
            data[rng.randrange(len(data))] = rng.randrange(256)
        yield data


@pytest.mark.parametrize(
    "text", [LOG, format_header(Game(), 0) + LOG, PHH, PHHS], ids=["log", "ours", "phh", "phhs"]
)
def test_fuzzed_hands_give_a_sound_report_or_a_value_error(saved, text):
    reports = []
    for data in mutants(text, 1500):
        with contextlib.suppress(ValueError):
            reports.append(replay(saved(data)))
    assert 100 < len(reports) < 1500
    for report in reports:
        assert sum(report.players.values()) == pytest.approx(0)
        assert all(line >= 1 and len(message) < 300 for line, message in report.mismatches)


def test_fuzzed_games_give_a_game_or_a_value_error(saved):
    games = set()
    for data in mutants(GAME, 3000):
        with contextlib.suppress(ValueError):
            games.add(read_game(saved(data)))
    assert len(games) > 10
    assert all(read_game(saved(format_game(game))) == game for game in games)


def test_mismatches_can_be_streamed(saved):
    path, found = saved(LOG.replace("|-", "|")), []
    report = replay(path, on_mismatch=found.append)
    assert (report.mismatches, [line for line, _ in found]) == ([], [3, 4])
    assert found == replay(path).mismatches


SITE_TEXT = """\
PokerStars Hand #7:  Hold'em No Limit ($0.25/$0.50 USD) - 2021/02/03 10:00:00 ET
Table 'Oak' 2-max Seat #2 is the button
Seat 1: zoë ($50 in chips)
Seat 2: bob ($41.10 in chips)
bob: posts small blind $0.25
zoë: posts big blind $0.50
*** HOLE CARDS ***
bob: raises $0.75 to $1.25
zoë: raises $3 to $4.25
bob: folds
"""


@pytest.mark.filterwarnings("ignore:The field 'time_zone_abbreviation'")
def test_the_refusal_of_a_sites_text_gives_a_conversion_that_works(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "FILE").write_text(SITE_TEXT, "utf-8-sig", newline="\r\n")
    with pytest.raises(ValueError, match="PokerKit") as refusal:
        replay("FILE")
    exec(str(refusal.value).partition("in Python: ")[2], {})
    assert replay("hands.phhs").players == {"zoë": 1.25, "bob": -1.25}
