"""The exact response from a later street of the agent's own play."""

import json

import numpy as np
import pytest

import hunl
from hunl import CALL, FOLD, Game, Policy, Spot, State
from hunl.agents.beliefs import likelihood
from hunl.evaluation.best_response import own_lines
from hunl.game.cards import live_hands
from hunl.game.cards.equity import opposing_mass
from hunl.game.deal import Deal
from tests.cli.in_process import run_hunl

GAME = Game(raise_sizes=(300, 100, 100, 400), max_raises=(1, 0, 0, 1))
BOARD = hunl.parse_cards("Kd7d2c9h4s")
HIGH = (hunl.HANDS // 4).sum(axis=1) / 24


class Uneven(hunl.Agent):
    """Plays high cards. In a limped pot it folds every river, so its lines leak very unequally."""

    def policy(self, state):
        gives_up = state.street == 3 and state.history[0] == (CALL, CALL)
        weights = {CALL: 0.2 + HIGH}
        if state.can_fold:
            weights[FOLD] = 1.05 - HIGH + 100 * gives_up
        if state.raise_range:
            weights[state.raise_to(1)] = HIGH**2
        probs = np.column_stack(list(weights.values()))
        return Policy(tuple(weights), probs / probs.sum(axis=1, keepdims=True))


def summed_over_lines(street):
    """Each line's figure as a spot, times its chance on the one board."""
    total, board = 0.0, BOARD[: street + 2]
    for preflop in ("cc", "rc", "crc"):
        betting = preflop + "/cc" * (street - 1) + "/"
        ranges = np.ones((2, 1326)) * live_hands(board)
        pairs = ranges[0] @ opposing_mass(ranges[1])
        for before, action in State.from_acpc(betting, board, GAME).decisions():
            ranges[before.player] *= likelihood(Uneven().policy(before), action)
        (row,) = hunl.exploit(Uneven(), game=GAME, spot=Spot(betting, board, ranges), workers=1)
        total += row.mbb * ranges[0] @ opposing_mass(ranges[1]) / pairs
    return total


@pytest.mark.parametrize(("name", "street"), [("turn", 2), ("river", 3)])
def test_on_one_board_it_is_the_sum_over_all_lines(name, street, monkeypatch):
    monkeypatch.setattr(Deal, "draw_many", lambda _, count: [Deal((), BOARD)] * count)
    monkeypatch.setattr(own_lines, "_LEAST_ROUGH", 0.5)  # so that some rough values are far off
    (row,) = hunl.exploit(Uneven(), game=GAME, from_street=name, deals=16, workers=1)
    assert abs(row.mbb - summed_over_lines(street)) < row.ci95 < row.mbb / 4


def test_the_command_extends_its_run_and_reports_it(users_folder, capsys):
    def rows(*flags):
        line = "exploit always-call --from river --stacks 5bb --workers 1 --json"
        assert run_hunl(*line.split(), *flags) == 0
        return json.loads(capsys.readouterr().out)["results"]

    (short,), (long,) = (rows("--deals", deals, "--out", "run") for deals in (1, 3))
    assert (short["ci95"], long["deals"], long["samples"][:1]) == (None, 3, short["samples"])
    # Half its hands are ahead, by a half on average, and then win four more big blinds.
    assert long["mbb"] == pytest.approx(1000, rel=0.05)
    report = hunl.report("run")
    assert report.exploitability[0].ci95 == long["ci95"] > 0
    assert "from the river of its own play" in " ".join(hunl.format_report(report).split())
    options = {"from_street": "river", "deals": 1, "workers": 1, "out": "changed"}
    hunl.exploit({"mine": hunl.make_agent("always-call")}, **options)
    with pytest.raises(ValueError, match="now come out otherwise"):
        hunl.exploit({"mine": hunl.make_agent("equity")}, **options)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"from_street": "flop"}, "on the turn or later"),
        ({"from_street": "turn", "spot": Spot("cc/cc/", BOARD[:4])}, "not both"),
        ({"from_street": "turn", "deals": 0}, "whole number from 1"),
        ({"deals": 5}, "only with --from"),
    ],
)
def test_options_that_do_not_fit(options, cause):
    with pytest.raises(ValueError, match=cause):
        hunl.exploit("equity", workers=1, **options)
