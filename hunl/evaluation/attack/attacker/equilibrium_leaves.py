"""Leaf values for a target that plays the later streets well.

They are DeepStack's: value networks after the pre-flop and the flop, and a river that is solved on
buckets after the turn. All are given as what the later betting adds to the check-down value.
"""

import numpy as np

from hunl.game.cards import NUM_HANDS, live_hands
from hunl.game.cards.equity import equity_on, opposing_mass
from hunl.game.state import State
from hunl.runtime.arrays import Floats
from hunl.runtime.kernels.simd import aligned_zeros, padded
from hunl.solver import FASTEST, river_buckets
from hunl.solver.leaves.base import LeafSetup
from hunl.solver.locked_tree import LockedTree
from hunl.solver.passes import LEARN, PLAY_AVERAGE, REACH_FLOOR, Sweep
from hunl.solver.showdown import interleaved_hands
from hunl.solver.street_ends import per_meeting
from hunl.valuenet.leaves import ValueNetworks
from hunl.valuenet.network import sum_by_class

_TURN = 2


class EquilibriumLeaves:
    """The leaves of one tree. Values are the attacker's, in chips against the target's reach."""

    def __init__(self, tree: LockedTree, networks: ValueNetworks, iterations: int) -> None:
        self._tree, self._networks = tree, networks
        self._hands = interleaved_hands(live_hands(tree.root.board))
        slots = padded(len(self._hands))
        make = river_buckets() if tree.root.street == _TURN else networks.leaves(iterations)
        self._leaves = make(LeafSetup(tree, self._hands, slots, FASTEST, True))
        self._scale = tree.target_reach[0].sum()
        self._reach = aligned_zeros(2, len(tree.leaves), slots)
        target_reach = np.array([tree.target_reach[leaf] for leaf in tree.leaves])
        self._set_reach(1 - tree.attacker, target_reach / self._scale)
        self._sum = np.zeros((len(tree.leaves), NUM_HANDS))
        self._weight = 0.0

    def iterate(self, attacker_reach: Floats, iteration: int, weight: float) -> Floats:
        """[leaf, hand], for one iteration of CFR. `attacker_reach` sums to 1 at the root."""
        attacker = self._tree.attacker
        self._set_reach(attacker, attacker_reach)
        step = weight, *FASTEST.kept(iteration), iteration
        if self._tree.root.street == _TURN:  # the target adapts on the river
            self._values(Sweep(LEARN, 1 - attacker, 1 - attacker, *step))
        values = self._values(Sweep(LEARN, attacker, attacker, *step))
        self._sum += weight * values
        self._weight += weight
        return values

    def finish(self, attacker_reach: Floats) -> Floats:
        """[leaf, hand], at the attacker's average strategy."""
        attacker = self._tree.attacker
        self._set_reach(attacker, attacker_reach)
        if self._tree.root.street == _TURN:
            return self._sum / self._weight
        return self._values(Sweep(PLAY_AVERAGE, attacker, attacker))

    def after_deal(self, leaf: int, dealt: State) -> Floats:
        """[hand]: chips for each hand of the target's that it meets, once the cards have come."""
        attacker = self._tree.attacker
        ranges = self._ranges(leaf) * live_hands(dealt.board)
        masses = opposing_mass(ranges[1 - attacker])
        if dealt.street <= _TURN:
            totals = ranges.sum(axis=1, keepdims=True)
            stake = dealt.stake / min(dealt.game.stacks)
            predicted = self._networks.by_street[dealt.street].value_over_check_down(
                dealt.board, stake, ranges / totals
            )
            values = dealt.stake * predicted[attacker] * totals[1 - attacker]
        else:
            recorded = Sweep(LEARN, 0, 1, 1 / self._weight)
            values = self._leaves.values_after(leaf, dealt, self._reach[:, leaf], recorded)[
                attacker
            ]
            values -= dealt.stake * equity_on(dealt.board).edge(ranges[1 - attacker])
        return per_meeting(values, masses)

    def flop_luck(self, dealt: State, own: Floats, target: Floats) -> float:
        """The network's value for these ranges on this flop, less its mean over all flops."""
        flops, attacker = self._networks.flops, self._tree.attacker
        by_position = np.array([target, own] if attacker else [own, target])
        totals = by_position.sum(axis=1, keepdims=True)
        classes = (sum_by_class(by_position / totals) + 1e-9)[:, None].astype(np.float32)
        stake = np.array([dealt.stake / min(dealt.game.stacks)], dtype=np.float32)
        luck = flops.value_over_check_down_on(dealt.board, classes, stake)
        luck -= flops.value_over_check_down(classes, stake)
        return float(luck[attacker, 0] @ classes[attacker, 0] * dealt.stake * totals.prod())

    def _values(self, sweep: Sweep) -> Floats:
        by_slot = self._leaves.values(self._reach, sweep)
        assert by_slot is not None
        values = np.zeros_like(self._sum)
        values[:, self._hands] = by_slot[sweep.first_player, :, : len(self._hands)]
        return np.asarray(values * self._scale)

    def _set_reach(self, position: int, reach: Floats) -> None:
        self._reach[position, :, : len(self._hands)] = reach[:, self._hands] + REACH_FLOOR

    def _ranges(self, leaf: int) -> Floats:
        ranges = np.zeros((2, NUM_HANDS))
        ranges[:, self._hands] = self._reach[:, leaf, : len(self._hands)]
        return ranges
