"""A bot may remember, cost money and have random numbers of its own."""

from pathlib import Path

import pytest

import hunl
from hunl.evaluation.attack.leaks.lines import attack_deal
from tests.cli.in_process import run_hunl
from tests.evaluation.leaks.targets import attacker_of

pytestmark = pytest.mark.filterwarnings("ignore:.*(too narrow|unfinished)")

# It notes each hand that it begins. At its 15th, it fails once.
BOT = """
import pathlib, random, hunl
notes = pathlib.Path("notes")
def act(state, hand, rng):
    if not state.board and len(state.history[0]) < 2:
        with notes.open("a") as file:
            print(hand, file=file)
        if len(notes.read_text().splitlines()) == 15:
            raise ConnectionError
    return state.raise_to(random.random()) if state.raise_range else hunl.CALL
"""


def watcher(seen):
    def act(state, hand, rng):
        seen.append((state.board, hand))
        return hunl.CALL

    return hunl.BotAgent(act, samples=1)


def test_the_hand_that_a_bot_held_before_is_not_its_opponents(tmp_path, no_pictures):
    hunl.match(watcher([]), "always-call", hands=20, workers=1, out=tmp_path)
    (log,) = tmp_path.glob("hands/*")
    lines = [line.split(":") for line in log.read_text().splitlines() if line.startswith("STATE")]
    assert len({hand for line in lines for hand in line[3][:9].split("|")}) > 35  # not 20
    assert [line[5].split("|")[0] for line in lines] == ["BotAgent", "always-call"] * 10
    assert "20 hands on fresh deals" in (tmp_path / "matches.md").read_text()


def test_a_bot_is_called_only_to_play_and_meets_no_deal_twice():
    seen = []
    agents = {"a": watcher(seen), "b": watcher(seen), "c": "always-call", "d": "always-call"}
    for name in "ab":  # LBR's questions are no play
        agents[name].policy = hunl.make_agent("always-call").policy
    report = hunl.tournament(agents, ["fc"], hands=4, sweep="20bb,30bb", workers=1)
    # Each bot has four opponents at two depths, and checks the four streets of four hands.
    assert len(seen) == 2 * 4 * 2 * 4 * 4
    assert len({board for board, _ in seen if len(board) == 5}) == 7 * 2 * 4
    assert [row.fresh_deals for row in report.matches[:6]] == [True] * 5 + [False]


def test_the_attack_shows_a_bot_other_cards_in_each_seat():
    seen = []
    attack_deal(attacker_of(watcher(seen), 2, bets="1:1"), None, hunl.Game(300), (0,), False)
    assert len({board for board, _ in seen if len(board) == 5}) == 2


def test_the_attacks_fit_shows_a_bot_other_cards_in_each_seat():
    def rivers(fit_deals):
        seen = []
        options = {"from_street": "turn", "leaves": "check-down", "bets": "all-in", "stacks": 300}
        hunl.attack(watcher(seen), deals=2, fit_deals=fit_deals, workers=1, **options)
        return len({board for board, _ in seen if len(board) == 5})

    assert rivers(2) - rivers(0) == 4


def test_a_bot_with_its_own_random_numbers_is_reported_and_resumes(users_folder, capsys):
    Path("bot.py").write_text(BOT)
    command = "match", "bot.py:act", "always-call", "--hands", 20, "--workers", 1
    assert run_hunl(*command) == 1
    assert "the same command resumes" in capsys.readouterr().err
    (folder,) = Path("runs").iterdir()
    (before,) = hunl.report(folder).matches
    assert before.hands == 14
    assert run_hunl(*command) == 0
    assert list(Path("runs").iterdir()) == [folder]
    (after,) = hunl.report(folder).matches
    assert (after.hands, list(after.pair_mbb[:7])) == (20, list(before.pair_mbb))
    assert len(Path("notes").read_text().splitlines()) == 21


def test_a_bot_object_that_has_changed_is_not_taken_for_the_stored_one(tmp_path, no_pictures):
    options = {"hands": 4, "workers": 1, "out": tmp_path}
    hunl.match(hunl.BotAgent(lambda *_: hunl.CALL), "always-raise", **options)
    with pytest.raises(ValueError, match="now come out otherwise"):
        hunl.match(hunl.BotAgent(lambda *_: hunl.FOLD), "always-raise", **options)
