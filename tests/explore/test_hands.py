"""`hunl.read_hands`, on files whose hands were worked out from the rules."""

import pytest

import hunl
from hunl import CALL, FOLD, parse_cards
from tests.histories import samples


def read(tmp_path, text):
    (tmp_path / "file").write_text(text)
    return hunl.read_hands(tmp_path / "file")


def test_a_log_and_phh_give_the_same_hand(tmp_path):
    logged, (from_phh,) = read(tmp_path, samples.LOG), read(tmp_path, samples.PHH)
    assert [(hand.number, hand.payoffs[0]) for hand in logged] == [(0, -300), (1, 20000), (2, 50)]
    for hand in (logged[0], from_phh):
        assert (hand.players, hand.betting) == (("ann", "bob"), "r300c/cr600f")
        assert hand.cards == (parse_cards("Td2s"), parse_cards("5d4h"))
        assert (hand.state.board, hand.payoffs) == (parse_cards("Ad8c5s"), (-300, 300))
        assert [action for _, action in hand.decisions()] == [300, CALL, CALL, 600, FOLD]


def test_unknown_cards_cents_and_a_fold_where_a_check_is_free(tmp_path):
    text = samples.PHH.replace("_results = [-300, 300]", "").replace("2sTd", "????")
    text = text.replace("p2 cbr 300',\n  'p1 cc'", "p2 cbr 300.5',\n  'p1 cc'")
    text = text.replace("5s8cAd", "??????").replace("'p1 cc',\n  'p2 cbr 300',\n", "")
    (hand,) = read(tmp_path, text)
    assert (hand.cards[0], hand.is_board_known, hand.scale) == ((), False, 10)
    assert hand.payoffs == (-300.5, 300.5)
    assert [(state.player, action) for state, action in hand.decisions()] == [
        (1, 3005),
        (0, CALL),
        (0, FOLD),
    ]


def test_a_stray_fault_warns_and_more_refuse(tmp_path):
    with pytest.warns(UserWarning, match="file:6"):
        assert len(read(tmp_path, samples.LOG + "STATE:3:r3")) == 3
    with pytest.raises(ValueError, match="too many mismatches"):
        read(tmp_path, samples.LOG + "STATE:3:r3\n" * 2)
