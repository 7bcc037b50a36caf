"""Features of a hand's strength after the flop, for value networks and card abstractions.

They are built on a hand's *share of better hands*: of the other hands that the board allows, the
share that beat it, with ties counting half. It is 0 for the sole nuts and 1 for the worst hand.
Arrays of these shares hold -1 for a hand that the board blocks, and its features are all 0.

Features come in blocks. A block is a histogram with `BINS` bins and a total weight of 1. The bins
are evenly spaced in the square root of the share, so they are finest among the strongest hands,
where values change the most. A share between two bins is split between them.
"""

from functools import cache, lru_cache

import numpy as np

from hunl.game.cards import HANDS, HOLDS, NUM_CARDS, NUM_HANDS, live_hands
from hunl.game.cards.equity import equity_on
from hunl.game.cards.ranks import NO_RANK, ranks_on_each
from hunl.runtime.arrays import Bools, Floats, Ints
from hunl.runtime.kernels.jit import kernel

BINS = 24

# These pre-flop equities against a random hand divide the hands into four groups, which hold about
# 38%, 35%, 19% and 8% of them.
_GROUP_EQUITIES = (0.46, 0.56, 0.64)
# A hand's run-outs, sorted from its best: the first sixth, which is what a draw hopes for, and the
# middle, which is what a made hand usually stays at.
_QUANTILES = ((0.0, 0.16), (0.3, 0.7))


def turn_features(board: tuple[int, ...]) -> Floats:
    """[hand, 2 * BINS]: the features of each hand on a board of four cards.

    The first block is the histogram, over the river cards, of the hand's share of better hands. The
    second holds the mean of those shares.
    """
    rivers = np.setdiff1d(np.arange(NUM_CARDS), board)
    return _histograms_of_all_rows(_shares_by_run_out(board, rivers[:, None]))


def features_by_turn(flop: tuple[int, ...], turns: Ints) -> Floats:
    """[turn, hand, 2 * BINS]: `turn_features` for the flop with each of the cards in `turns`.

    This is faster than a call for each turn, since each run-out is ranked only once.
    """
    share_of_better_hands, with_card = _flop_shares(flop)
    return _histograms(
        share_of_better_hands, np.nonzero(with_card[turns])[1].reshape(len(turns), -1)
    )


def flop_features(flop: tuple[int, ...]) -> Floats:
    """[hand, 3 * BINS]: the features of each hand on a flop.

    The first two blocks are those of `turn_features`, taken over all turns and rivers. The third is
    the histogram, over the turn cards, of the hand's mean share of better hands after that turn.
    """
    share_of_better_hands, with_card = _flop_shares(flop)
    sums = with_card.astype(np.float32) @ np.maximum(share_of_better_hands, 0)
    possible = ~HOLDS & live_hands(flop) & with_card.any(axis=1, keepdims=True)
    means = np.where(possible, sums / (NUM_CARDS - 6), np.float32(-1))
    return np.hstack(
        [_histograms_of_all_rows(share_of_better_hands), _histograms_of_all_rows(means)[:, :BINS]]
    )


def with_quantiles(features: Floats) -> Floats:
    """[..., hand, feature]: those of a turn or a flop, with two more blocks after the first two.

    They hold the hand's mean place in the first histogram on its best run-outs, and on its middling
    ones. A value that is linear in the features can then tell a draw from a hand that stays fair.
    """
    blocks = _quantile_blocks(features.reshape(-1, features.shape[-1]))
    blocks = blocks.reshape(*features.shape[:-1], -1)
    return np.concatenate([features[..., : 2 * BINS], blocks, features[..., 2 * BINS :]], axis=-1)


def share_of_better_hands_on_each(boards: Ints) -> Floats:
    """[board, hand]: the share of better hands on each of `boards[n, 3..5]`, with no more cards.

    A hand that the board blocks gets -1.
    """
    return _ranks_to_shares(ranks_on_each(boards))


