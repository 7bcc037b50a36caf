import json
import math
import os
import threading

import numpy as np
import pytest

import hunl
from hunl.game.deal import Deal
from hunl.game.seeds import keyed_rng
from hunl.histories.replay import replay
from hunl.results.intervals import interval, largest

QUICK = {"workers": 1, "game": "nlfh"}


def logged_hands(folder):
    logs = sorted((folder / "hands").iterdir())
    lines = [line for log in logs for line in log.read_text().splitlines()]
    return [line.split(":") for line in lines if line.startswith("STATE")]


class Failing(hunl.Agent):
    """Calls, until a flop with the ace of spades."""

    def __init__(self, how="raise"):
        self.how = how

    def policy(self, state):
        if 51 in state.board:
            if self.how == "die":
                os._exit(3)
            raise RuntimeError("no weights")
        return hunl.Policy((hunl.CALL,), np.ones((1326, 1)))


def test_the_result_depends_on_the_seed_and_not_on_the_workers():
    one, two, other = (
        hunl.match("equity", "random", hands=60, seed=seed, workers=workers)
        for seed, workers in ((5, 1), (5, 2), (6, 1))
    )
    assert one.pair_mbb.tolist() == two.pair_mbb.tolist()
    assert (one.raw_mbb, one.ci95) == (two.raw_mbb, two.ci95)
    assert one.mbb != other.mbb


def test_more_hands_extend_the_same_run():
    short, long = (hunl.match("equity", "random", hands=n, **QUICK) for n in (61, 200))
    assert short.hands == 62
    assert short.pair_mbb.tolist() == long.pair_mbb[:31].tolist()


def test_swapping_the_agents_negates_the_result():
    one = hunl.match("equity", "random", hands=100, **QUICK)
    two = hunl.match("random", "equity", hands=100, **QUICK)
    assert one.pair_mbb == pytest.approx(-two.pair_mbb)
    assert (one.action_counts == two.action_counts[::-1]).all()


def test_the_raw_result_and_the_action_counts_are_those_of_the_log(tmp_path):
    game = hunl.Game(stacks=(700, 3000), blinds=(20, 10))
    result = hunl.match("random", "always-call", hands=80, game=game, workers=1, out=tmp_path)
    (log,) = (tmp_path / "hands").iterdir()
    replayed = replay(log)
    assert (replayed.hands, replayed.mismatches) == (80, [])
    assert result.raw_mbb == pytest.approx(replayed.players["random"] / 80 / 20 * 1000)
    hands = logged_hands(tmp_path)
    assert [hand[3][:9] for hand in hands[::2]] == [hand[3][:9] for hand in hands[1::2]]
    betting = "".join(hand[2] for hand in hands)
    assert result.action_counts.sum(axis=(0, 1)).tolist() == [*map(betting.count, "fcr")]
    assert not result.action_counts[1, :, [0, 2]].any()


@pytest.mark.parametrize(
    "game", [hunl.Game(), hunl.Game(stacks=(900, 350)), hunl.Game.preset("hulh")]
)
def test_the_aec_environment_plays_the_runners_hands(tmp_path, game):
    agents = [hunl.make_agent("equity"), hunl.make_agent("random")]
    hunl.match(*agents, hands=60, seed=3, game=game, estimator="chips", workers=1, out=tmp_path)
    env = hunl.env(game=game)
    for _, number, betting, _, payoffs, _ in logged_hands(tmp_path):
        pair, swapped = divmod(int(number), 2)
        rngs = [keyed_rng("act", 3, False, pair, position) for position in (0, 1)]
        env.reset(options=Deal.draw(keyed_rng("deal", 3, False, pair))._asdict())
        while not env.public_state.is_terminal:
            state = env.public_state
            agent, hand = agents[state.player ^ swapped], env.hand(env.agent_selection)
            env.step_chips(agent.act(state, hand, rngs[state.player]))
        assert env.public_state.betting == betting
        assert env.rewards["player_0"] == int(payoffs.split("|")[0]) / 100


@pytest.mark.parametrize("first", ["equity", "bot"])
def test_the_estimators_agree_and_aivat_is_the_tightest(first):
    agent = hunl.make_agent("equity")
    agent = hunl.BotAgent(agent.act) if first == "bot" else agent
    chips, imaginary, aivat = (
        hunl.match(agent, "random", hands=2000, estimator=estimator, **QUICK)
        for estimator in ("chips", "imaginary", "aivat")
    )
    assert chips.mbb == pytest.approx(aivat.raw_mbb)
    assert aivat.ci95 < imaginary.ci95 < chips.ci95
    assert abs(aivat.mbb - chips.mbb) < 1.5 * chips.ci95
    assert abs(aivat.mbb - imaginary.mbb) < 1.5 * imaginary.ci95


