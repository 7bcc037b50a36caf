import json
import warnings

import numpy as np
import pytest

from hunl import CALL, FOLD, State, parse_cards
from hunl.cli.live.servers import slumbot
from hunl.histories.replay import replay
from hunl.live import slumbot as client
from hunl.results.intervals import interval
from hunl.runtime import http
from tests.game.fuzz import accepted
from tests.live import bots
from tests.live.stand_ins import SlumbotTable, slumbot_server


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(http, "sleep", taken.append)
    return taken


@pytest.fixture
def meet(run):
    def meet(table, *flags, agent="me=always-call"):
        with slumbot_server(table) as (url, _):
            return run(slumbot, agent, "--url", url, "--json", *flags)

    return meet


def test_a_bots_match_agrees_with_the_server_in_every_hand(meet, logged):
    table = SlumbotTable()
    result = meet(table, "--hands", 60, agent="me=tests.live.bots:act")
    score, total = json.loads(result.stdout), sum(table.winnings)
    assert (score["hands"], score["chips"], score["unfinished"]) == (60, total, 0)
    assert logged() == (60, {"me": total, "slumbot": -total})
    assert {body["incr"][0] for _, body in table.requests if "incr" in body} == set("fckb")
    assert len({body.get("token") for _, body in table.requests}) > 5


@pytest.mark.parametrize(
    ("action", "board", "betting"),
    [
        ("b200", [], "r200"),
        ("b200c/kb400", ["2c", "3d", "Th"], "r200c/cr600"),
        ("ck", ["2c", "3d", "Th"], "cc/"),
        ("ck/b100b300b900c/kb200", ["2c", "3d", "Th", "Js"], "cc/r200r400r1000c/cr1200"),
    ],
)
def test_bets_count_per_street(action, board, betting):
    reply = {"action": action, "client_pos": 0, "hole_cards": ["Ac", "9d"], "board": board}
    view = client.parse_reply(reply)
    assert (view.state, view.hand) == (State.from_acpc(betting, board), parse_cards("Ac9d"))


@pytest.mark.parametrize("slashes", ["", "///"])
def test_an_all_in_may_leave_out_its_slashes(slashes):
    reply = {"action": "b20000c" + slashes, "client_pos": 1, "winnings": 20000}
    cards = {"hole_cards": ["As", "Ad"], "bot_hole_cards": ["Ks", "Kd"]}
    assert (
        client.parse_reply(reply | cards | {"board": ["2c", "7h", "9d", "3s", "4c"]}).won == 20000
    )


def test_a_player_is_told_each_ending_but_no_folded_hand_that_the_server_shows(meet):
    table, bots.ENDINGS[:] = SlumbotTable(), []
    meet(table, "--hands", 20, agent="tests.live.bots:Caller")
    assert [ending.won for ending in bots.ENDINGS] == table.winnings
    shown = {(ending.state.folder is None, len(ending.shown)) for ending in bots.ENDINGS}
    assert shown == {(True, 2), (False, 0)}


def test_a_fold_that_only_the_winnings_show():
    reply = {"action": "b300", "client_pos": 1, "hole_cards": ["As", "Ad"], "board": []}
    assert client.parse_reply(reply | {"winnings": 100}).state.betting == "r300f"
    with pytest.raises(ValueError, match="winnings is 300, but 100 by our rules"):
        client.parse_reply(reply | {"winnings": 300})


def test_a_showdown_with_hidden_cards_is_scored_as_told_and_a_replay_points_it_out(meet):
    table = SlumbotTable({number: {"bot_hole_cards": None} for number in range(2, 99)})
    score = json.loads(meet(table, "--hands", 8).stdout)
    assert score["chips"] == sum(table.winnings)
    assert {cause for _, cause in replay(score["log"]).mismatches} == {
        "a showdown needs two hands of two cards"
    }
    reply = {"action": "b20000c", "client_pos": 1, "hole_cards": ["As", "Ad"], "winnings": 500}
    with pytest.raises(ValueError, match="makes no sense"):
        client.parse_reply(reply | {"board": ["2c", "7h", "9d", "3s", "4c"]})


def test_fuzzed_replies_give_a_view_or_a_value_error():
    def read(text):
        reply = json.loads(text)
        return reply, client.parse_reply(reply)

    table = SlumbotTable()
    replies = [table.answer("new_hand", {})]
    replies.append(table.answer("act", {"incr": "b20000", "token": replies[0]["token"]}))
    replies.append(replies[0] | {"action": "b200c/kb400c/k", "board": ["Ac", "Ad", "Ah", "As"]})
    for reply, view in accepted(read, [json.dumps(reply) for reply in replies]):
        assert view.state.player == view.position or view.won == reply["winnings"]


