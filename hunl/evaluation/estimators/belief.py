"""A public belief state: what an observer who knows both policies can infer about the hands."""

from typing import NamedTuple

import numpy as np

from hunl.agents.base import Policy
from hunl.agents.beliefs import action_masses, rescaled, update_range
from hunl.game.cards import live_hands
from hunl.game.cards.equity import equity_on, opposing_mass
from hunl.game.state import State
from hunl.runtime.arrays import Floats


class Belief(NamedTuple):
    """A public state and both ranges.

    The probability of two hands that share no card is proportional to the product of their weights.
    """

    state: State
    ranges: tuple[Floats, Floats]  # by position, and 0 for hands that the board blocks
    showdown_edge: float  # position 0's P(win) − P(loss) at a showdown

    @classmethod
    def of(cls, state: State, first: Floats, second: Floats) -> "Belief":
        """From the ranges of positions 0 and 1, which may include hands that the board blocks."""
        live = live_hands(state.board)
        first, second = first * live, second * live
        if state.folder is not None:
            return cls(state, (first, second), 0.0)
        edge = first @ equity_on(state.board, state.game.board_size).edge(second)
        return cls(state, (first, second), float(edge / (first @ opposing_mass(second))))

    @property
    def check_down(self) -> float:
        """Position 0's mean chips if the last bet is called and no more follow."""
        state = self.state
        return state.stake * self.showdown_edge if state.folder is None else state.payoffs(())[0]

    def after_each(self, policy: Policy) -> dict[int, tuple[float, "Belief"]]:
        """Each action that can happen, with its chance and the belief after it."""
        state, player = self.state, self.state.player
        own, other = self.ranges[player], self.ranges[1 - player]
        if len(policy.actions) == 1:
            return {policy.actions[0]: (1.0, self._replace(state=state.apply(policy.actions[0])))}
        masses = action_masses(own, policy, opposing=other)
        edges = (own * equity_on(state.board, state.game.board_size).edge(other)) @ policy.probs
        branches = {}
        for action, column, mass, edge in zip(
            policy.actions, policy.probs.T, masses, edges, strict=True
        ):
            if mass > 0:
                kept = rescaled(update_range(own, column))
                edge_after = min(max(float(edge / mass), -1.0), 1.0)
                after = Belief(
                    state.apply(action),
                    (other, kept) if player else (kept, other),
                    -edge_after if player else edge_after,
                )
                branches[action] = float(mass / masses.sum()), after
        return branches

    def chances_given(self, board: tuple[int, ...], policy: Policy) -> Floats:
        """The chance of each action, for an observer who also knows the final `board`."""
        if len(policy.actions) == 1:
            return np.ones(1)
        live, player = live_hands(board), self.state.player
        own, other = self.ranges[player] * live, self.ranges[1 - player] * live
        masses = action_masses(own, policy, opposing=other)
        return np.asarray(masses / masses.sum())

    def after_each_card(self) -> dict[int, tuple[float, "Belief"]]:
        """Each single board card that can come, with its chance and the belief after it."""
        masses = {}
        for card in set(range(52)) - set(self.state.board):
            first, second = (weights * live_hands((card,)) for weights in self.ranges)
            masses[card] = float(first @ opposing_mass(second))
        total = sum(masses.values())
        return {
            card: (mass / total, Belief.of(self.state.deal([card]), *self.ranges))
            for card, mass in masses.items()
            if mass > 0
        }
