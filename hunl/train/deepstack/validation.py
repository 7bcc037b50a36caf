"""A network's Huber loss per hand, in units of one player's share of the pot."""

from collections.abc import Iterable

import numpy as np
from scipy.special import huber

from hunl.agents.deepstack.network import ValueNetwork, class_features
from hunl.game.cards import live_hands
from hunl.train.deepstack.shards import Example
from hunl.train.deepstack.situations import STACK, STAKES


def validate(network: ValueNetwork, examples: Iterable[Example]) -> dict[str, dict[str, float]]:
    """The losses of the network and of check-down values: over all pots, and by stake."""
    rows = []
    for (board, stake, ranges), gains in examples:
        if not board:
            classes = class_features()
            ranges, gains = ranges @ (classes / classes.sum(axis=0)).T, gains @ classes.T
        predicted = network.value_over_check_down(board, stake / STACK, ranges)
        errors = np.array([predicted - gains, gains])
        rows.append((stake, *huber(1, errors[:, :, live_hands(board)]).mean(axis=(1, 2))))
    stakes, *losses = np.array(rows).T
    groups = {"all": stakes > 0}
    groups |= {f"{low}-{high - 1}": (low <= stakes) & (stakes < high) for low, high in STAKES}
    return {
        name: {
            "situations": int(chosen.sum()),
            "network": float(losses[0][chosen].mean()),
            "standard_error": float(losses[0][chosen].std() / np.sqrt(chosen.sum())),
            "check_down": float(losses[1][chosen].mean()),
        }
        for name, chosen in groups.items()
        if chosen.any()
    }
