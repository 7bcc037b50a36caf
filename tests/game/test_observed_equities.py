from itertools import combinations

import gymnasium
import numpy as np
import pytest

import hunl
from hunl import OBSERVATION_FIELDS as FIELDS
from hunl import State
from hunl.game.evaluator import hand_ranks


def counted_equity(hand, board):
    """Against every other hand, over every run-out."""
    unseen = sorted({*range(52)} - {*hand, *board})
    shares = []
    for rest in combinations(unseen, 5 - len(board)):
        others = list(combinations(sorted({*unseen} - {*rest}), 2))
        ranks = hand_ranks(np.array([[*two, *board, *rest] for two in (hand, *others)]))
        shares.append((1 + np.sign(ranks[1:] - ranks[0]).mean()) / 2)
    return np.mean(shares)


@pytest.mark.parametrize("calls", [2, 4, 6])
def test_each_table_gets_the_equity_of_its_own_cards(calls):
    envs = gymnasium.make_vec("hunl:HUNL-v0", 2, opponent="self")
    envs.reset(seed=calls)
    for _ in range(calls):
        observations = envs.step(np.full(2, hunl.CALL))[0]
    boards = [state.board for state in envs.call("public_state")]
    expected = list(map(counted_equity, envs.call("hand"), boards))
    assert hunl.equities(observations)[:, 0] == pytest.approx(expected, abs=2e-5)


def test_only_the_nuts_do_as_well_against_the_best_hands():
    river = State.from_acpc("cc/cc/cc/", "AsKsQs7d2c")
    nuts, two_pair = hunl.equities([hunl.observe(river, hand) for hand in ("JsTs", "AdKd")])
    assert nuts.tolist() == [1] * 5
    assert two_pair[0] > two_pair[1] > two_pair[2] > two_pair[3] > two_pair[4] == 0


@pytest.mark.parametrize(
    "changes",
    [
        [("hand", 51, 0)],
        [("hand", 51, 0.5)],
        [("hand", 51, np.nan)],
        [("hand", 51, 0), ("hand", 50, 0)],
        [("flop", 3, 1)],
        [("river", 3, 1)],
        [("turn", 51, 1)],
        [("turn", card, 1) for card in range(3, 20)],
    ],
)
def test_a_row_without_a_hand_and_a_board_is_refused(changes):
    observations = np.tile(hunl.observe(State.from_acpc("cc/", "Ks7d2c"), "AsAh"), (2, 1))
    for field, card, value in changes:
        observations[1, FIELDS[field].start + card] = value
    with pytest.raises(ValueError, match="observation 1 does not mark"):
        hunl.equities(observations)


def test_shapes():
    assert hunl.equities(np.zeros((0, 329))).shape == (0, 5)
    with pytest.raises(ValueError, match=r"\[N, 329\], not \(329,\)"):
        hunl.equities(hunl.observe(State(), "AsAh"))
