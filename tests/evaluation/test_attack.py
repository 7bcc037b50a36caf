"""An attack has all that other runs have: workers, resuming, merging, curves and tables."""

import json
from pathlib import Path

import numpy as np
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import hunl
from hunl.evaluation.attack.leaks import fitting
from hunl.evaluation.attack.leaks.tally import Tally
from hunl.reports.tables import tables
from hunl.results.intervals import interval
from tests.cli.in_process import run_hunl

pytestmark = pytest.mark.filterwarnings("ignore:.*(too narrow|for that precision)")

SHORT = hunl.Game(stacks=2000)
RIVER = {"from_street": "river", "game": SHORT, "leaves": "check-down", "workers": 1}
TURN = {"from_street": "turn", "game": SHORT, "fit_deals": 4, "bets": "1:", "leaves": "check-down"}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch, no_pictures):
    monkeypatch.chdir(tmp_path)


def figures(report):
    (row,) = report.attacks
    return row.samples.tolist(), row.leaks, row.spots


def test_workers_and_interruptions_change_nothing(monkeypatch):
    unbroken = figures(hunl.attack("equity", deals=4, workers=2, **TURN))
    lesson = fitting._lesson

    def interrupted(task, number):
        if number == 2:
            raise KeyboardInterrupt
        return lesson(task, number)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(fitting, "_lesson", interrupted)
        hunl.attack("equity", deals=2, workers=1, out="run", **TURN)
    fitted = []
    monkeypatch.setattr(fitting, "_lesson", lambda *task: fitted.append(task[1]) or lesson(*task))
    hunl.attack("equity", deals=2, workers=1, out="run", **TURN)
    assert figures(hunl.attack("equity", deals=4, workers=1, out="run", **TURN)) == unbroken
    assert fitted == [2, 3]
    assert figures(hunl.report("run")) == unbroken


def test_a_folder_is_not_mixed_with_another_attack_or_agent():
    hunl.attack({"mine": hunl.make_agent("equity")}, deals=3, out="run", **RIVER)
    for agent, changes, message in [
        ("equity,bluff=0.5", {"deals": 4}, "come out otherwise"),
        ("equity", {"deals": 2}, "already holds 3 deals"),
        ("equity", {"deals": 3, "bets": 1}, "attack_bets was None"),
    ]:
        with pytest.raises(ValueError, match=message):
            hunl.attack({"mine": hunl.make_agent(agent)}, out="run", **RIVER, **changes)


def test_merged_runs_give_the_best_bound_and_paired_differences():
    hunl.attack(["equity", "equity,bluff=0.5"], deals=6, out="attack", **RIVER)
    hunl.lbr("equity", ["fc"], hands=20, game=SHORT, workers=1, out="lbr")
    merged = hunl.report(["attack", "lbr"], out="both")
    first, second = merged.attacks
    (difference,) = merged.differences
    assert (difference.setting, difference.hands) == ("attack from river, leaves check-down", 6)
    assert (difference.mbb, difference.ci95) == interval(first.samples - second.samples)
    bound = merged.bounds["equity"]
    assert bound.mbb == first.mbb > merged.lbr[0].mbb
    # As the best of two results, it gets half the chance to be too high.
    assert bound.low == pytest.approx(max(0, first.mbb - interval(first.samples, 0.0125)[1]))
    assert merged.stats["equity"].hands == 20
    names = {path.name for path in Path("both").iterdir()}
    assert names >= {
        "attacks.csv",
        "attacks.tex",
        "leaks.md",
        "spots.csv",
        "players.csv",
        "folds.md",
    }


def test_precision_takes_the_deals_that_its_pilot_asks_for():
    options = {"pilot": 6, "bets": "1:", **RIVER}
    (loose,) = hunl.attack("always-call", precision=1000, **options).attacks
    (tight,) = hunl.attack("always-call", precision=loose.ci95 / 2, **options).attacks
    assert loose.deals == 30 < tight.deals
    assert tight.samples[:30].tolist() == loose.samples.tolist()


class FoldsTo(hunl.Agent):
    """Opens to 600, and then calls every bet but one of this many pots."""

    def __init__(self, pots):
        self.pots = pots

    def policy(self, state):
        action = hunl.FOLD if state.to_call == round(1200 * self.pots) else hunl.CALL
        return hunl.Policy((action if state.betting else 600,), np.ones((1326, 1)))


