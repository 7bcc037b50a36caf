import numpy as np
import pytest

import hunl
from hunl.game.cards.equity import equity_on
from hunl.game.cards.ranks import NO_RANK
from hunl.game.cards.strength import (
    BINS,
    features_by_turn,
    flop_features,
    last_street_features,
    turn_features,
    with_quantiles,
)
from hunl.game.cards.suits import canonical_board, suit_permutations
from tests.game.ranks import ranks_on

FLOP = hunl.parse_cards("Ks7s2c")


def bins(shares):
    return np.maximum(1 - abs(np.sqrt(shares)[..., None] * (BINS - 1) - np.arange(BINS)), 0)


def share_of_better_hands(board, hand):
    for river in sorted(set(range(52)) - {*board, *hand}):
        ranks = ranks_on((*board, river))
        own, ranks = ranks[hunl.hand_index(hand)], ranks[ranks < NO_RANK]
        yield ((ranks < own).sum() + ((ranks == own).sum() - 1) / 2) / (len(ranks) - 1)


@pytest.mark.parametrize("hand", ["AsQs", "7h7d", "4d3d"])
def test_features_equal_a_plain_count(hand):
    hand, row = hunl.parse_cards(hand), hunl.hand_index(hand)
    turns = sorted(set(range(52)) - {*FLOP, *hand})
    table = np.array([list(share_of_better_hands((*FLOP, turn), hand)) for turn in turns])
    on_turn = np.hstack([bins(table).mean(axis=1), bins(table.mean(axis=1))])
    assert features_by_turn(FLOP, np.array(turns))[:, row] == pytest.approx(on_turn, abs=1e-4)
    assert turn_features((*FLOP, turns[5]))[row] == pytest.approx(on_turn[5], abs=1e-4)
    on_flop = [bins(table).mean(axis=(0, 1)), bins(table.mean()), on_turn[:, BINS:].mean(axis=0)]
    assert flop_features(FLOP)[row] == pytest.approx(np.concatenate(on_flop), abs=1e-3)


def test_last_street_features_equal_a_plain_count():
    ranks = np.array([ranks_on(hunl.parse_cards(board)) for board in ("Ks7s2c9h4s", "AdKdQcJh9h")])
    equity = equity_on(()).against(np.ones(1326))
    groups = np.digitize(equity.round(6), (0.46, 0.56, 0.64))
    features, rows = last_street_features(ranks)
    for board_ranks, board_rows in zip(ranks, rows, strict=True):
        live = board_ranks < NO_RANK
        for group in range(4):
            own, opposing = board_ranks[live, None], board_ranks[live & (groups == group)]
            share = (opposing < own).mean(axis=1) + (opposing == own).mean(axis=1) / 2
            assert features[board_rows[live], group] == pytest.approx(np.sqrt(share), abs=1e-6)
        assert (board_rows[~live] == board_rows[board_ranks.argmin()]).all()


def test_blocked_hands_have_no_features():
    assert not flop_features(FLOP)[hunl.hand_index("KsKd")].any()
    assert turn_features((*FLOP, 51)).any(axis=1).sum() == 1128


@pytest.mark.parametrize("board", ["", "Ks7s2c", "KsKd2c9h", "9h8h2h3c3d"])
def test_every_renaming_of_a_board_has_one_standard_form(board):
    board = hunl.parse_cards(board)
    first = canonical_board(board)
    assert {
        canonical_board(tuple(cards[list(board)].tolist())).board
        for cards in suit_permutations()[0]
    } == {first.board}
    assert canonical_board(first.board[:3]).board == first.board[:3]
    if board:
        assert (ranks_on(first.board)[first.hands] == ranks_on(board)).all()
        assert (ranks_on(first.board)[first.orbits] == ranks_on(first.board)).all()
    else:
        assert len(set(first.orbits.tolist())) == 169


def test_the_quantile_blocks_hold_the_mean_place_of_the_best_and_the_middling_run_outs():
    run_outs = np.sort(np.random.default_rng(0).integers(BINS, size=(5, 100)), axis=1)
    features = np.ones((6, 3 * BINS), np.float32)
    features[:5, :BINS] = [np.bincount(places, minlength=BINS) / 100 for places in run_outs]
    features[5] = 0  # a hand that the board blocks
    blocks = with_quantiles(features).reshape(6, 5, BINS)
    assert blocks[:5, 2] @ np.arange(BINS) == pytest.approx(run_outs[:, :16].mean(axis=1), abs=1e-4)
    assert blocks[:5, 3] @ np.arange(BINS) == pytest.approx(
        run_outs[:, 30:70].mean(axis=1), abs=1e-4
    )
    assert np.array_equal(blocks[:, [0, 1, 4]].reshape(6, -1), features)
    assert not blocks[5].any()
