"""A network's value over check-down at the end of a street, as a mean over the cards to come."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from hunl.game.cards import NUM_CARDS
from hunl.game.cards.strength import features_by_turn, flop_features
from hunl.runtime.arrays import Floats
from hunl.runtime.kernels.sparse import SparseMatrix
from hunl.runtime.layers import Array
from hunl.solver.symmetry import distinct_flops
from hunl.valuenet.network import ValueNetwork, class_features, mean_features

TURN_GROUPS = 10
"""Each iteration of a flop's solve usually values one of so many groups of turn cards."""

_FLOPS_LEFT = math.comb(NUM_CARDS - 4, 3)  # by the players' four cards


class Boards(NamedTuple):
    """Some of the next street's boards, laid side by side so that one matrix product serves all.

    It serves NumPy arrays with a `ValueNetwork`, and tensors with a `TorchNetwork`. With tensors,
    each "..." may be an axis of separate solves.

    Attributes:
        features: [..., hand or class, board × feature]: the network's features on each board.
        uniform: [..., board, feature]: the mean features of the hands that each board allows.
        chances: [board]: each board's weight in the mean, given the players' four cards.
    """

    features: Array
    uniform: Array
    chances: Array

    def value_over_check_down(
        self, network: Any, ranges: Array, stakes: Array, xp: Any = np
    ) -> Array:
        """[player, ..., leaf, hand or class]: the network's values, summed by the boards' chances.

        Args:
            network: The next street's.
            ranges: [player, ..., leaf, hand or class], each of which sums to 1.
            stakes: [..., leaf]: each player's chips in the pot, over the effective stack.
            xp: The module of the arrays: NumPy or torch.
        """
        (*solves, leaves), (boards, size) = stakes.shape, self.uniform.shape[-2:]
        ranges, unblocked = network.with_blockers(ranges)
        projected = xp.moveaxis(ranges, 0, -3).reshape(*solves, 2 * leaves, -1) @ self.features
        projected = projected.reshape(*solves, 2, leaves * boards, size).swapaxes(-3, -2)
        # The share of each range that the new cards do not block. The network takes normalised
        # ranges, so a player's values are scaled back by the opponent's share afterwards.
        masses = projected.sum(axis=-1, keepdims=True) / self.uniform.reshape(-1, size)[0].sum()
        masses += 1e-30
        outputs = network.predict(
            (projected / masses + 1e-20).reshape(-1, 2, size),
            xp.tile(self.uniform, (leaves, 1)).reshape(-1, size),
            xp.tile(stakes[..., None], (boards,)).reshape(-1),
        ).reshape(projected.shape)
        outputs *= xp.flip(masses, (-2,)) * xp.tile(self.chances, (leaves,))[:, None, None]
        by_player = outputs.swapaxes(-3, -2).reshape(*solves, 2 * leaves, -1)
        values = xp.moveaxis((by_player @ self.features.mT).reshape(*solves, 2, leaves, -1), -3, 0)
        return values if unblocked is None else values * unblocked


def turn_groups(
    network: ValueNetwork,
    flop: tuple[int, ...],
    count: int,
    stored: Callable[[Floats], Array] = SparseMatrix.of,
) -> list[Boards]:
    """The 49 turn cards, split into `count` groups of mixed ranks and suits.

    Each group is weighted to estimate the mean over all turns. The mean of the groups is exact.
    The features are kept as `stored` gives them: by default sparse, since a hand is in few bins.
    """
    cards = np.setdiff1d(np.arange(NUM_CARDS), flop)
    groups = []
    for first in range(count):
        features = network.features(features_by_turn(flop, cards[first::count]))
        chances = np.full(len(features), count / (len(cards) - 4), dtype=np.float32)
        groups.append(Boards(stored(side_by_side(features)), mean_features(features), chances))
    return groups


class Flops:
    """The flop network's values at the end of the pre-flop, for the 169 classes of hands.

    A range over classes treats all suits alike, so only the 1,755 flops that are distinct up to
    suits need valuing. Each method takes `ranges[player, leaf, class]` and `stakes[leaf]` as
    `Boards.value_over_check_down` does, and returns [player, leaf, class].

    Args:
        network: The flop network.
    """

    _at_once = 65  # flops

    def __init__(self, network: ValueNetwork) -> None:
        self._network = network
        deals = distinct_flops()
        self.copies = deals.copies
        """[distinct flop]: how many of the 22,100 flops it stands for."""
        self._flops = [tuple(flop) for flop in deals.distinct.tolist()]
        self._cached_features: dict[int, tuple[Floats, Floats]] = {}

    def value_over_check_down(self, ranges: Floats, stakes: Floats) -> Floats:
        """The exact mean over all flops."""
        total = np.zeros_like(ranges)
        for first in range(0, len(self._flops), self._at_once):
            chosen = range(first, min(first + self._at_once, len(self._flops)))
            chances = (self.copies[chosen] / _FLOPS_LEFT).astype(np.float32)
            total += self._weighted_sum(list(chosen), chances, ranges, stakes)
        return total

    def value_over_check_down_on(
        self, flop: Sequence[int], ranges: Floats, stakes: Floats
    ) -> Floats:
        """One flop's term, scaled so that its mean over all 22,100 is `value_over_check_down`.

        A class's value is the mean over its hands, with 0 for those that the flop blocks.

        Args:
            flop: Any three cards, in any order.
            ranges: From before the flop, so with the hands that it blocks still in them.
            stakes: Each player's chips in the pot, over the effective stack.
        """
        index = distinct_flops().find(tuple(flop))
        chances = np.full(1, self.copies.sum() / _FLOPS_LEFT, dtype=np.float32)
        return self._weighted_sum([index], chances, ranges, stakes)

    def sampled_value_over_check_down(
        self, ranges: Floats, stakes: Floats, count: int, rng: np.random.Generator
    ) -> Floats:
        """An unbiased estimate of the mean, from one random flop in each of `count` strata."""
        step = self.copies.sum() / count
        chosen = self.copies.cumsum().searchsorted((np.arange(count) + rng.random(count)) * step)
        chances = np.full(count, step / _FLOPS_LEFT, dtype=np.float32)
        return self._weighted_sum(chosen.tolist(), chances, ranges, stakes)

    def _weighted_sum(
        self, indices: list[int], chances: Floats, ranges: Floats, stakes: Floats
    ) -> Floats:
        """The part of the mean that comes from these distinct flops, with these chances."""
        features, uniform = map(np.array, zip(*map(self._features, indices), strict=True))
        boards = Boards(side_by_side(features), uniform, chances)
        return np.asarray(boards.value_over_check_down(self._network, ranges, stakes))

    def _features(self, index: int) -> tuple[Floats, Floats]:
        """On one distinct flop: the mean features of each class, and those of all live hands."""
        if index not in self._cached_features:
            features = self._network.features(flop_features(self._flops[index]))
            classes = class_features()
            by_class = (classes / classes.sum(axis=0)).T @ features
            self._cached_features[index] = by_class, mean_features(features)
        return self._cached_features[index]


def side_by_side(features: Array) -> Array:
    """[board, hand, feature] -> [hand, board × feature]."""
    return features.swapaxes(0, 1).reshape(features.shape[1], -1)
