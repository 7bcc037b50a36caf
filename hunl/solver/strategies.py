"""Strategies between the kernels' slots and the 1,326 hands."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from hunl.game.arrays import Floats, Ints
from hunl.game.cards import NUM_HANDS
from hunl.game.state import State

PolicyFunction: TypeAlias = Callable[[State], tuple[Sequence[int], Floats]]
"""Such as `Agent.policy`: the actions at a state, and `probs[hand, action]`."""


def average_strategy(sums: Floats, hands: Ints) -> Floats:
    """sums[action, slot] -> probs[hand, action]. Other hands play every action alike."""
    probs = np.ones((NUM_HANDS, len(sums)))
    probs[hands] = sums[:, : len(hands)].T
    probs[~probs.any(axis=1)] = 1
    return np.asarray(probs / probs.sum(axis=1, keepdims=True))


def ask(policy: PolicyFunction, state: State, actions: list[int], hands: Ints) -> Floats:
    """[action, slot]: what `policy` does at `state`, where the tree offers `actions`."""
    own_actions, probs = policy(state)
    chances = np.zeros((len(actions), len(hands)))
    for action, column in zip(own_actions, np.asarray(probs)[hands].T, strict=True):
        if action in actions:
            chances[actions.index(action)] += column
        elif column.any():
            raise ValueError(f"the policy plays {action} at {state}, but the tree has {actions}")
    if not ((chances >= 0).all() and np.allclose(chances.sum(axis=0), 1, atol=1e-3)):
        raise ValueError(f"the policy's rows are not probabilities at {state}")
    return chances