def last_street_features(ranks: Ints) -> tuple[Floats, Ints]:
    """Each hand's strength against four groups of opposing hands, grouped by pre-flop equity.

    Args:
        ranks: [board, hand], as `ranks_on_each` gives them.

    Returns:
        `features[row, group]`, the square root of the share of better hands in that group, and
        `rows[board, hand]`, each hand's row of `features`. Hands that tie on a board share a row.
        A blocked hand is given the row of the board's best hand.
    """
    return _root_shares_by_group(ranks, _preflop_groups())


def last_street_features_of_many(boards: Ints, hands: Ints) -> Floats:
    """[n, group]: `last_street_features` of each of hands[n] on its row of boards[n, card]."""
    return _root_shares_of_one_hand(ranks_on_each(boards), hands, _preflop_groups())


@cache
def _preflop_groups() -> Ints:
    equity = equity_on(()).against(np.ones(NUM_HANDS))
    return np.digitize(equity.round(6), _GROUP_EQUITIES)


@lru_cache(maxsize=1)
def _flop_shares(flop: tuple[int, ...]) -> tuple[Floats, Bools]:
    """The share of better hands as [run-out, hand], and which run-outs hold each card."""
    run_outs = live_hands(flop)
    return _shares_by_run_out(flop, HANDS[run_outs]), HOLDS[:, run_outs]


def _shares_by_run_out(board: tuple[int, ...], run_outs: Ints) -> Floats:
    boards = np.hstack([np.broadcast_to(board, (len(run_outs), len(board))), run_outs])
    return share_of_better_hands_on_each(boards)


def _histograms_of_all_rows(share_of_better_hands: Floats) -> Floats:
    return np.asarray(
        _histograms(share_of_better_hands, np.arange(len(share_of_better_hands))[None])[0]
    )


@kernel()
def _ranks_to_shares(ranks: Ints) -> Floats:
    """From ranks[river, hand] to the share of better hands, with -1 for a blocked hand."""
    share_of_better_hands = np.empty(ranks.shape, dtype=np.float32)
    # Only a few hundred ranks can occur after one flop, so the counting is over those alone.
    levels = np.zeros(NO_RANK + 1, dtype=np.uint16)
    for rank in ranks.ravel():
        levels[np.uint16(rank)] = 1
    levels[NO_RANK] = 1
    levels = levels.cumsum().astype(np.uint16)
    blocked = levels[NO_RANK]
    as_good_as = np.empty(blocked + 1, dtype=np.int32)
    by_level = np.full(blocked + 1, -1, dtype=np.float32)
    for river in range(len(ranks)):
        as_good_as[:] = 0
        for rank in ranks[river]:
            as_good_as[levels[np.uint16(rank)]] += 1
        total = 0
        for level in range(1, blocked):
            total += as_good_as[level]
            as_good_as[level] = total
        scale = 0.5 / (total - 1)
        for level in range(1, blocked):
            by_level[level] = (as_good_as[level - 1] + as_good_as[level] - 1) * scale
        for hand, rank in enumerate(ranks[river]):
            share_of_better_hands[river, hand] = by_level[levels[np.uint16(rank)]]
    return share_of_better_hands


@kernel(fastmath=True)
def _histograms(share_of_better_hands: Floats, groups: Ints) -> Floats:
    """[group, hand, 2 * BINS]: each hand's histogram of shares, and then a block for their mean.

    Each row of `groups` lists the rows of `share_of_better_hands[row, hand]` to summarise.
    """
    features = np.zeros((len(groups), NUM_HANDS, 2 * BINS), dtype=np.float32)
    for group in range(len(groups)):
        sums, counts = np.zeros(NUM_HANDS, np.float32), np.zeros(NUM_HANDS, np.float32)
        for row in groups[group]:
            for hand in range(NUM_HANDS):
                sums[hand] += max(share_of_better_hands[row, hand], np.float32(0))
                counts[hand] += np.float32(share_of_better_hands[row, hand] >= 0)
        histograms, weights = features[group].reshape(-1), 1 / np.maximum(counts, np.float32(1))
        for row in groups[group]:
            _add_to_bins(share_of_better_hands[row], weights, 0, histograms)
        means = np.where(counts > 0, sums * weights, np.float32(-1))
        _add_to_bins(means, np.ones_like(weights), BINS, histograms)
    return features


