"""The leaf model of one street: what the attacker expects to win once the street is over.

It is the check-down value, plus equilibrium values if the target is taken to be sound, plus a
curve that is fitted to the target. The last two are kept *per meeting*: as the counterfactual
value, divided by the reach of the target's hands that the attacker's hand does not block.
"""

from typing import NamedTuple

import numpy as np

from hunl.evaluation.attack.attacker.equilibrium_leaves import EquilibriumLeaves
from hunl.evaluation.attack.attacker.fitted_leaves import (
    FittedLeaves,
    Regression,
    curves,
    situation,
)
from hunl.evaluation.attack.attacker.outlook import bins_after_deal, outlook_on
from hunl.game.cards import HOLDS, NUM_CARDS, live_hands
from hunl.game.cards.equity import equity_on, opposing_mass
from hunl.game.state import State
from hunl.runtime.arrays import Floats
from hunl.solver.locked_tree import LockedTree
from hunl.solver.street_ends import deal_weight, per_meeting

# A hand that blocks nearly all of the target's range says little about other hands of its strength.
_LEAST_MEETINGS = 0.1


class _Curve(NamedTuple):
    """The fitted model at one leaf."""

    situation: Floats
    shapes: Floats  # [bin, shape]
    by_bin: Floats


class LeafValues:
    """The leaves of `tree`, which are numbered as in `tree.leaves`.

    Attributes:
        check_down_share: The fitted factor on the check-down value.
        meetings: [leaf, hand]: how much of the target's reach each hand of the attacker's meets.
        per_meeting: [leaf, hand]: the value beyond that share of the check-down value. It includes
            the equilibrium values only after `add_equilibrium`.
    """

    def __init__(self, tree: LockedTree, fitted: FittedLeaves) -> None:
        self._tree, root = tree, tree.root
        self._equilibrium: EquilibriumLeaves | None = None
        self._curves: list[_Curve] = []
        histograms = outlook_on(root.board, root.game.board_size).histograms
        all_bins = histograms.sum(axis=0) / histograms.sum()
        for node in tree.leaves:
            target_bins = tree.target_reach[node] @ histograms
            target_bins /= target_bins.sum()
            described = situation(tree.states[node], tree.attacker, target_bins, all_bins)
            shapes = curves(target_bins)
            by_bin = fitted.by_bin(root.street, described, shapes)
            self._curves.append(_Curve(described, shapes, by_bin))
        self.check_down_share = fitted.check_down_share(root.street)
        self.meetings = opposing_mass(np.array([tree.target_reach[node] for node in tree.leaves]))
        self.per_meeting: Floats = np.array([curve.by_bin for curve in self._curves]) @ histograms.T

    def add_equilibrium(self, solved: EquilibriumLeaves, values: Floats) -> None:
        """Add values[leaf, hand], which `solved` found for the attacker's final strategy."""
        self._equilibrium = solved
        self.per_meeting = self.per_meeting + per_meeting(values, self.meetings)

    def expected(self, leaf: int, own: Floats, target: Floats, check_down: float) -> float:
        """The attacker's chips with these ranges, given their check-down value."""
        beyond = own * opposing_mass(target) @ self.per_meeting[leaf]
        return self.check_down_share * check_down + float(beyond)

    def luck(self, leaf: int, dealt: State, own: Floats, target: Floats) -> float:
        """The model's value for these ranges on the cards that came, less its mean over all cards.

        That mean is computed and not assumed, so the luck has a mean of 0 however bad the model is.
        """
        root, state = self._tree.root, self._tree.states[self._tree.leaves[leaf]]
        size, live = root.game.board_size, live_hands(dealt.board)
        before = own @ equity_on(root.board, size).edge(target) / deal_weight(state)
        after = (own * live) @ equity_on(dealt.board, size).edge(target)
        luck = self.check_down_share * state.stake * float(after - before)
        if root.board:
            return luck + self._card_luck(leaf, state, dealt.board[-1], own, target)
        # Flops are too many for the fitted curve, so only the pairs of hands that one leaves count.
        pairs = own @ opposing_mass(target)
        pairs_left = (own * live) @ opposing_mass(target * live)
        surplus = float(pairs_left / pairs) - 1 / deal_weight(state)
        luck += self.expected(leaf, own, target, 0) * surplus
        if self._equilibrium is not None:
            luck += self._equilibrium.flop_luck(dealt, own, target) / deal_weight(state)
        return float(luck)

    def teach(self, regression: Regression, leaf: int, later: LockedTree, values: Floats) -> None:
        """Add a leaf's real worth: the attacker's `values` at the root of the next street."""
        dealt, target = later.root, later.target_reach[0]
        equity = equity_on(dealt.board, dealt.game.board_size)
        meetings = equity.mass(target)
        met = meetings > _LEAST_MEETINGS * meetings.max()
        if not met.any():
            return
        check_down = dealt.stake * equity.edge(target)[met] / meetings[met]
        wanted = values[met] / meetings[met] - check_down
        if self._equilibrium is not None:
            wanted -= self._equilibrium.after_deal(leaf, dealt)[met]
        curve = self._curves[leaf]
        shapes = bins_after_deal(dealt.board, dealt.game.board_size)[met] @ curve.shapes
        regression.add(dealt, curve.situation, shapes, check_down, wanted)

    def _card_luck(self, leaf: int, state: State, card: int, own: Floats, target: Floats) -> float:
        cards = np.setdiff1d(np.arange(NUM_CARDS), state.board)
        outlook = outlook_on(state.board, state.game.board_size)
        values = outlook.by_card(self._curves[leaf].by_bin)[cards]
        if self._equilibrium is not None:
            values += [self._equilibrium.after_deal(leaf, state.deal([each])) for each in cards]
        left = ~HOLDS[cards]
        by_card = (own * left * opposing_mass(target * left) * values).sum(axis=1)
        return float(by_card[cards.searchsorted(card)] - by_card.mean())
