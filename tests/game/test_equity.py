import math
from functools import cache
from itertools import chain, combinations

import numpy as np
import pytest

from hunl import HANDS, hand_index, parse_cards
from hunl.game.cards import HOLDS, live_hands
from hunl.game.cards.equity import Equity, equity_on, opposing_mass
from hunl.game.cards.ranks import NO_RANK
from hunl.game.evaluator import hand_ranks
from tests.game.ranks import ranks_on

APART = ~(HOLDS[HANDS[:, 0]] | HOLDS[HANDS[:, 1]])  # [hand, hand]: they share no card

FLOPS = ["Ks7d2c", "9h8h2c", "Ah5h3h", "8c8dKd", "4c4d4h"]
TURNS = ["Ks7d2c9h", "9h8h2c3c", "JsTs9s8s", "8c8dKdKc", "4c4d4h4s", "Ah5h3h3d"]
RIVERS = ["Ks7d2c9h3s", "AsKsQsJsTs", "9h8h2h3h3c", "8c8dKdKc8h", "2d6d9dJdKd", "5c6d7h8s9c"]
SPOTS = [(board, size) for board in FLOPS + TURNS + RIVERS for size in range(len(board) // 2, 6)]


def brute_force_matrix(board, board_size):
    """Deal every run-out, and compare every pair of hands on it."""
    deck = [card for card in range(52) if card not in board]
    due = board_size - len(board)
    wins = np.zeros((1326, 1326), dtype=np.int16)
    for run_out in combinations(deck, due):
        ranks = ranks_on(board + run_out)
        wins += ranks[:, None] < np.where(ranks == NO_RANK, 0, ranks)
    return (wins - wins.T) * APART / math.comb(len(deck) - 4, due)


def sample_ranges():
    """Uniform, dense, sparse, a single hand, very uneven, and empty."""
    rng = np.random.default_rng(0)
    dense = rng.random(1326)
    sparse = dense * (rng.random(1326) < 0.01)
    single = np.eye(1326)[hand_index("QdQh")]
    return np.array([np.ones(1326), dense, sparse, single, sparse**8, np.zeros(1326)])


@pytest.mark.parametrize(("board", "board_size"), SPOTS)
def test_equity_equals_brute_force_after_the_flop(board, board_size):
    board = parse_cards(board)
    equity, matrix = Equity(board, board_size), brute_force_matrix(board, board_size)
    np.testing.assert_allclose(equity.matrix(), matrix, rtol=0, atol=1e-12)

    ranges, live = sample_ranges(), live_hands(board)
    edge, mass = ranges @ matrix.T, ranges @ (APART & live & live[:, None])
    np.testing.assert_allclose(equity.edge(ranges), edge, rtol=0, atol=1e-9)
    np.testing.assert_allclose(equity.mass(ranges), mass, rtol=0, atol=1e-9)
    assert np.array_equal(equity.mass(ranges) > 0, mass > 0)
    chance = 0.5 + 0.5 * edge / np.where(mass > 0, mass, 1)
    np.testing.assert_allclose(equity.against(ranges), chance, rtol=0, atol=1e-8)


@cache
def all_boards(size):
    return np.fromiter(chain.from_iterable(combinations(range(48), size)), np.int8).reshape(
        -1, size
    )


@pytest.mark.parametrize("board_size", [3, 4, 5])
@pytest.mark.parametrize(
    "match_up",
    ["AsAh KsKh", "AsKs QdQc", "AhKh 5h4h", "7c2d 7d2c", "AcKd AdQd", "2c2d 3c2h", "JsTs 9s9d"],
)
def test_preflop_match_ups_equal_brute_force(match_up, board_size):
    hands = [parse_cards(hand) for hand in match_up.split()]
    boards = np.setdiff1d(np.arange(52), hands).astype(np.int8)[all_boards(board_size)]
    assert len(boards) == {3: 17_296, 4: 194_580, 5: 1_712_304}[board_size]
    first, second = (
        hand_ranks(np.hstack([boards, np.tile(np.int8(hand), (len(boards), 1))])) for hand in hands
    )
    chances = equity_on((), board_size).against(np.eye(1326)[hand_index(hands[1])])
    expected = np.mean(first < second) + np.mean(first == second) / 2
    assert chances[hand_index(hands[0])] == pytest.approx(expected, abs=1e-12)


def test_preflop_edges_equal_the_matrix():
    equity, ranges = equity_on(()), sample_ranges()
    np.testing.assert_allclose(equity.edge(ranges), ranges @ equity.matrix().T, rtol=0, atol=1e-9)


def test_ranges_keep_their_shape_and_may_be_any_array():
    equity, ranges = equity_on(parse_cards("Ks7d2c")), sample_ranges()
    flat = equity.against(ranges)
    np.testing.assert_allclose(equity.against(ranges.reshape(2, 3, 1326)), flat.reshape(2, 3, 1326))
    np.testing.assert_allclose(equity.against(np.asfortranarray(ranges)), flat)
    for dtype in (np.float32, np.int64, bool):
        np.testing.assert_allclose(equity.against(np.ones(1326, dtype)), flat[0])


def test_opposing_mass_equals_a_matrix_product():
    ranges = sample_ranges()
    np.testing.assert_allclose(opposing_mass(ranges), ranges @ APART, rtol=0, atol=1e-9)
