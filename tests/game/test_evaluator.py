from functools import partial
from itertools import chain, combinations

import numpy as np
import pytest
import treys

from hunl import HANDS, format_cards, parse_cards
from hunl.game.cards.ranks import NO_RANK
from hunl.game.evaluator import hand_rank, hand_ranks
from tests.game.ranks import ranks_on

TREYS_CARDS = [treys.Card.new(format_cards([card])) for card in range(52)]
DECKS = {
    "full": np.arange(52),
    "two suits": np.flatnonzero(np.arange(52) % 4 < 2),
    "ace to six": np.r_[0:20, 48:52],
    "three ranks": np.arange(40, 52),
}


@pytest.fixture(scope="module")
def treys_rank():
    evaluate = partial(treys.Evaluator().evaluate, board=[])
    return lambda cards: evaluate([TREYS_CARDS[card] for card in cards])


@pytest.mark.parametrize("size", [5, 6, 7])
@pytest.mark.parametrize("deck", DECKS)
def test_ranks_agree_with_treys(treys_rank, deck, size):
    rows = np.random.default_rng(size).permuted(np.tile(DECKS[deck], (4000, 1)), axis=1)[:, :size]
    assert hand_ranks(rows).tolist() == [treys_rank(row) for row in rows.tolist()]


def test_all_five_card_hands_have_the_known_counts():
    hands = np.fromiter(chain.from_iterable(combinations(range(52), 5)), np.int8).reshape(-1, 5)
    ranks = hand_ranks(hands)
    assert np.array_equal(np.unique(ranks), np.arange(1, 7463))
    # From straight flushes down to high cards.
    worst_of_class = [10, 166, 322, 1599, 1609, 2467, 3325, 6185, 7462]
    counts = [40, 624, 3744, 5108, 10200, 54912, 123552, 1098240, 1302540]
    assert np.bincount(np.searchsorted(worst_of_class, ranks)).tolist() == counts


@pytest.mark.parametrize("board", ["Ks7d2c", "AhKhQh", "5c5d5h5s", "2s3s4s5s9s", "Td9d8c7cAh"])
def test_ranks_on_a_board(treys_rank, board):
    board = parse_cards(board)
    expected = [
        treys_rank((*hand, *board)) if set(board).isdisjoint(hand) else NO_RANK
        for hand in HANDS.tolist()
    ]
    assert ranks_on(board).tolist() == expected


@pytest.mark.parametrize("last", [0, -1, 52, 64, 2**40])
def test_a_row_with_an_impossible_card_is_named(last):
    with pytest.raises(ValueError, match="row 1 is not distinct cards"):
        hand_ranks(np.array([[0, 1, 2, 3, 4], [0, 5, 6, 7, last]]))


@pytest.mark.parametrize("cards", [np.arange(5), np.zeros((1, 5)), np.arange(8)[None]])
def test_wrong_shapes_and_types_are_refused(cards):
    with pytest.raises(ValueError, match="rows of 5 to 7"):
        hand_ranks(cards)


def test_a_single_hand_needs_five_cards():
    with pytest.raises(ValueError, match="5 to 7"):
        hand_rank("AsKsQsJs")
