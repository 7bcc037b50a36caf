import numpy as np
import pytest

from hunl import CALL, HANDS, Agent, Policy, State, hand_index, parse_cards
from hunl.game.cards import live_hands
from hunl.live.grid import grid
from hunl.live.reveal import Decision, strategy_table, trace_range
from hunl.live.view import View

PAIR = HANDS[:, 0] // 4 == HANDS[:, 1] // 4
HOLES = [parse_cards("9c8c"), parse_cards("AsAd")]


class Pairs(Agent):
    """Bets the pot with every pair, and with a quarter of the other hands."""

    def policy(self, state):
        bets = np.where(PAIR, 1, 0.25)
        return Policy((CALL, state.raise_to(1)), np.column_stack([1 - bets, bets]))


def cells(table):
    return list(zip(*(column.cells for column in table.columns), strict=True))


def test_the_range_follows_bayes_rule():
    end = View(State.from_acpc("r300c/cr900f", "Ks7d2c"), 1, HOLES)
    decisions, weights = trace_range(Pairs(), end)
    assert weights == pytest.approx(np.where(PAIR, 1, 1 / 16) * live_hands(end.state.board))
    # 78 pairs and 1,248 other hands, of which the flop leaves 69 and 1,107.
    first, second = (78 + 1248 / 4) / 1326, (69 + 1107 / 16) / (69 + 1107 / 4)
    assert cells(strategy_table(decisions, end)) == [
        ("1", "pre-flop", "call 50", f"{1 - first:.1%}", "0.0%", ""),
        ("", "", "raise to 300", f"{first:.1%}", "100.0%", "taken"),
        ("2", "flop", "check", f"{1 - second:.1%}", "0.0%", ""),
        ("", "", "bet 600", f"{second:.1%}", "100.0%", "taken"),
    ]


def test_an_action_that_the_policy_lacks_leaves_no_range():
    end = View(State.from_acpc("r222c/cr666f", "Ks7d2c"), 1, HOLES)
    decisions, weights = trace_range(Pairs(), end)
    assert not weights.any()
    assert decisions[0].share(222) == 0
    assert decisions[1].share(666) is None


def test_an_action_that_the_range_hardly_takes_is_shown_only_for_a_hand_that_takes_it():
    aces, raises = hand_index("AsAd"), np.zeros(1326)
    raises[aces] = 0.25  # 0.02% of the range
    decision = Decision(State(), CALL, np.ones(1326), {CALL: 1 - raises, 777: raises})
    assert decision.main_actions(aces) == [CALL, 777]
    assert decision.main_actions(hand_index("9c8c")) == [CALL]


def test_the_grid_has_suited_hands_above_the_diagonal():
    part, whole = np.zeros(1326), 1.0 * live_hands(parse_cards("2c2d2h"))
    part[[hand_index(hand) for hand in ("AsKs", "AsQd", "AsQh", "AsQc", "AhQs")]] = 1
    rows = [row.split() for row in grid(part, whole).plain.splitlines()]
    assert rows[0] == list("AKQJT98765432")
    assert (rows[1][:4], rows[3][:2], rows[13][13]) == (["A", "0", "25", "0"], ["Q", "33"], ".")
