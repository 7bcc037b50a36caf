"""Poker situations at the start of a street, drawn as in DeepStack's supplement."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from hunl.game.cards import NUM_CARDS, NUM_HANDS
from hunl.game.cards.equity import equity_on
from hunl.game.cards.ranges import GRID_CELLS
from hunl.game.rules import BOARD_SIZES
from hunl.runtime.arrays import Floats, Ints
from hunl.valuenet.network import ValueNetwork, mean_features, strength_features

STACK = 20_000
"""Each player's chips at the start of the hand, in every situation."""

STAKES = ((100, 101), (200, 400), (400, 2000), (2000, 6000), (6000, 19_951))
"""The supplement's intervals for each player's chips in the pot. Upper ends are exclusive."""

EVENLY = (0.2,) * 5
"""The supplement's chance of each interval of `STAKES`."""
TOWARDS_SMALL_POTS = (0.27, 0.3, 0.25, 0.11, 0.07)
"""The chances for training data. Relative to the pot, small pots have by far the largest errors."""

_CANDIDATES = 4  # for each hard situation that is chosen


class Situation(NamedTuple):
    board: tuple[int, ...]
    stake: int  # each player's chips in the pot, out of `STACK`
    ranges: Floats  # [position, hand], or [position, class] before the flop; each sums to 1


def random_situation(
    street: int, rng: np.random.Generator, chances: tuple[float, ...] = EVENLY
) -> Situation:
    """A random board, stake and pair of ranges.

    Args:
        street: 1 for the flop, 2 for the turn or 3 for the river.
        rng: The source of all that is drawn.
        chances: The probability that the stake lies in each interval of `STAKES`.

    >>> board, stake, ranges = random_situation(2, np.random.default_rng(0))
    >>> len(board), ranges.sum(axis=1).round(6).tolist()
    (4, [1.0, 1.0])
    """
    board, stake = board_and_stake(street, rng, chances)
    showdown = equity_on(board)
    strength = showdown.against(np.ones(NUM_HANDS))
    ranges = np.zeros((2, NUM_HANDS))
    for weights in ranges:
        hands = rng.permutation(np.flatnonzero(showdown.live))  # ties fall in random order
        hands = hands[np.argsort(strength[hands], kind="stable")]
        weights[hands] = random_split(len(hands), rng)
    return Situation(board, stake, ranges)


def random_group(street: int, rng: np.random.Generator, size: int) -> list[Situation]:
    """A *group* of random situations, which share their board and their stake."""
    board, stake = board_and_stake(street, rng)
    showdown = equity_on(board)
    hands = np.flatnonzero(showdown.live)
    _, levels = np.unique(showdown.against(np.ones(NUM_HANDS))[hands], return_inverse=True)
    # Less than one level is added to each hand, so that ties fall in random order.
    order = np.argsort(levels + rng.random((size, 2, len(hands))))
    ranges = np.zeros((size, 2, NUM_HANDS))
    np.put_along_axis(ranges, hands[order], random_split(len(hands), rng, (size, 2)), axis=2)
    return [Situation(board, stake, pair) for pair in ranges]


def hard_situations(
    street: int, network: ValueNetwork, rng: np.random.Generator, group_size: int = 1
) -> Iterator[Situation]:
    """Endless random flops (1) or turns (2), with more of those where `network` sees large values.

    The tenth of the supplement's situations with the largest values holds two fifths of the loss.
    """
    while True:
        candidates = random_group(street, rng, _CANDIDATES * group_size)
        features = network.features(strength_features(candidates[0].board))
        projected = np.array([each.ranges for each in candidates], dtype=np.float32) @ features
        uniform = np.tile(mean_features(features), (len(candidates), 1))
        stakes = np.array([each.stake / STACK for each in candidates])
        values = network.predict(projected, uniform, stakes) @ features.T  # without blockers
        chances = np.abs(values).mean(axis=(1, 2)).astype(np.float64) ** 2
        for index in rng.choice(len(candidates), group_size, False, chances / chances.sum()):
            yield candidates[index]


def board_and_stake(
    street: int, rng: np.random.Generator, chances: tuple[float, ...] = TOWARDS_SMALL_POTS
) -> tuple[tuple[int, ...], int]:
    """The board and the stake, which a situation or a group draws first from `rng`."""
    cards = rng.permutation(NUM_CARDS)[: BOARD_SIZES[street]].tolist()
    board = (*sorted(cards[:3], reverse=True), *cards[3:])
    return board, int(rng.integers(*STAKES[rng.choice(len(STAKES), p=chances)]))


def random_split(count: int, rng: np.random.Generator, shape: tuple[int, ...] = ()) -> Floats:
    """The supplement's R(S, 1): a random range over `count` hands, sorted from the weakest up.

    The weaker half gets a uniformly random share of the probability, and the stronger half the
    rest. Each half is then split in the same way. The result is [*shape, hand].
    """
    sizes, masses = np.array([count]), np.ones((*shape, 1))
    while len(sizes) < count:
        weaker = sizes // 2
        share = rng.random(masses.shape) * (weaker > 0)
        sizes = np.column_stack([weaker, sizes - weaker]).ravel()
        halves = np.stack([share, 1 - share], axis=-1) * masses[..., None]
        masses = halves.reshape(*shape, -1)[..., sizes > 0]
        sizes = sizes[sizes > 0]
    return masses


def random_preflop_situation(rng: np.random.Generator) -> Situation:
    """A situation for the auxiliary network, with ranges over the 169 classes of hands."""
    stake = int(rng.integers(*STAKES[rng.choice(len(STAKES))]))
    ranges = np.zeros((2, 169))
    for weights in ranges:
        weights[_classes_by_strength()] = random_split(169, rng)
    return Situation((), stake, ranges)


@cache
def _classes_by_strength() -> Ints:
    strength = equity_on(()).against(np.ones(NUM_HANDS))
    return np.argsort(np.bincount(GRID_CELLS, strength) / np.bincount(GRID_CELLS))
