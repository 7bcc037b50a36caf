import itertools
import math

import numpy as np
import pytest

import hunl
from hunl.agents.zoo.lbr.settings import parse_setting
from hunl.game.cards.ranks import NO_RANK
from tests.game.ranks import ranks_on

FIFTY_SIX = [0.05 * 1.15**k for k in range(55)] + [math.inf]


def chance(agent, state, action):
    actions, probs = agent.policy(state)
    return probs[:, list(actions).index(action)] if action in actions else np.zeros(1326)


def brute_force(target, state, hand, fractions):
    """The paper's algorithm for one hand, dealing every run-out. Returns each action's U."""
    me, dead = state.player, {*hand, *state.board}
    weights = np.array([not dead & set(cards) for cards in hunl.HANDS.tolist()], dtype=float)
    for earlier, action in state.decisions():
        if earlier.player != me:
            weights *= chance(target, earlier, action)
    wins, meetings = np.zeros(1326), np.zeros(1326)
    rest = sorted(set(range(52)) - dead)
    for run_out in itertools.combinations(rest, state.game.board_size - len(state.board)):
        ranks = ranks_on(state.board + run_out)
        mine, possible = ranks[hunl.hand_index(hand)], ranks < NO_RANK
        wins += possible * ((mine < ranks) + 0.5 * (mine == ranks))
        meetings += possible
    wins /= np.maximum(meetings, 1)

    most = min(state.game.stacks)
    theirs = min(state.spent[1 - me], most)
    pot, asked = state.spent[me] + theirs, theirs - state.spent[me]
    wp = weights @ wins / weights.sum()
    utilities = {hunl.CALL: wp * pot - (1 - wp) * asked}
    for total in {state.raise_to(fraction) for fraction in fractions if state.raise_range}:
        staying = weights * (1 - chance(target, state.apply(total), hunl.FOLD))
        fp, by = 1 - staying.sum() / weights.sum(), min(total, most) - theirs
        wp = staying @ wins / staying.sum() if staying.any() else 0.0
        utilities[total] = fp * pot + (1 - fp) * (wp * (pot + by) - (1 - wp) * (asked + by))
    return utilities


@pytest.mark.parametrize(
    ("target", "betting", "board", "game", "hands"),
    [
        ("equity", "r250c/cr625c/", "Ks7s2c9h", hunl.Game(), 40),
        ("equity", "cc/cc/cc/r250", "Ks7s2c9h4s", hunl.Game(), 200),
        ("equity", "cc/r250c/cc/cr625", "QsQd7c4h2s", hunl.Game(), 200),
        ("equity", "r250c/", "Th9h5c", hunl.Game(), 6),
        ("equity", "cc/cc/r250", "Kh9h5h2c", hunl.Game(stacks=(1500, 20000)), 40),
        ("equity", "cc/cc/cc/r250", "Kh9h5h2c2d", hunl.Game(stacks=(20000, 700)), 100),
        ("random", "cc/cc/cc/r20000", "Kh9h5h2c2d", hunl.Game(stacks=(20000, 700)), 100),
        ("random", "r300c/c", "Ah7d7c", hunl.Game.preset("nlfh"), 100),
        ("equity", "rc/rc/r", "Ks7s2c9h", hunl.Game.preset("hulh"), 40),
    ],
)
def test_decisions_equal_a_brute_force_version(target, betting, board, game, hands):
    state = hunl.State.from_acpc(betting, board, game)
    actions, probs = hunl.make_agent(
        f"lbr,target={target},setting=56bets/56bets/56bets/56bets"
    ).policy(state)
    live = [tuple(hand) for hand in hunl.HANDS.tolist() if not set(hand) & set(state.board)]
    chosen = set()
    for index in np.random.default_rng(0).choice(len(live), hands, replace=False):
        utilities = brute_force(hunl.make_agent(target), state, live[index], FIFTY_SIX)
        best = max(utilities.values())
        expected = min(action for action, value in utilities.items() if value > best - 1e-7)
        if best <= 1e-7:
            expected = hunl.FOLD if state.can_fold else hunl.CALL
        assert probs[hunl.hand_index(live[index]), actions.index(expected)] == 1
        chosen.add(expected)
    assert len(chosen) > 1


def test_wins_the_published_amounts_from_always_fold():
    report = hunl.lbr("always-fold", hands=60, workers=1)
    assert [row.setting for row in report.lbr] == ["fc", "fcpa", "56bets", "56bets-flop"]
    assert [row.mbb for row in report.lbr] == pytest.approx([250, 750, 750, 750])
    assert [row.ci95 for row in report.lbr] == pytest.approx([0] * 4, abs=1e-6)


@pytest.mark.parametrize(
    ("setting", "hands", "mbb", "ci95"),
    # 48,690 is an independent computation; 34,000 is from Lisý and Bowling (2017).
    [("fc", 40, 0, 1e-6), ("fcpa", 1200, 48_690, 50), ("F,C,P,A", 1200, 34_000, 500)],
)
def test_wins_the_known_amounts_from_always_call(setting, hands, mbb, ci95):
    (row,) = hunl.lbr("always-call", [setting], hands=hands, workers=1).lbr
    assert row.ci95 < 1000
    assert abs(row.mbb - mbb) <= math.hypot(row.ci95, ci95)


def test_an_action_that_the_target_never_takes_leaves_its_range_alone():
    lbr = hunl.make_agent("lbr,target=always-call,setting=fc")
    actions, probs = lbr.policy(hunl.State.from_acpc("r20000"))
    assert probs[hunl.hand_index("AsAh"), actions.index(hunl.CALL)] == 1
    assert probs[hunl.hand_index("3s2h"), actions.index(hunl.FOLD)] == 1


@pytest.mark.parametrize(
    ("setting", "betting", "board", "actions"),
    [
        ("fc", "c", "", [1]),
        ("fcpa", "r20000", "", [1]),
        ("fcpa", "cc/cc/r300", "Ks7d2c9h", [0, 1, 900, 20000]),
        ("modicum-1", "", "", [0, 250]),
        ("modicum-1", "r250r900", "", [0, 1]),
        ("modicum-2", "", "", [250]),
        ("modicum-2", "r300", "", [1]),
        ("modicum-2", "r1000c/", "Ks7d2c", [1, 1660, 2320, 3640, 6280, 11560, 20000]),
        ("P", "r20000", "", [1]),
    ],
)
def test_settings_allow_these_actions(setting, betting, board, actions):
    assert parse_setting(setting).actions(hunl.State.from_acpc(betting, board)) == actions


def test_56bets_has_56_sizes():
    assert parse_setting("56bets").streets[3].fractions == tuple(FIFTY_SIX)


def test_percentages_need_their_sign():
    assert parse_setting("F,C,33%,3300%").streets[1].fractions == (0.33, 33)
    with pytest.raises(ValueError, match="33 times the pot"):
        parse_setting("C/F,C,33,75,A/F,C/F,C")


@pytest.mark.parametrize(
    "setting", ["", "fcp", "C/C", "C/C/C/C/C", "F,-1", "F,nan", "C//C/C", "F,2.5x"]
)
def test_bad_settings_are_refused(setting):
    with pytest.raises(ValueError, match="LBR setting"):
        parse_setting(setting, hunl.Game())
