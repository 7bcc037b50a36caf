"""Solved situations as the arrays that a network is fitted to."""

from collections.abc import Iterable, Iterator
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np

from hunl.agents.deepstack.layers import encode, is_pooling, is_soft
from hunl.agents.deepstack.network import (
    ValueNetwork,
    class_features,
    mean_features,
    strength_features,
)
from hunl.game.arrays import Floats, Ints
from hunl.game.strength import BINS
from hunl.train.deepstack.shards import Example
from hunl.train.deepstack.situations import STACK

_HANDS_KEPT = 160  # of each situation, in the loss
_ROWS_AT_ONCE = 5000


class Rows(NamedTuple):
    """A data set as arrays. Each situation keeps a weighted sample of its hands."""

    inputs: Floats
    projected: Floats  # [n, player, feature]
    samples: Ints  # [n]: the row of `hands`, which a group of situations shares
    targets: Floats  # [n, player, hand]: values over check-down
    unblocked: Floats  # [n, player, hand]: the factors of `with_blockers`, or [n, 1, 1] of 1
    weights: Floats  # [n, hand], with a mean of 1
    hands: Ints  # [sample, hand, feature] in 255ths, or [sample, hand] with their buckets


def tabulate(network: ValueNetwork, examples: Iterable[Example], rng: np.random.Generator) -> Rows:
    """Built in pieces, since a list of all the rows would double the memory."""
    rows = _rows(network, examples, rng)
    pieces: list[list[np.ndarray]] = [[] for _ in Rows._fields]
    while some := list(islice(rows, _ROWS_AT_ONCE)):
        for column, values in zip(pieces, zip(*some, strict=True), strict=True):
            if given := [value for value in values if value is not None]:
                column.append(np.array(given))
    return Rows._make(np.concatenate(pieces.pop(0)) for _ in Rows._fields)


def _rows(
    network: ValueNetwork, examples: Iterable[Example], rng: np.random.Generator
) -> Iterator[tuple[np.ndarray | None, ...]]:
    """The fields of `Rows`, for one example at a time. `hands` is None where it is shared."""
    soft, pooling = is_soft(network.weights), is_pooling(network.weights)
    # Only a pooling network's data comes in groups. The others draw hands for each example.
    groups = groupby(examples, lambda example: example.situation.board if pooling else object())
    for sample, (_, (first, *others)) in enumerate(groups):
        features, uniform, kept, weights, hands = _sample(network, first.situation.board, rng)
        for number, ((_, stake, ranges), targets) in enumerate([first, *others]):
            ranges, unblocked = network.with_blockers(ranges)
            projected = ranges @ features
            stakes = np.array([stake / STACK])
            factors = np.ones((1, 1)) if unblocked is None else unblocked[:, kept]
            yield (
                encode(projected[None], uniform[None], stakes, soft, pooling)[0],
                projected.astype(np.float32),
                np.array(sample),
                targets[:, kept].astype(np.float32),
                factors.astype(np.float32),
                weights.astype(np.float32),
                None if number else hands,
            )


def _sample(
    network: ValueNetwork, board: tuple[int, ...], rng: np.random.Generator
) -> tuple[Floats, Floats, Ints, Floats, Ints]:
    """All hands' features and their mean; then a sample of hands, its weights and its features."""
    if not board:
        sizes, classes = class_features().sum(axis=0), np.arange(169, dtype=np.int16)
        return np.eye(169, dtype=np.float32), sizes, classes, sizes / sizes.mean(), classes
    strength = strength_features(board)
    features, (kept, weights) = network.features(strength), _sample_hands(strength, rng)
    if is_soft(network.weights):
        hands = np.round(255 * features[kept]).astype(np.uint8)
    else:
        hands = features[kept].argmax(axis=1).astype(np.int16)
    return features, mean_features(features), kept, weights, hands


def _sample_hands(strength: Floats, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """A stratified sample of hands that favours strong ones, and its importance weights."""
    live = rng.permutation(np.flatnonzero(strength.any(axis=1)))
    best_first = live[np.argsort(strength[live, BINS : 2 * BINS] @ np.arange(BINS), kind="stable")]
    chances = (np.arange(len(live)) + 30.0) ** -0.5
    chances /= chances.sum()
    points = (np.arange(_HANDS_KEPT) + rng.random(_HANDS_KEPT)) / _HANDS_KEPT
    picks = np.minimum(chances.cumsum().searchsorted(points), len(live) - 1)
    return best_first[picks], 1 / (chances[picks] * len(live))