def test_each_agent_gets_the_attacker_that_wins_more_from_it_on_other_deals():
    agents = {"equilibrium": FoldsTo(0.1), "check-down": FoldsTo(8)}  # a size of that one alone
    options = {"from_street": "river", "deals": 2, "workers": 1}
    for row in hunl.attack(agents, out="run", **options).attacks:
        named = [
            hunl.attack(agents[row.agent], leaves=each, **options).attacks[0] for each in agents
        ]
        weaker, stronger = sorted(named, key=lambda each: each.mbb)
        assert row.leaves == stronger.leaves == row.agent
        assert row.mbb == stronger.mbb > weaker.mbb + 1000
    longer = hunl.attack(agents, out="run", **options | {"deals": 3}).attacks
    assert [row.leaves for row in longer] == list(agents)
    tried = Tally.read(Path("run/checkpoints/02-trial-check-down.safetensors")).samples()
    assert tried[:2].tolist() != row.samples.tolist()


def test_check_down_leaves_give_the_figures_of_the_last_release():
    options = {"fit_deals": 8, "leaves": "check-down", "workers": 1}
    (row,) = hunl.attack("equity", deals=3, **options).attacks
    assert row.samples == pytest.approx([4106, 4180, 12213], rel=0.02)


@pytest.mark.parametrize("bets", ["33,75", (33, 75)])
def test_percentages_without_their_sign_are_refused(bets):
    with pytest.raises(ValueError, match=r"for 33%, write 0\.33"):
        hunl.attack("equity", deals=1, bets=bets, **RIVER)


def test_the_command_prints_the_promised_json(capsys):
    flags = "--from river --from turn --deals 2 --fit-deals 0 --stacks 20bb --workers 1 --json"
    flags += " --leaves check-down"
    assert run_hunl("attack", "equity", *flags.split()) == 0
    content = json.loads(capsys.readouterr().out)
    assert [row["from"] for row in content["results"]] == ["river", "turn"]
    assert content["game"]["stacks"] == [2000, 2000]
    for row in content["results"]:
        assert row.keys() >= {"agent", "from", "deals", "mbb", "ci95", "seconds"}
        parts = [leak for leak in content["leaks"] if leak["from"] == row["from"]]
        assert sum(leak["mbb"] for leak in parts) == pytest.approx(row["mbb"])
        assert parts[0].keys() >= {"agent", "street", "seat", "mbb", "ci95"}
    assert run_hunl("attack", "equity", *flags.replace("deals 2", "deals 3").split()) == 0
    assert len(list(Path("runs").iterdir())) == 1


def test_a_tournament_has_a_column_for_the_attack_on_request(no_pictures):
    no_pictures.undo()
    options = {"hands": 4, "deals": 3, "attack": True, "out": "run", **RIVER}
    options |= {"game": hunl.Game(2000, streets=2), "from_street": "flop"}
    del options["leaves"]
    report = hunl.tournament(["equity", "always-call"], ["fc"], **options)
    table = tables(report)["lbr"]
    assert table.header == ["Agent", "fc", "attack from flop", "Lower bound"]
    assert table.rows[0][2].startswith(f"{report.attacks[0].mbb:,.0f} ± ")
    events = EventAccumulator("run/tensorboard/equity").Reload()
    last = events.Scalars("attack/flop")[-1]
    assert (last.step, last.value) == (3, pytest.approx(report.attacks[0].mbb))


def test_log_step_draws_the_attack_by_step():
    options = RIVER | {"attack": True, "deals": 2, "leaves": "auto"}
    report = hunl.log_step("always-call", 7, "run", [], [], **options)
    (point,) = EventAccumulator("run/evaluation").Reload().Scalars("attack_by_step/river")
    assert (point.step, point.value) == (7, pytest.approx(report.attacks[0].mbb))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("attack equity --from 5th", "begins on preflop, flop, turn, river, not '5th'"),
        ("attack equity --from turn --game fhp", "begins on preflop, flop, not 'turn'"),
        ("attack equity --leaves best", "leaves is auto, check-down or equilibrium"),
        ("attack equity --leaves equilibrium --game hulh", "only for no-limit"),
        ("attack equity --deals 0", "deals must be a whole number from 1"),
        ("attack equity --fit-deals 1000000000", "is at most 100,000"),
        ("attack equity --attack-version 9", "has no version 9"),
        ("attack equity --attack-version 1", "install hunl 0.2.0"),
        ("attack deepstack --game fhp", "plays only no-limit"),
        ("attack lbr", "needs a target"),
        ("tournament equity random --deals 5", "no attack is asked for"),
    ],
)
def test_bad_input_is_refused_before_any_work(words, message, capsys):
    assert run_hunl(*words.split()) == 1
    assert message in capsys.readouterr().err
    assert not Path("runs").exists()


def test_deals_that_never_reach_the_street_do_not_make_a_certain_zero():
    (attacked,) = hunl.attack("always-fold", deals=2, **RIVER).attacks
    (solved,) = hunl.exploit("always-fold", from_street="river", deals=2, game=SHORT, workers=1)
    # Two deals miss a line of up to 78% once in twenty runs, and a stack is 20,000 mbb.
    for row in (attacked, solved):
        assert (row.mbb, row.ci95) == pytest.approx((0, (1 - 0.05**0.5) * 20_000))
