"""Players that remember, and bounds on bots from a sample of their hands."""

import runpy
from collections import Counter
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from scipy import stats

import hunl
from hunl.evaluation.play import duplicate
from hunl.game.deal import Deal
from tests.cli.in_process import run_hunl

pytestmark = pytest.mark.filterwarnings("ignore:.*(too narrow|unfinished)")

EXAMPLES = Path(__file__).parents[2] / "examples"
QUICK = {"workers": 1, "estimator": "chips"}

# It folds until it has seen two hands end. With `fails`, the run's 15th ending is too much for it.
SLOW_STARTER = """
import pathlib, hunl
class Slow(hunl.Player):
    def __init__(self, fails=False):
        self.hands, self.fails = 0, fails
    def act(self, state, hand, rng):
        return state.raise_to(1.0) if self.hands >= 2 else int(not state.can_fold)
    def hand_ended(self, ending):
        self.hands += 1
        with pathlib.Path("endings").open("a") as file:
            file.write(".")
            if self.fails and file.tell() == 15:
                raise KeyError("lost")
"""


def spy(sessions):
    """A player's class. Each instance adds a list of all that it is given to `sessions`."""

    class Spy(hunl.Player):
        seen = None

        def note(self, *given):
            if self.seen is None:
                self.seen = []
                sessions.append(self.seen)
            self.seen.append(given)

        def act(self, state, hand, rng):
            self.note(state, hand, rng.bit_generator.state)
            return hunl.FOLD if state.can_fold and rng.random() < 0.3 else hunl.CALL

        def hand_ended(self, ending):
            self.note(ending)

    return Spy


def endings_of(session):
    return [given[0] for given in session if isinstance(given[0], hunl.Ending)]


@pytest.mark.parametrize("as_instance", [False, True])
def test_each_session_has_a_new_player_who_sees_what_the_log_shows(users_folder, as_instance):
    sessions = []
    player = spy(sessions)() if as_instance else spy(sessions)
    result = hunl.match("random", player, hands=55, session=20, out="run", **QUICK)
    assert (result.hands, result.opponent) == (60, "Spy")
    assert [len(endings_of(session)) for session in sessions] == [20] * 3
    endings = [ending for session in sessions for ending in endings_of(session)]
    assert [ending.position for ending in endings] == [1, 0] * 30
    assert len({ending.hand for ending in endings}) > 55  # a deal never comes twice
    lines = next(Path("run/hands").iterdir()).read_text().splitlines()[1:-1]
    for ending, line in zip(endings, lines, strict=True):
        _, _, betting, cards, chips, _ = line.split(":")
        other = hunl.parse_cards(cards[:9].split("|")[1 - ending.position])
        assert set(ending.shown) == (set() if "f" in betting else set(other))
        assert ending.won == int(chips.split("|")[ending.position])
    means = [-10 * np.mean([it.won for it in endings_of(session)]) for session in sessions]
    assert (result.mbb, result.ci95) == pytest.approx(
        (np.mean(means), stats.t.ppf(0.975, 2) * stats.sem(means))
    )


@pytest.mark.parametrize("setting", [None, "C/F,C,P/C/C"])
def test_no_player_can_tell_a_hidden_card(monkeypatch, setting):
    """All that it is given stays the same when every card that it may not see is another."""
    draw = Deal.draw

    def play(change):
        sessions, dealt = [], []

        def changed(rng):
            dealt.append(change(len(dealt), draw(rng)))
            return dealt[-1]

        monkeypatch.setattr(duplicate.Deal, "draw", changed)
        if setting is None:
            hunl.match(spy(sessions), "random", hands=40, workers=1)
        else:  # LBR looks at its cards, so only its questions up to the first difference compare
            hunl.lbr(spy(sessions), [setting], hands=2, ask_hands=3, workers=1)
        return sessions

    def other_cards(number, deal):
        ending = endings[number]
        spare = iter(sorted(set(range(52)) - {*deal.hands[0], *deal.hands[1], *deal.board}))
        hands, board = list(deal.hands), ending.state.board
        if setting or not ending.shown:
            hands[1 - ending.position] = next(spare), next(spare)
        return Deal(tuple(hands), deal.board[: len(board)] + tuple(spare)[: 5 - len(board)])

    before = play(lambda _, deal: deal)
    endings = endings_of(before[0])
    after = play(other_cards)
    if setting:
        questions = [
            [given for session in run[1:] for given in session if len(given[0].board) == 3][:6]
            for run in (before, after)
        ]
        assert questions[0] == questions[1] != []
        assert not any(map(endings_of, before[1:]))
        return
    assert after == before
    assert 5 < sum(not ending.shown for ending in endings) < 35


