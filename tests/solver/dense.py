"""A plain CFR to test against: recursion over states, and dense hand-against-hand matrices."""

import math
from collections import defaultdict
from functools import cache
from itertools import combinations

import numpy as np

from hunl.game.cards import HANDS, live_hands
from hunl.solver import FASTEST
from tests.game.ranks import ranks_on

REACH_FLOOR, AVERAGE_FLOOR = 1e-12, 1e-9


def normalised(weights):
    """[action, hand] -> probabilities, uniform where all are 0."""
    weights = np.where(weights.sum(axis=0) > 0, weights, 1)
    return weights / weights.sum(axis=0)


class DenseCFR:
    """CFR over the hands that either range holds.

    If `leaf(state, reach)` is given, it values the leaves in place of solving the next street.
    """

    def __init__(self, tree, ranges, rule=FASTEST, leaf=None):
        self.tree, self.rule, self.leaf, self.iterations = tree, rule, leaf, 0
        self.hands = np.flatnonzero(np.any(ranges, axis=0) & live_hands(tree.root.board))
        self.start = np.array(ranges)[:, self.hands]
        self.start /= self.start.sum(axis=1, keepdims=True)
        holes = HANDS[self.hands]
        self.compatible = 1.0 * (holes[:, None, :, None] != holes[None, :, None, :]).all(
            axis=(2, 3)
        )
        self.regrets, self.sums, self.recorded = (defaultdict(float) for _ in range(3))
        self.weight, self.first_regrets = 0.0, lambda _: 0.0
        self.wins = cache(self._wins)

    def run(self, iterations, omit=0):
        for done in range(iterations):
            self.iterations += 1
            weight = self.iterations**self.rule.power if done >= omit else 0
            self.weight += weight
            for players in ((0,), (1,)) if self.rule.alternating else ((0, 1),):
                self._walk(self.tree, 0, self.tree.root, self.start, players, "learn", weight)
        return self

    def strategy(self, state):
        return normalised(self.sums[state]).T

    def values(self, state):
        return np.array([self.recorded[state, player] for player in range(2)]) / self.weight

    def best_response_values(self):
        return self._walk(self.tree, 0, self.tree.root, self.start, (0, 1), "exploit", 0)

    def exploitability(self):
        best_response_total = (self.best_response_values() * self.start).sum()
        return (
            best_response_total
            / (self.start[0] @ self.compatible @ self.start[1])
            / 2
            / self.tree.root.pot
            * 100
        )

    def _deals(self, board, count):
        return combinations(sorted(set(range(52)) - set(board)), count)

    def _wins(self, board):
        due = self.tree.root.game.board_size - len(board)
        if due:
            total = sum(self._wins(board + deal) for deal in self._deals(board, due))
            return total / math.comb(48 - len(board), due)
        ranks, live = ranks_on(board)[self.hands], live_hands(board)[self.hands]
        return np.sign(ranks - ranks[:, None]) * self.compatible * np.outer(live, live)

    def _walk(self, tree, node, state, reach, players, mode, weight):
        """[player, hand]: counterfactual values. Only the rows of `players` are meaningful."""
        live = live_hands(state.board)[self.hands]
        values = np.zeros_like(reach)
        if state.is_terminal:
            for p in players:
                if state.folder is None:
                    values[p] = state.stake * (self.wins(state.board) @ reach[1 - p])
                else:
                    values[p] = state.payoffs(())[p] * (self.compatible @ reach[1 - p]) * live
        elif state.cards_due and self.leaf:
            values = self.leaf(state, reach)
        elif state.cards_due:
            after = tree.next_street[tree.leaves.index(node)]
            for deal in self._deals(state.board, state.cards_due):
                left = reach * live_hands(deal)[self.hands]
                values += self._walk(after, 0, state.deal(deal), left, players, mode, weight)
            values /= math.comb(48 - len(state.board), state.cards_due)
        else:
            values = self._decide(tree, node, state, reach, players, mode, weight)
        for player in players:
            self.recorded[state, player] += weight * values[player]
        return values

    def _decide(self, tree, node, state, reach, players, mode, weight):
        actor, children = state.player, tree.children[node]
        if state not in self.regrets:
            self.regrets[state] = self.first_regrets(state)
        source = self.regrets if mode == "learn" else self.sums
        chances = normalised(np.maximum(source[state], np.zeros((len(children), len(self.hands)))))
        if 1 - actor in players:
            self.sums[state] += weight * (reach[actor] + AVERAGE_FLOOR) * chances
        outcomes, stakes = [], []
        for chance, (action, child) in zip(chances, children.items(), strict=True):
            after, shared = state.apply(action), reach.copy()
            shared[actor] = (
                reach[actor] * chance + REACH_FLOOR * live_hands(state.board)[self.hands]
            )
            outcomes.append(self._walk(tree, child, after, shared, players, mode, weight))
            stakes.append(min(after.spent[actor], *state.game.stacks) if self.rule.by_stake else 1)
        values, own = np.sum(outcomes, axis=0), np.array(outcomes)[:, actor]
        values[actor] = own.max(axis=0) if mode == "exploit" else (chances * own).sum(axis=0)
        if mode == "learn" and actor in players:
            old = self.regrets[state]
            positive = self.rule.keep_positive(self.iterations - 1)
            kept = old * np.where(old > 0, positive, self.rule.keep_negative)
            self.regrets[state] = kept + (own - values[actor]) / np.array(stakes)[:, None]
        return values