@pytest.mark.parametrize("fault", ["drop", "cut", "stall", 503])
@pytest.mark.filterwarnings("ignore:.*Slumbot counts")
def test_an_action_whose_reply_is_lost_is_not_sent_again(meet, logged, fault, tmp_path):
    table = SlumbotTable({2: fault})
    with pytest.warns(UserWarning, match="hand 0 is given up"):
        result = meet(table, "--hands", 2, "--timeout", 1 if fault == "stall" else 30)
    assert [endpoint for endpoint, _ in table.requests[:3]] == ["new_hand", "act", "new_hand"]
    assert json.loads(result.stdout).items() >= {"hands": 2, "unfinished": 1}.items()
    assert logged()[1]["me"] == sum(table.winnings[-2:])
    assert "# hand 0 is unfinished" in (tmp_path / "out" / "hands.log").read_text()


@pytest.mark.filterwarnings("ignore:.*(given up|Slumbot counts)")
def test_hands_that_are_given_up_cannot_flatter_the_score(meet):
    class LosesBadNews(SlumbotTable):
        def answer(self, endpoint, body):
            reply = super().answer(endpoint, body)
            if reply.get("winnings", 0) < -300:
                self.faults[len(self.requests)] = "drop"
            return reply

    table = LosesBadNews()
    score = json.loads(meet(table, "--hands", 60, "--retries", 20, agent="always-raise").stdout)
    finished = np.array([won for won in table.winnings if won >= -300]) * 10
    truth = 10 * np.mean(table.winnings)
    assert finished.mean() - truth > interval(finished).half_width  # as if they were a fair sample
    assert score["unfinished"] == len(table.winnings) - 60
    assert abs(score["mbb"] - truth) < score["ci95"]


def test_a_new_hand_is_asked_for_again_with_longer_pauses(meet, pauses):
    table = SlumbotTable({1: 502, 2: "drop", 3: "cut"})
    with pytest.warns(UserWarning, match="trying again"):
        result = meet(table, "--hands", 1)
    assert json.loads(result.stdout).items() >= {"hands": 1, "unfinished": 0}.items()
    assert pauses == [1, 2, 4]


def test_an_action_that_is_turned_away_is_sent_again_and_the_hand_counts(meet):
    table = SlumbotTable({2: 429, 3: 429})
    with pytest.warns(UserWarning, match="HTTP 429.*trying again"):
        score = json.loads(meet(table, "--hands", 2).stdout)
    assert table.requests[1] == table.requests[2] == table.requests[3]
    assert (score["hands"], score["unfinished"], score["chips"]) == (2, 0, sum(table.winnings))


def test_an_action_that_counts_twice_stops_the_match(meet):
    table = SlumbotTable({2: {"action": "ck/kk/k", "board": ["2h", "2s", "2d", "2c"]}})
    with pytest.raises(ValueError, match="an action that our agent did not choose"):
        meet(table)


@pytest.mark.filterwarnings("ignore:.*(trying again|given up)")
@pytest.mark.parametrize("fault", [{1: 429}, {2: 429}, {1: 503}, {2: 503}], ids=str)
@pytest.mark.parametrize(
    ("headers", "seconds"),
    [
        ({"Retry-After": "120"}, 120),
        ({"Retry-After": "Fri, 01 Jan 2021 00:01:30 GMT", "Date": "Fri Jan  1 00:00:00 2021"}, 90),
        ({"Retry-After": "Fri, 01 Jan 2021 00:01:30 GMT"}, 1),
        ({"Retry-After": "soon"}, 1),
    ],
    ids=["seconds", "date", "past", "unreadable"],
)
def test_the_pause_is_as_long_as_the_server_asks(meet, pauses, fault, headers, seconds):
    meet(SlumbotTable(fault, headers), "--hands", 1)
    assert pauses == [seconds]


@pytest.mark.filterwarnings("ignore:.*trying again")
def test_a_pause_of_hours_stops_the_match(meet, pauses):
    with pytest.raises(ConnectionError, match="pause of 86,400 s"):
        meet(SlumbotTable({1: 429}, {"Retry-After": "86400"}))
    assert pauses == []


