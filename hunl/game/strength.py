"""Soft features of a hand's strength on the flop and the turn, for value networks.

On a river, a hand's standing is the share of all hands that beat it, ties counting half. A block
of features spreads a weight of 1 over `BINS` bins, evenly spaced in the standing's square root:
finer at the top, where values change the most. Blocked hands have no features.
"""

from functools import lru_cache

import numpy as np

from hunl.game.arrays import Bools, Floats, Ints
from hunl.game.cards import HANDS, HOLDS, NUM_CARDS, NUM_HANDS, live_hands
from hunl.game.evaluator import NO_RANK, ranks_on_each
from hunl.game.jit import kernel

BINS = 24


def turn_features(board: tuple[int, ...]) -> Floats:
    """[hand, 2 blocks]: the histogram of the standing over the rivers, and its mean."""
    rivers = np.setdiff1d(np.arange(NUM_CARDS), board)
    return _describe_all(_standings(board, rivers[:, None]))


def features_by_turn(flop: tuple[int, ...], turns: Ints) -> Floats:
    """[turn, hand, 2 blocks]: `turn_features` after each of `turns`, from one ranking."""
    standings, with_card = _flop_standings(flop)
    return _describe(standings, np.nonzero(with_card[turns])[1].reshape(len(turns), -1))


def flop_features(flop: tuple[int, ...]) -> Floats:
    """[hand, 3 blocks]: as on the turn, then the histogram of the mean standing after the turn."""
    standings, with_card = _flop_standings(flop)
    sums = with_card.astype(np.float32) @ np.maximum(standings, 0)
    possible = ~HOLDS & live_hands(flop) & with_card.any(axis=1, keepdims=True)
    means = np.where(possible, sums / (NUM_CARDS - 6), np.float32(-1))
    return np.hstack([_describe_all(standings), _describe_all(means)[:, :BINS]])


@lru_cache(maxsize=1)
def _flop_standings(flop: tuple[int, ...]) -> tuple[Floats, Bools]:
    """standings[run-out, hand], and whether [card, run-out] has the card."""
    run_outs = live_hands(flop)
    return _standings(flop, HANDS[run_outs]), HOLDS[:, run_outs]


def _standings(board: tuple[int, ...], run_outs: Ints) -> Floats:
    boards = np.hstack([np.broadcast_to(board, (len(run_outs), len(board))), run_outs])
    return _rank_to_standing(ranks_on_each(boards))


def _describe_all(standings: Floats) -> Floats:
    return np.asarray(_describe(standings, np.arange(len(standings))[None])[0])


@kernel()
def _rank_to_standing(ranks: Ints) -> Floats:
    """ranks[river, hand] -> standings[river, hand], and -1 for blocked hands."""
    standings = np.empty(ranks.shape, dtype=np.float32)
    up_to = np.empty(NO_RANK + 1, dtype=np.int32)
    for river in range(len(ranks)):
        up_to[:] = 0
        for rank in ranks[river]:
            up_to[rank] += 1
        total = 0
        for rank in range(NO_RANK):
            total += up_to[rank]
            up_to[rank] = total
        scale = 0.5 / (total - 1)
        for hand, rank in enumerate(ranks[river]):
            standing = (up_to[rank - 1] + up_to[rank] - 1) * scale
            standings[river, hand] = standing if rank < NO_RANK else -1
    return standings


@kernel(fastmath=True)
def _describe(standings: Floats, groups: Ints) -> Floats:
    """features[group, hand, 2 blocks] over the rows of standings in groups[group]."""
    features = np.zeros((len(groups), NUM_HANDS, 2 * BINS), dtype=np.float32)
    for group in range(len(groups)):
        sums, counts = np.zeros(NUM_HANDS, np.float32), np.zeros(NUM_HANDS, np.float32)
        for row in groups[group]:
            for hand in range(NUM_HANDS):
                sums[hand] += max(standings[row, hand], np.float32(0))
                counts[hand] += np.float32(standings[row, hand] >= 0)
        histograms, shares = features[group].reshape(-1), 1 / np.maximum(counts, np.float32(1))
        for row in groups[group]:
            _spread(standings[row], shares, 0, histograms)
        means = np.where(counts > 0, sums * shares, np.float32(-1))
        _spread(means, np.ones_like(shares), BINS, histograms)
    return features


@kernel(fastmath=True)
def _spread(standings: Floats, shares: Floats, block: int, features: Floats) -> None:
    """Add each hand's share to the two bins around its standing. `features` is flat."""
    for hand in range(NUM_HANDS):
        if standings[hand] >= 0:
            place = np.sqrt(standings[hand]) * np.float32(BINS - 1)
            lower = min(np.int32(place), np.int32(BINS - 2))
            upper_part = (place - np.float32(lower)) * shares[hand]
            at = np.uint32(2 * BINS * hand + block + lower)
            features[at] += shares[hand] - upper_part
            features[at + np.uint32(1)] += upper_part
