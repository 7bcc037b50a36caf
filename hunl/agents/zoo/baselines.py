"""Agents that ignore their cards."""

from collections.abc import Sequence

import numpy as np

from hunl.agents.base import Agent, Policy, uniform
from hunl.game.batch.decisions import Decisions
from hunl.game.menu import pot_fractions
from hunl.game.rules import CALL, FOLD
from hunl.game.state import State
from hunl.runtime.arrays import Floats, Ints


class AlwaysFold(Agent):
    """Folds, and checks when it can."""

    suit_symmetric = True

    def policy(self, state: State) -> Policy:
        return uniform(FOLD if state.can_fold else CALL)


class AlwaysCall(Agent):
    """Checks or calls."""

    suit_symmetric = True

    def policy(self, state: State) -> Policy:
        return uniform(CALL)


class AlwaysRaise(Agent):
    """Raises by the pot fraction `bet`, and calls when it cannot raise."""

    suit_symmetric = True

    def __init__(self, bet: float = 1.0) -> None:
        (self._bet,) = pot_fractions([bet])

    def policy(self, state: State) -> Policy:
        return uniform(state.raise_to(self._bet) if state.raise_range else CALL)


class Random(Agent):
    """Picks evenly among fold, call, the pot fractions `bets` and all-in, where they are legal."""

    suit_symmetric = True

    def __init__(self, bets: float | Sequence[float] = (0.5, 1, 2)) -> None:
        self._bets = (*pot_fractions(bets), np.inf)

    def policy(self, state: State) -> Policy:
        actions = {FOLD, CALL} if state.can_fold else {CALL}
        if state.raise_range:
            actions.update(map(state.raise_to, self._bets))
        return uniform(*sorted(actions))

    def policy_for_many(self, decisions: Decisions) -> tuple[Ints, Floats]:
        passive = np.where(decisions.can_fold, FOLD, CALL), np.full(len(decisions), CALL)
        actions = np.sort(np.column_stack([*passive, *map(decisions.raise_to, self._bets)]))
        is_distinct = np.diff(actions, prepend=-1) > 0
        return actions, is_distinct / is_distinct.sum(axis=1, keepdims=True)