@kernel(fastmath=True)
def _add_to_bins(
    share_of_better_hands: Floats, weights: Floats, offset: int, features: Floats
) -> None:
    """Split each hand's weight between the two bins on either side of its share of better hands.

    `features` is a flattened [hand, 2 * BINS] array, and `offset` is the first bin of the block.
    """
    for hand in range(NUM_HANDS):
        if share_of_better_hands[hand] >= 0:
            place = np.sqrt(share_of_better_hands[hand]) * np.float32(BINS - 1)
            lower = min(np.int32(place), np.int32(BINS - 2))
            upper_part = (place - np.float32(lower)) * weights[hand]
            index = np.uint32(2 * BINS * hand + offset + lower)
            features[index] += weights[hand] - upper_part
            features[index + np.uint32(1)] += upper_part


@kernel(fastmath=True)
def _quantile_blocks(features: Floats) -> Floats:
    blocks = np.zeros((len(features), len(_QUANTILES), BINS), dtype=np.float32)
    for hand in range(len(features)):
        for block, (low, high) in enumerate(_QUANTILES):
            below, weighted = 0.0, 0.0
            for index in range(BINS):
                above = below + features[hand, index]
                weighted += index * max(min(above, high) - max(below, low), 0.0)
                below = above
                if below >= high:
                    place = weighted / (high - low)
                    lower = min(int(place), BINS - 2)
                    blocks[hand, block, lower] = lower + 1 - place
                    blocks[hand, block, lower + 1] = place - lower
                    break
    return blocks


@kernel()
def _root_shares_by_group(ranks: Ints, groups: Ints) -> tuple[Floats, Ints]:
    """What `last_street_features` returns, from ranks[board, hand] and each hand's group."""
    count = groups.max() + 1
    rows = np.zeros(ranks.shape, dtype=np.int32)
    row_of_rank = np.zeros(NO_RANK + 1, dtype=np.int32)
    total = 0
    for board in range(len(ranks)):
        row_of_rank[:] = 0
        for rank in ranks[board]:
            row_of_rank[rank] = 1
        for rank in range(NO_RANK):
            if row_of_rank[rank]:
                row_of_rank[rank] = total
                total += 1
        row_of_rank[NO_RANK] = row_of_rank[ranks[board].min()]
        for hand in range(NUM_HANDS):
            rows[board, hand] = row_of_rank[ranks[board, hand]]
    features = np.zeros((total, count), dtype=np.float32)
    for board in range(len(ranks)):
        sizes, better = np.zeros(count), np.zeros(count)
        for hand in range(NUM_HANDS):
            if ranks[board, hand] < NO_RANK:
                features[rows[board, hand], groups[hand]] += 1
                sizes[groups[hand]] += 1
        for row in range(rows[board].min(), rows[board].max() + 1):
            for group in range(count):
                tied = features[row, group]
                features[row, group] = np.sqrt((better[group] + tied / 2) / sizes[group])
                better[group] += tied
    return features, rows


@kernel()
def _root_shares_of_one_hand(ranks: Ints, hands: Ints, groups: Ints) -> Floats:
    """As `_root_shares_by_group`, but only for one hand on each board."""
    features = np.empty((len(ranks), groups.max() + 1), dtype=np.float32)
    for group in range(features.shape[1]):
        members = (groups == group).astype(np.int16)
        for board in range(len(ranks)):
            # Sums of 16 bits with no branch, so that the compiler takes many hands at once.
            row, halves, size = ranks[board], np.int16(0), np.int16(0)
            own = row[hands[board]]
            for hand in range(len(row)):
                beats = np.int16(row[hand] < own) + np.int16(row[hand] <= own)
                halves = np.int16(halves + members[hand] * beats)
                size = np.int16(size + members[hand] * np.int16(row[hand] < np.int16(NO_RANK)))
            features[board, group] = np.sqrt(halves / 2 / size)
    return features
