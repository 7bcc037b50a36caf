"""Bayes' rule over ranges.

A range gives a weight to each hand. After an action, each weight is multiplied by the probability
that the hand takes that action. Only the ratios between weights matter, so an update does not
normalise them: CFR amplifies rounding, and each caller decides when to divide.
"""

from collections.abc import Callable

import numpy as np

from hunl.agents.base import Policy
from hunl.game.cards import live_hands
from hunl.game.cards.equity import opposing_mass
from hunl.game.state import State
from hunl.runtime.arrays import Floats


def likelihood(policy: Policy, action: int) -> Floats:
    """Each hand's probability of taking `action`: all 0 if `policy` does not list it."""
    actions, probs = policy
    return probs[:, actions.index(action)] if action in actions else np.zeros(len(probs))


def action_masses(weights: Floats, policy: Policy, opposing: Floats | None = None) -> Floats:
    """How much of a range takes each action. Divided by their sum, these are probabilities.

    Args:
        weights: The range of the player who acts.
        policy: That player's policy.
        opposing: The other player's range. If it is given, each hand also counts in proportion
            to the opposing hands that share no card with it.
    """
    if opposing is not None:
        weights = weights * opposing_mass(opposing)
    return weights @ policy.probs


def update_range(
    weights: Floats, likelihoods: Floats | float, *, floor: float = 0.0, relative_floor: float = 0.0
) -> Floats:
    """The range after an action, not normalised.

    Args:
        weights: The range before the action.
        likelihoods: Each hand's probability of taking the action, or one number for all hands.
        floor: Added to each likelihood, so that no hand is ruled out. After an action that no
            hand takes, the ratios between the weights are then the same as before it.
        relative_floor: This share of the whole range's probability of taking the action is added
            too. It expresses doubt about the policy, equally for rare and common actions.

    >>> update_range(np.array([1.0, 2.0]), np.array([0.5, 0.0]), floor=0.25).tolist()
    [0.75, 0.5]
    """
    if relative_floor:
        total = weights.sum()
        mass = weights @ likelihoods if np.ndim(likelihoods) else total * likelihoods
        floor = floor + relative_floor * mass / total
    return weights * (likelihoods + floor if floor else likelihoods)


def rescaled(weights: Floats) -> Floats:
    """The same range with a largest weight of 1, so that a long series of raises cannot underflow.

    An empty range stays empty.
    """
    return weights / (weights.max() or 1)


def infer_range(
    policy_at: Callable[[State], Policy],
    state: State,
    position: int,
    *,
    skip_impossible: bool = False,
) -> Floats:
    """A player's range at `state`, given the board and all of that player's actions so far.

    Args:
        policy_at: Gives the player's policy at each of its earlier decisions.
        state: The hand so far.
        position: The player's position, 0 or 1.
        skip_impossible: Whether to learn nothing from an action that no hand in the range takes.

    Raises:
        ValueError: If there is such an action and `skip_impossible` is false.
    """
    weights: Floats = 1.0 * live_hands(state.board)
    for before, action in state.decisions():
        if before.player == position:
            updated = update_range(weights, likelihood(policy_at(before), action))
            if updated.any():
                weights = rescaled(updated)
            elif not skip_impossible:
                raise ValueError(f"no hand takes action {action} after {before.betting!r}")
    return weights
