"""Strategies and regrets in NumPy: between the solver's slots and all 1,326 hands."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from hunl.game.cards import NUM_HANDS
from hunl.game.state import State
from hunl.runtime.arrays import Floats, Ints

PolicyFunction: TypeAlias = Callable[[State], tuple[Sequence[int], Floats]]
"""A function like `Agent.policy`, from a state to the actions there and `probs[hand, action]`."""


def average_strategy(strategy_sums: Floats, hands: Ints) -> Floats:
    """Normalise `strategy_sums[action, slot]` to `probs[hand, action]`.

    `hands` is the hand in each slot. A hand with no slot, or whose sums are all 0, plays uniformly.
    """
    probs = np.ones((NUM_HANDS, len(strategy_sums)))
    probs[hands] = strategy_sums[:, : len(hands)].T
    probs[~probs.any(axis=1)] = 1
    return np.asarray(probs / probs.sum(axis=1, keepdims=True))


def add_regrets(regrets: Floats, gains: Floats, keep_positive: float, keep_negative: float) -> None:
    """Discount `regrets` and add `gains`, as `passes.ascend` does for a tree's decisions."""
    regrets *= np.where(regrets > 0, *np.array([keep_positive, keep_negative], regrets.dtype))
    regrets += gains


def policy_by_slot(policy: PolicyFunction, state: State, actions: list[int], hands: Ints) -> Floats:
    """[action, slot]: the policy's probabilities at `state`, in the order of the tree's `actions`.

    Raises ValueError if the policy takes any other action, or its rows are not probabilities.
    """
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
