"""Kinds of hands, on examples that a player would name at once."""

import pytest

from hunl import hand_index, parse_cards
from hunl.explore.kinds import kinds_of_hands
from hunl.game.cards import live_hands

EXAMPLES = {
    "": "7s7d pair, As2d ace, KsTd two broadway cards, 9s2s other suited, Ks9d other offsuit",
    "Kd7d6c": "7s7h set or trips, Ks7s two pair, AsAh overpair, Ks2h top pair, 9s9h lower pair, "
    "Ad6d lower pair, Ad2d flush draw, 9s8h straight draw, Ts9h straight draw, Ad2c ace high, "
    "Qs2h air",
    "KdKs7d2d": "KhKc quads or better, 7s7h full house, Ad3d flush, Kh3c set or trips, "
    "As7h lower pair, Qd3c flush draw, Qs3h air",
    "5s4h3dKc": "As2h straight, Ah9c straight draw, Qs9h air",
    "9s8h7d6c5s": "Ts2h straight, 9h2h top pair, As2s ace high, 4s3s air",
    "7s7h7d7cKd": "AsQh ace high, 3s2h air",
}


@pytest.mark.parametrize("board", EXAMPLES)
def test_each_hand_has_one_kind_and_the_board_counts_for_nobody(board):
    kinds = kinds_of_hands(parse_cards(board))
    assert (sum(kinds.values()) == live_hands(parse_cards(board))).all()
    for example in EXAMPLES[board].split(", "):
        assert [name for name in kinds if kinds[name][hand_index(example[:4])]] == [example[5:]]
