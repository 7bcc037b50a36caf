"""A network's value over check-down at the end of a street, as a mean over the cards to come."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hunl.agents.deepstack.network import ValueNetwork, class_features, mean_features
from hunl.game.arrays import Floats
from hunl.game.cards import NUM_CARDS
from hunl.game.strength import features_by_turn, flop_features
from hunl.solver.sparse import SparseMatrix
from hunl.solver.symmetry import distinct_flops

_FLOPS_AT_ONCE = 65


class Boards(NamedTuple):
    """Some of the next street's boards, laid side by side so that one matrix product serves all.

    Attributes:
        features: [hand or class, board × feature]: the network's features on each board.
        uniform: [board, feature]: the mean features of the hands that each board allows.
        chances: [board]: each board's weight in the mean, given the players' four cards.
    """

    features: Floats | SparseMatrix
    uniform: Floats
    chances: Floats

    def value_over_check_down(
        self, network: ValueNetwork, ranges: Floats, stakes: Floats
    ) -> Floats:
        """[player, leaf, hand or class]: the network's values, summed over the boards by chance.

        Args:
            network: The next street's.
            ranges: [player, leaf, hand or class], each of which sums to 1.
            stakes: [leaf]: each player's chips in the pot, over the effective stack.
        """
        (boards, size), leaves = self.uniform.shape, len(stakes)
        ranges, unblocked = network.with_blockers(ranges)
        projected = ranges.reshape(2 * leaves, -1) @ self.features
        projected = projected.reshape(2, leaves * boards, size).swapaxes(0, 1)
        # The share of each range that the new cards do not block. The network takes normalised
        # ranges, so a player's values are scaled back by the opponent's share afterwards.
        masses = projected.sum(axis=2, keepdims=True) / self.uniform[0].sum() + np.float32(1e-30)
        outputs = network.predict(
            projected / masses + np.float32(1e-20),
            np.tile(self.uniform, (leaves, 1)),
            stakes.repeat(boards),
        )
        outputs *= masses[:, ::-1] * np.tile(self.chances, leaves)[:, None, None]
        by_player = outputs.swapaxes(0, 1).reshape(2 * leaves, -1)
        values = (by_player @ self.features.T).reshape(ranges.shape)
        return np.asarray(values if unblocked is None else values * unblocked)


def turn_groups(network: ValueNetwork, flop: tuple[int, ...], count: int) -> list[Boards]:
    """The 49 turn cards, split into `count` groups of mixed ranks and suits.

    Each group is weighted to estimate the mean over all turns. The mean of the groups is exact.
    """
    cards = np.setdiff1d(np.arange(NUM_CARDS), flop)
    groups = []
    for first in range(count):
        features = network.features(features_by_turn(flop, cards[first::count]))
        chances = np.full(len(features), count / (len(cards) - 4), dtype=np.float32)
        matrix = SparseMatrix.of(_side_by_side(features))  # a hand lies in few of the bins
        groups.append(Boards(matrix, mean_features(features), chances))
    return groups


class Flops:
    """The flop network's values at the end of the pre-flop, for the 169 classes of hands.

    A range over classes treats all suits alike, so only the 1,755 flops that are distinct up to
    suits need valuing. Each method takes `ranges[player, leaf, class]` and `stakes[leaf]` as
    `Boards.value_over_check_down` does, and returns [player, leaf, class].

    Args:
        network: The flop network.
    """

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
        for first in range(0, len(self._flops), _FLOPS_AT_ONCE):
            chosen = range(first, min(first + _FLOPS_AT_ONCE, len(self._flops)))
            total += self._weighted_sum(list(chosen), 1.0 * self.copies[chosen], ranges, stakes)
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

        Raises:
            ValueError: If `flop` is not three different cards.
        """
        if len(flop) != 3 or len(set(flop) & set(range(NUM_CARDS))) != 3:
            raise ValueError(f"a flop is three different cards, not {flop!r}")
        index, _ = distinct_flops().find(tuple(flop))
        return self._weighted_sum([index], np.full(1, float(self.copies.sum())), ranges, stakes)

    def sampled_value_over_check_down(
        self, ranges: Floats, stakes: Floats, count: int, rng: np.random.Generator
    ) -> Floats:
        """An unbiased estimate of the mean, from one random flop in each of `count` strata."""
        step = self.copies.sum() / count
        chosen = self.copies.cumsum().searchsorted((np.arange(count) + rng.random(count)) * step)
        return self._weighted_sum(chosen.tolist(), np.full(count, step), ranges, stakes)

    def _weighted_sum(
        self, indices: list[int], copies: Floats, ranges: Floats, stakes: Floats
    ) -> Floats:
        """The part of the mean that comes from these distinct flops, counted `copies` times."""
        features, uniform = map(np.array, zip(*map(self._features, indices), strict=True))
        chances = (copies / math.comb(NUM_CARDS - 4, 3)).astype(np.float32)
        boards = Boards(_side_by_side(features), uniform, chances)
        return boards.value_over_check_down(self._network, ranges, stakes)

    def _features(self, index: int) -> tuple[Floats, Floats]:
        """On one distinct flop: the mean features of each class, and those of all live hands."""
        if index not in self._cached_features:
            features = self._network.features(flop_features(self._flops[index]))
            classes = class_features()
            by_class = (classes / classes.sum(axis=0)).T @ features
            self._cached_features[index] = by_class, mean_features(features)
        return self._cached_features[index]


def _side_by_side(features: Floats) -> Floats:
    """[board, hand, feature] -> [hand, board × feature]."""
    return features.swapaxes(0, 1).reshape(features.shape[1], -1)