def test_a_session_that_breaks_off_is_logged_and_played_again(users_folder, capsys, no_pictures):
    Path("slow.py").write_text(SLOW_STARTER)
    command = "match slow.py:Slow,fails=true always-fold --hands 30 --session 10 --out run"
    command += " --estimator chips"
    assert run_hunl(*command.split()) == 1
    assert "'slow.py:Slow,fails=true' failed at" in capsys.readouterr().err
    (log,) = Path("run/hands").iterdir()
    assert (hunl.replay(log).hands, hunl.report("run").matches[0].hands) == (15, 10)
    no_pictures.undo()
    assert run_hunl(*command.split()) == 0
    assert "sessions: 3 of 10 hands" in " ".join(capsys.readouterr().out.split())
    assert (hunl.replay(log).hands, len(Path("endings").read_text())) == (30, 35)
    # It wins the small blind and loses its own, and then wins both blinds.
    curve = hunl.report("run").matches[0].by_hand_number
    assert curve[:, :2] == pytest.approx(np.c_[2:11:2, [0, 750, 750, 750, 750]])
    assert Path("run/charts/sessions.svg").exists()
    assert run_hunl(*command.replace("session 10", "session 6").split()) == 1
    assert "session was 10 and is now 6" in capsys.readouterr().err


def test_a_player_is_compared_with_an_agent_over_its_sessions():
    agents = {"spy": spy([]), "caller": "always-call", "raiser": "always-raise"}
    report = hunl.tournament(agents, ["F,C"], hands=40, session=10, ask_hands=2, **QUICK)
    spys, callers = (row.pair_mbb.reshape(4, 5).mean(axis=1) for row in report.lbr[:2])
    difference = next(row for row in report.differences if row.setting)
    assert difference[3:] == pytest.approx(
        (40, np.mean(spys - callers), stats.t.ppf(0.975, 3) * stats.sem(spys - callers))
    )


def test_what_cannot_deal_sessions_refuses_a_player():
    with pytest.raises(ValueError, match="remembers"):
        hunl.attack(spy([]), workers=1)
    with pytest.raises(ValueError, match="plays sessions"):
        gymnasium.make("hunl:HUNL-v0", opponent=spy([]))


def test_lbr_on_a_budget_keeps_most_of_what_it_wins_with_all_hands():
    act, calls = runpy.run_path(str(EXAMPLES / "my_bot.py"))["act"], []

    def counted(*question):
        calls.append(None)
        return act(*question)

    def won(**options):
        agents = {"bot": hunl.BotAgent(counted, samples=1)}
        return hunl.lbr(agents, ["fcpa"], hands=40, workers=1, **options).lbr[0].mbb

    on_a_budget = won(ask_hands=50)
    assert len(calls) <= 500 * 40
    assert on_a_budget >= 0.8 * won() > 0
    with pytest.raises(ValueError, match=r"about 1\d,\d00 calls.*--max-calls"):
        won(ask_hands=50, max_calls=1000)


def test_by_default_lbr_asks_a_bot_in_this_process_about_all_hands():
    def act(state, hand, rng):
        asked.add((state, hand))
        return hunl.CALL

    asked = set()
    hunl.lbr(hunl.BotAgent(act, samples=1), ["C/C/C/F,C,P"], hands=2, **QUICK)
    assert Counter(state for state, _ in asked if state.street == 3).most_common(1)[0][1] == 1081
