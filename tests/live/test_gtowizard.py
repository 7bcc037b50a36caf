"""The stand-in has the official client's requests and fields, and PokerKit's rules."""

import json
import re

import pytest

from hunl.cli.live.servers import gtowizard
from hunl.live.gtowizard import parse_reply
from hunl.runtime import http
from tests.game.fuzz import accepted
from tests.live.stand_ins import SlumbotTable
from tests.serving import serving

KEY = "a-key-of-our-own"

pytestmark = pytest.mark.filterwarnings("ignore:.*(trying again|given up)")


class Benchmark:
    """`faults` maps an action's number to a status, and whether the action is played first."""

    def __init__(self, faults=None, lists_open_hands=True):
        self.table, self.faults, self._lists = SlumbotTable(), faults or {}, lists_open_hands
        self.hand_id, self.actions, self.played, self.open = 0, 0, [], []

    def __call__(self, path, body, headers):
        assert "urllib" not in headers["User-Agent"]
        if headers["X-API-Key"] != KEY:
            return 401, {"detail": f"{headers['X-API-Key']} is no key"}
        if path == "/hands/in-progress?game_name=HUNL+200BB":
            return (200, self.open) if self._lists else (404, {"detail": "Not Found"})
        if path == "/hands":
            assert body == {"game_name": "HUNL 200BB"}
            self.hand_id += 1
            return 200, self._answer("new_hand")
        assert path == f"/hands/{self.hand_id}/act"
        self.actions += 1
        status, is_played = self.faults.get(self.actions, (200, True))
        if is_played:
            self.played.append(body["action"] + str(body.get("amount", "")))
        return status, self._answer("act", incr=self.played[-1]) if is_played else {}

    def _answer(self, endpoint, **fields):
        reply = self.table.answer(endpoint, {"token": self.table._token, **fields})
        names = ["BB", "SB"][:: 1 - 2 * reply["client_pos"]]
        cards = ["".join(reply.get(key, "")) or None for key in ("hole_cards", "bot_hole_cards")]
        players = [
            {"name": "?", "position": name, "hole_cards": held}
            for name, held in zip(names, cards, strict=True)
        ]
        won = reply.get("winnings")
        state = {
            "board_cards": "".join(reply["board"]),
            "is_hand_over": won is not None,
            "players": players[:: 1 if self.hand_id % 3 else -1],
            "action_history": re.findall(r"b\d+|.", reply["action"].replace("/", "_")),
            "winnings": won and float(won),
            "aivat_score": won and won / 4,
        }
        game = {"game_name": "HUNL 200BB", "starting_stack": 20000.0, "blinds": [100.0, 50.0]}
        reply = {"hand_id": self.hand_id, "game": game, "game_state": state}
        self.open = [reply] if won is None else []
        return reply


@pytest.fixture
def meet(run, monkeypatch):
    monkeypatch.setattr(http, "sleep", lambda _: None)
    monkeypatch.setenv("GTOWIZARD_API_KEY", f"{KEY}\n")

    def meet(server, *flags, agent="me=always-call"):
        with serving(server) as url:
            return json.loads(run(gtowizard, agent, "--url", url, "--json", *flags).stdout)

    return meet


def test_a_match_agrees_with_the_server_in_every_hand(meet, logged, tmp_path):
    server = Benchmark()
    choose = server.table._choose  # it also folds its small blind, which ends a hand at once
    server.table._choose = lambda: "f" if server.hand_id == 4 else choose()
    score = meet(server, "--hands", 60, agent="me=tests.live.bots:act")
    total = sum(server.table.winnings)
    assert logged() == (60, {"me": total, "gtowizard": -total})
    assert {move[0] for move in server.played} == set("fckb")
    assert (score["mbb"], score["aivat_mbb"]) == pytest.approx((total / 6, total / 24))
    assert score["aivat_ci95"] == pytest.approx(score["ci95"] / 4)
    log = (tmp_path / "out" / "hands.log").read_text()
    assert "STATE:3:f:" in log
    assert KEY not in log


@pytest.mark.parametrize(
    ("fault", "lists"),
    [((503, False), True), ((502, False), True), ((504, True), True), ((502, False), False)],
)
def test_an_action_whose_reply_is_lost_is_played_exactly_once(meet, fault, lists):
    server, unbroken = Benchmark({1: fault}, lists), Benchmark()
    assert meet(server, "--hands", 2)["unfinished"] == 0
    meet(unbroken, "--hands", 2, "--out", "unbroken")
    assert server.played == unbroken.played


def test_a_hand_whose_result_is_lost_is_unfinished(meet):
    score = meet(Benchmark({1: (504, True)}), "--hands", 2, agent="always-fold")
    assert (score["hands"], score["unfinished"]) == (2, 1)


def test_hands_that_were_left_open_are_played_out_and_not_scored(meet):
    server = Benchmark()
    server("/hands", {"game_name": "HUNL 200BB"}, {"X-API-Key": KEY, "User-Agent": ""})
    score = meet(server, "--hands", 2, "--finish-open")
    assert (len(server.table.winnings), score["chips"]) == (3, sum(server.table.winnings[1:]))


@pytest.mark.parametrize(
    ("key", "cause"),
    [("", "set GTOWIZARD_API_KEY"), ("se cret", "has a space"), ("secret", r"401.*\[key\] is no")],
)
def test_a_bad_key_is_named_but_not_shown(meet, monkeypatch, tmp_path, key, cause):
    monkeypatch.setenv("GTOWIZARD_API_KEY", key)
    with pytest.raises(ValueError, match=cause) as refusal:
        meet(Benchmark())
    assert "cret" not in str(refusal.value)
    assert list(tmp_path.iterdir()) == []


def test_fuzzed_replies_give_a_view_or_a_value_error():
    server = Benchmark()
    replies = [server._answer("new_hand"), server._answer("act", incr="b20000")]
    texts = list(map(json.dumps, replies))
    for view in accepted(lambda text: parse_reply(json.loads(text), None), texts):
        assert view.state.is_terminal or view.state.player == view.position
    with pytest.raises(ValueError, match="stacks of 100"):
        parse_reply(replies[0] | {"game": {"starting_stack": 100, "blinds": [1, 2]}}, None)
