"""What the networks read of the two ranges: their shapes, and each hand's place in both."""

from typing import NamedTuple, Self

import numpy as np

from hunl.agents.zoo.self_taught.arrays import constant, joined, library
from hunl.agents.zoo.self_taught.cards import KIND_INPUTS, RANK_INPUTS
from hunl.runtime.layers import Array

# Hands are put in order twice: by their equity against all hands, and against the best eighth,
# which favours draws. Each order has bins, which are finest among the strongest hands.
_BINS = 40, 16
_ALL_BINS, _KINDS = sum(_BINS), KIND_INPUTS.stop
_BLOCKED = 4  # the parts of the opposing range, of which a hand blocks some share

RANGE_INPUTS, PLACE_INPUTS = 2 * (_ALL_BINS + _KINDS), 12 + _BLOCKED


class Hands(NamedTuple):
    """Some or all of the hands on each board, as arrays [board, hand, ...].

    Attributes:
        inputs: As from `hand_inputs`.
        traits: What a range is the mean of: its bins, its kind, and its ranks weighted by its
            share in each blocked part.
    """

    inputs: Array
    traits: Array

    @classmethod
    def of(cls, inputs: Array, equities: Array) -> Self:
        xp, ranks = library(inputs), inputs[..., RANK_INPUTS]
        # A hand between two bins is split between them, so equal hands always get equal places.
        places = xp.sqrt(1 - equities) @ constant(_bin_scales, inputs)
        bins = (1 - abs(places - constant(_bin_numbers, inputs))).clip(0, None)
        parts = [equities[..., 1:2] ** 2, equities[..., 4:] ** 2, (1 - equities[..., :1]) ** 2]
        kind = inputs[..., KIND_INPUTS]
        return cls(inputs, joined(bins, kind, ranks, *(ranks * part for part in parts)))

    def at(self, index: object) -> Self:
        return type(self)(*(field[index] for field in self))

    def summary(self, reach: Array) -> Array:
        """[board, decision, trait]: the means under the weights reach[board, decision, hand]."""
        return reach / (reach.sum(-1)[..., None] + 1e-30) @ self.traits


def range_inputs(hands: Hands, own: Array, other: Array) -> tuple[Array, Array]:
    """[board, decision, RANGE_INPUTS], and [board, decision, hand, PLACE_INPUTS].

    Args:
        hands: Those of the player whose play or values are wanted.
        own: The `Hands.summary` of that player's range.
        other: That of the opponent's.
    """
    xp, (boards, decisions) = library(own), own.shape[:2]
    both = xp.stack([own, other], 2)
    stronger = both[..., :_ALL_BINS] @ constant(_stronger_bins, own)
    kinds = both[..., _ALL_BINS : _ALL_BINS + _KINDS]
    shapes = joined(3 * xp.sqrt(stronger + 1e-4) - 2, 2 * kinds).reshape(boards, decisions, -1)

    by_order = stronger[..., None, :] * constant(_orders, own)
    places = by_order.reshape(boards, -1, _ALL_BINS) @ hands.traits[..., :_ALL_BINS].mT
    places = places.reshape(boards, decisions, 4, -1).clip(0, 1)
    parts = other[..., _ALL_BINS + _KINDS :].reshape(boards, -1, 13)
    blocked = parts / (parts.sum(-1)[..., None] + 1e-6) @ hands.inputs[..., RANK_INPUTS].mT
    by_hand = joined(
        4 * places - 2,
        xp.log(places + 0.005) / 1.5 + 1,
        xp.log(1.02 - places) + 1,
        8 * blocked.reshape(boards, decisions, _BLOCKED, -1) - 1,
        axis=2,
    )
    return shapes, by_hand.mT


def _orders() -> Array:
    """[order, bin]: 1 if the bin is one of that order's."""
    return np.repeat(np.eye(2), _BINS, axis=1)


def _bin_numbers() -> Array:
    return np.concatenate([np.arange(count, dtype=float) for count in _BINS])


def _bin_scales() -> Array:
    """[equity, bin]: picks the equity of each bin's order, and scales it to the bins' numbers."""
    return (np.eye(5)[:, [0, 3]] * (np.array(_BINS) - 1)) @ _orders()


def _stronger_bins() -> Array:
    """[bin, other bin]: 1 if it is the stronger one of the same order, and a half if they tie."""
    return (_orders().T @ _orders()) * (np.tri(_ALL_BINS).T - np.eye(_ALL_BINS) / 2)
