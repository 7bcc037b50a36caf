"""A network's Huber loss per hand, in units of one player's share of the pot."""

from collections.abc import Iterable

import numpy as np
from scipy.special import huber

from hunl.game.cards import live_hands
from hunl.train.valuenet.shards import Example
from hunl.train.valuenet.situations import STACK, STAKES
from hunl.valuenet.network import ValueNetwork, class_features


def validate(network: ValueNetwork, examples: Iterable[Example]) -> dict[str, dict[str, float]]:
    """Measure a network against solved situations.

    Args:
        network: The one for the examples' street.
        examples: At least one.

    Returns:
        A row under "all", and one for each interval of stakes that has examples, such as
        "200-399". A row has the number of `situations`, the mean loss of the `network`, that
        mean's `standard_error`, and the mean loss of `check_down` values.
    """
    rows = []
    for (board, stake, ranges), targets in examples:
        if not board:
            classes = class_features()
            ranges, targets = ranges @ (classes / classes.sum(axis=0)).T, targets @ classes.T
        predicted = network.value_over_check_down(board, stake / STACK, ranges)
        errors = np.array([predicted - targets, targets])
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