def test_lbr_in_a_match_answers_its_opponent():
    (row,) = hunl.lbr("equity", ["fcpa"], hands=30, workers=1).lbr
    assert hunl.match("lbr", "equity", hands=30, workers=1).mbb == pytest.approx(row.mbb)
    assert hunl.match("equity", "lbr", hands=30, workers=1).mbb == pytest.approx(-row.mbb)


def test_lbr_of_a_bot_is_labelled_as_an_estimate():
    bot = hunl.BotAgent(lambda state, hand, rng: int(not state.can_fold), samples=1)
    report = hunl.lbr({"folder": bot}, ["F,C,P"], hands=20, **QUICK)
    assert report.lbr[0].sampled_policy
    assert report.lbr[0].raw_mbb == 750
    assert "folder *" in hunl.format_report(report)


def test_precision_fixes_the_hands_from_other_hands_than_those_reported():
    result = hunl.match("equity", "random", precision=150, **QUICK)
    assert result.ci95 == pytest.approx(150, rel=0.25)
    assert result.hands > 400
    assert result.mbb == hunl.match("equity", "random", hands=result.hands, **QUICK).mbb
    with pytest.warns(UserWarning, match="but stops at 40"):
        assert hunl.match("equity", "random", precision=1, pilot=20, hands=40, **QUICK).hands == 40


def test_paired_differences_are_tighter_than_separate_runs():
    agents = {"a": "equity,bluff=0.1", "b": "equity,bluff=0.2", "c": "random"}
    report = hunl.tournament(agents, ["F,C,P"], hands=300, **QUICK)
    differences = {(row.agent, row.other, row.setting): row for row in report.differences}
    for rows, setting in ((report.matches[1:], None), (report.lbr[:2], "F,C,P")):
        paired = differences["a", "b", setting]
        assert paired.mbb == pytest.approx(rows[0].mbb - rows[1].mbb)
        assert paired.ci95 < 0.8 * math.hypot(rows[0].ci95, rows[1].ci95)
    a_b, _, b_c = report.matches
    assert differences["a", "c", None].mbb == pytest.approx(a_b.mbb + b_c.mbb)


def test_students_interval():
    assert interval(np.array([1.0, 2, 3, 4, 5])) == pytest.approx((3, 2.776445 * 0.5**0.5))


def test_the_bound_allows_for_picking_the_largest():
    rng = np.random.default_rng(0)
    runs = [rng.normal(10, 5, size=(6, 50)) for _ in range(2000)]
    naive = np.mean([max(np.subtract(*interval(cell)) for cell in run) > 10 for run in runs])
    bounds = [largest(run, [interval(cell).half_width for cell in run]) for run in runs]
    missed = np.mean([not bound.low <= 10 <= bound.high for bound in bounds])
    assert naive > 0.1
    assert 0.01 < missed < 0.05
    assert largest(rng.normal(-50, 5, size=(3, 50)), [1.5] * 3) == (0, 0, 0)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_failing_agent_stops_the_run_and_the_finished_hands_stay(tmp_path, workers):
    agents = {"ok": "always-call", "other": "random", "mine": Failing()}
    with pytest.raises(hunl.AgentError, match=r"'mine' failed at State\(.*As.*no weights"):
        hunl.tournament(agents, hands=200, game="nlfh", workers=workers, out=tmp_path)
    first, second = sorted((tmp_path / "hands").iterdir())
    assert replay(first).hands == 200
    assert 0 < replay(second).hands < 200
    assert len(json.loads((tmp_path / "results.json").read_text())["matches"]) == 2


def test_a_dead_worker_and_an_agent_that_cannot_travel_are_explained(monkeypatch):
    monkeypatch.setattr("hunl.runtime.workers.processes._MOST_DEATHS", 2)
    with (
        pytest.raises(hunl.AgentError, match="a worker died 2 times"),
        pytest.warns(UserWarning, match="done again"),
    ):
        hunl.match(Failing("die"), "always-call", hands=200, game="nlfh", workers=2)
    locked = Failing(threading.Lock())
    with pytest.raises(ValueError, match="workers=1"):
        hunl.match(locked, "always-call", hands=2, workers=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hands": 0}, "hands"),
        ({"hands": 1e3}, "hands"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"precision": 0}, "precision"),
        ({"estimator": "luck"}, "unknown estimator"),
        ({"game": "omaha"}, "unknown game"),
        ({"settings": ["C/C"]}, "2 streets"),
        ({"agents": ["random", "random"]}, "two agents are called"),
        ({"agents": ["random"]}, "two agents or more"),
        ({"agents": ["random", "lbr"]}, "needs a target"),
        ({"agents": ["random", "equity", "nobody"]}, "unknown agent"),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, options, message):
    with pytest.raises(ValueError, match=message):
        hunl.tournament(**{"agents": ["random", "equity"], "out": tmp_path / "run", **options})
    assert not (tmp_path / "run").exists()
