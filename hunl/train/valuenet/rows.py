"""Solved situations as the tensors that a network is fitted to."""

from collections.abc import Iterable, Sequence
from itertools import accumulate, groupby, islice
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from hunl.game.cards.strength import BINS
from hunl.runtime.arrays import Floats, Ints
from hunl.train.valuenet.shards import Example
from hunl.train.valuenet.situations import STACK, Situation
from hunl.valuenet.layers import is_pooling, is_soft
from hunl.valuenet.network import (
    ValueNetwork,
    class_features,
    mean_features,
    strength_features,
)

_HANDS_KEPT = 160  # of each situation, in the loss
_GROUPS_AT_ONCE = 1000


class Rows(NamedTuple):
    """A data set. The situations of a *group* share a board, and a weighted sample of its hands."""

    groups: Tensor  # [n]: the situation's group
    stakes: Tensor  # [n], over the stack
    projected: Tensor  # [n, player, feature]
    unblocked: Tensor  # [n, player, hand]: the factors of `with_blockers`, or [n, 1, 1] of 1
    targets: Tensor  # [n, player, hand]: values over check-down
    uniform: Tensor  # [group, feature]: the mean of all hands
    weights: Tensor  # [group, hand], with a mean of 1
    hands: Tensor  # [group, hand, feature] in 255ths, or [group, hand] with their buckets

    def to(self, device: torch.device) -> "Rows":
        return Rows(*(column.to(device) for column in self))


def joined(parts: Sequence[Rows]) -> Rows:
    firsts = accumulate((len(part.hands) for part in parts), initial=0)
    parts = [part._replace(groups=part.groups + next(firsts)) for part in parts]
    return Rows._make(torch.cat(column) for column in zip(*parts, strict=True))


def tabulate(network: ValueNetwork, examples: Iterable[Example], rng: np.random.Generator) -> Rows:
    """Built in pieces, since small tensors take far more memory than their numbers."""

    def rows_of(group: list[Example]) -> Rows:
        rows, kept = unsolved_rows(network, [each.situation for each in group], rng)
        targets = np.array([each.value_over_check_down[:, kept] for each in group], np.float32)
        return rows._replace(targets=torch.from_numpy(targets))

    # Only a pooling network's data comes in groups. The others draw hands for each example.
    pooling = is_pooling(network.weights)
    groups = groupby(examples, lambda example: example.situation.board if pooling else object())
    rows, pieces = (rows_of(list(group)) for _, group in groups), []
    while some := list(islice(rows, _GROUPS_AT_ONCE)):
        pieces.append(joined(some))
    return joined(pieces)


def unsolved_rows(
    network: ValueNetwork, group: Sequence[Situation], rng: np.random.Generator
) -> tuple[Rows, Ints]:
    """One group's rows without their targets, and the hands whose targets they need."""
    features, uniform, kept, weights, hands = _sample(network, group[0].board, rng)
    ranges, unblocked = network.with_blockers(np.stack([each.ranges for each in group], axis=1))
    factors = np.ones((1, len(group), 1)) if unblocked is None else unblocked[..., kept]
    stakes = [each.stake / STACK for each in group]
    projected = ranges.astype(np.float32) @ features
    targets = np.zeros(0)
    floats = stakes, projected.swapaxes(0, 1), factors.swapaxes(0, 1), targets, [uniform], [weights]
    columns = (torch.from_numpy(np.array(column, dtype=np.float32)) for column in floats)
    groups = torch.zeros(len(group), dtype=torch.long)
    return Rows._make([groups, *columns, torch.from_numpy(hands[None])]), kept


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
