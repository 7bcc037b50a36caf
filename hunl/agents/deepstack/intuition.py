"""What the lookahead takes the end of a street to be worth, before the turn."""

from collections.abc import Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Protocol

import numpy as np

from hunl.agents.deepstack.network import AUX, FLOP, TURN, ValueNetwork, sum_by_class
from hunl.agents.deepstack.next_street import Boards, Flops, turn_groups
from hunl.agents.deepstack.settings import VERSIONS
from hunl.game.arrays import Floats
from hunl.game.equity import equity_on
from hunl.game.ranges import GRID_CELLS
from hunl.game.state import State
from hunl.solver import LeafBatch, check_down, leaf_function
from hunl.solver.leaves import MakeLeaves

SHIPPED = VERSIONS[VERSIONS.newest].weights()


class Intuition(Protocol):
    fingerprint: str

    def leaves(self, exact_after: int) -> MakeLeaves:
        """The leaves of a lookahead. Iterations after `exact_after` take no short cut."""

    def values(self, state: State, ranges: Floats) -> Floats:
        """[player, hand]: counterfactual values at a street's start, for ranges that sum to 1."""


class CheckDown:
    """No networks: both players check to the showdown."""

    fingerprint = "check-down"

    def leaves(self, exact_after: int) -> MakeLeaves:
        return check_down()

    def values(self, state: State, ranges: Floats) -> Floats:
        return np.asarray(state.stake * equity_on(state.board).edge(ranges[::-1]))


class Networks:
    """A flop lookahead values one of `turn_groups` groups of turn cards in each iteration."""

    def __init__(self, by_street: Mapping[int, ValueNetwork], turn_groups: int) -> None:
        self.by_street = by_street
        self.fingerprint = "-".join(network.fingerprint for network in by_street.values())
        self._turn_groups = turn_groups
        self._turns: tuple[tuple[int, ...], list[Boards]] = ((), [])

    @cached_property
    def flops(self) -> Flops:
        return Flops(self.by_street[FLOP])

    def leaves(self, exact_after: int) -> MakeLeaves:
        function = partial(self.gains, exact_after=exact_after)
        return leaf_function(function, adds_to_check_down=True)

    def gains(self, batch: LeafBatch, exact_after: int) -> Floats:
        stakes = batch.pots / np.float32(2 * min(batch.states[0].game.stacks))
        if batch.board:
            network = self.by_street[TURN]
            if self._turns[0] != batch.board:
                self._turns = batch.board, turn_groups(network, batch.board, self._turn_groups)
            groups = self._turns[1]
            if batch.iteration:
                groups = [groups[batch.iteration % len(groups)]]
            gains = [it.gains(network, batch.ranges, stakes) for it in groups]
            return np.asarray(sum(gains[1:], gains[0]) / len(gains))
        ranges = sum_by_class(batch.ranges)
        if batch.iteration > exact_after:
            by_class = self.flops.gains(ranges, stakes)
        else:
            by_leaf = np.ascontiguousarray(ranges.swapaxes(0, 1))
            by_class = self.by_street[AUX].predict(by_leaf, by_leaf[:, 0], stakes).swapaxes(0, 1)
        return by_class.take(GRID_CELLS, axis=2)

    def values(self, state: State, ranges: Floats) -> Floats:
        stake = state.stake / min(state.game.stacks)
        gains = self.by_street[state.street].gains(state.board, stake, ranges)
        return np.asarray(CheckDown().values(state, ranges) + state.stake * gains)


def read_networks(folder: Path, turn_groups: int) -> Networks:
    streets = AUX, FLOP, TURN
    return Networks({it: ValueNetwork.in_folder(folder, it) for it in streets}, turn_groups)