def test_the_servers_totals_show_a_hand_whose_last_reply_was_lost(meet, tmp_path):
    table = SlumbotTable({2: "drop"})
    with pytest.warns(UserWarning, match="given up|Slumbot counts") as caught:
        score = json.loads(meet(table, "--hands", 3, agent="always-fold").stdout)
    assert score["server"] == {"hands": 4, "chips": score["chips"] - 50}
    assert sum("Slumbot counts" in str(warning.message) for warning in caught) == 1
    assert "# the server counts" in (tmp_path / "out" / "hands.log").read_text()


def test_the_servers_totals_add_up_over_its_sessions(meet):
    class Forgetful(SlumbotTable):
        def answer(self, endpoint, body):
            self.session_start = len(self.winnings) // 3 * 3
            return super().answer(endpoint, body)

    score = json.loads(meet(Forgetful(), "--hands", 8).stdout)
    assert score["server"] == {"hands": 8, "chips": score["chips"]}


def test_the_result_names_the_game_and_the_agents_version(meet, tmp_path):
    table = SlumbotTable({number: {"session_total": None} for number in range(2, 99)})
    score = json.loads(meet(table, "--hands", 1, agent="me=always-call,version=1").stdout)
    assert (score["game"]["name"], score["game"]["stacks"]) == ("hunl", [20000, 20000])
    assert (score["version"], score["server"]) == (1, None)
    assert "\n# agent version 1\n" in (tmp_path / "out" / "hands.log").read_text()


def test_an_action_that_never_went_out_is_sent_again(monkeypatch):
    table = SlumbotTable()
    view = client.parse_reply(table.answer("new_hand", {}))
    table.answer = lambda endpoint, body, answer=table.answer: answer(
        endpoint, body | {"token": "token-1"}
    )
    with slumbot_server(table, listening=False) as (url, start):
        monkeypatch.setattr(http, "sleep", lambda _: start())
        with pytest.warns(UserWarning, match="trying again"):
            assert client.Slumbot(url, 30, 1).act(view, FOLD).won == -50
    assert [endpoint for endpoint, _ in table.requests] == ["new_hand", "act"]


@pytest.mark.parametrize(("failing", "requests"), [([1, 2, 3], 3), ([2, 4, 6], 6)])
def test_retries_run_out(meet, failing, requests):
    table = SlumbotTable(dict.fromkeys(failing, 500))
    with warnings.catch_warnings(action="ignore"), pytest.raises(ConnectionError, match="HTTP 500"):
        meet(table, "--retries", 2)
    assert len(table.requests) == requests


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"error_msg": "Illegal bet"}, "refused the request: 'Illegal bet'"),
        (302, "answered HTTP 302"),
        (307, "answered HTTP 307"),
        (404, "not Slumbot's API"),
        ({"winnings": 50}, "winnings is 50, but -50 by our rules"),
        ({"winnings": None}, "winnings is None"),
        ({"action": "", "winnings": None}, "leaves that action out"),
        ({"action": "c", "winnings": None}, "server's own turn"),
        ({"action": "r200"}, "not betting such as"),
        ({"client_pos": 2}, "client_pos is 2"),
        ({"hole_cards": ["As"]}, "needs two hole cards"),
        ({"padding": "x" * 2**22}, "limit of 4,194,304"),
    ],
    ids=range(12),
)
def test_a_wrong_reply_stops_the_match_and_is_not_scored(meet, logged, fault, cause):
    table = SlumbotTable({2: fault})
    with pytest.raises(ValueError, match=cause):
        meet(table, agent="always-fold")
    assert len(table.requests) == 2
    assert logged()[0] == 0


def test_ctrl_c_keeps_the_finished_hands(meet, logged):
    table = SlumbotTable()
    bots.SCRIPT[:] = [FOLD, *[CALL] * 12, KeyboardInterrupt()]
    assert meet(table, agent="me=tests.live.bots:scripted").exit_code == 130
    hands, players = logged()
    assert hands == len(table.winnings) > 1
    assert players["me"] == sum(table.winnings)


@pytest.mark.parametrize(
    "url", ["127.0.0.1:1/api", "ftp://127.0.0.1:1", "http://127.0.0.1:x", "http://127.0.0.1:1/a b"]
)
def test_a_bad_url_is_refused_before_any_request(url):
    with pytest.raises(ValueError, match=r"URL must be like|Port"):
        client.Slumbot(url, 1, 0)
