"""What the lookahead takes the end of a street to be worth, before the turn."""

from functools import cached_property, partial
from pathlib import Path

import numpy as np

from hunl.agents.deepstack.network import NETWORK_NAMES, ValueNetwork, sum_by_class
from hunl.agents.deepstack.next_street import Boards, Flops, turn_groups
from hunl.game.arrays import Floats
from hunl.game.equity import equity_on
from hunl.game.ranges import GRID_CELLS
from hunl.game.state import State
from hunl.solver import LeafBatch, check_down, leaf_function
from hunl.solver.leaves import MakeLeaves

SHIPPED = Path(__file__).parent / "weights"


class CheckDown:
    """No networks: both players check to the showdown."""

    fingerprint = "check-down"

    def leaves(self, root: State, exact_after: int) -> MakeLeaves:
        """The leaves of a lookahead. Iterations after `exact_after` take no short cut."""
        return check_down()

    def values(self, state: State, ranges: Floats) -> Floats:
        """[player, hand]: counterfactual values at a street's start, for ranges that sum to 1."""
        return np.asarray(state.stake * equity_on(state.board).edge(ranges[::-1]))


class Networks(CheckDown):
    """The three networks in a folder, each read when it is first needed.

    A flop lookahead values one of `turn_groups` groups of turn cards in each iteration.
    """

    def __init__(self, folder: Path, turn_groups: int) -> None:
        self._folder = folder
        self._turn_groups = turn_groups
        self._networks: dict[int, ValueNetwork] = {}
        self._turns: tuple[tuple[int, ...], list[Boards]] = ((), [])

    def network(self, street: int) -> ValueNetwork:
        """The network for the start of the flop (1) or turn (2), or the pre-flop's end (0)."""
        if street not in self._networks:
            path = self._folder / f"{NETWORK_NAMES[street]}.safetensors"
            if not path.is_file():
                raise ValueError(f"{path} is missing: `hunl train deepstack` makes it")
            self._networks[street] = ValueNetwork.read(path)
        return self._networks[street]

    @property
    def fingerprint(self) -> str:  # type: ignore[override]
        return "-".join(self.network(street).fingerprint for street in range(3))

    @cached_property
    def flops(self) -> Flops:
        return Flops(self.network(1))

    def leaves(self, root: State, exact_after: int) -> MakeLeaves:
        function = partial(self.gains, exact_after=exact_after)
        return leaf_function(function, adds_to_check_down=True)

    def gains(self, batch: LeafBatch, exact_after: int) -> Floats:
        stakes = batch.pots / np.float32(2 * min(batch.states[0].game.stacks))
        if batch.board:
            if self._turns[0] != batch.board:
                groups = turn_groups(self.network(2), batch.board, self._turn_groups)
                self._turns = batch.board, groups
            groups = self._turns[1]
            if batch.iteration:
                groups = [groups[batch.iteration % len(groups)]]
            gains = [it.gains(self.network(2), batch.ranges, stakes) for it in groups]
            return np.asarray(sum(gains[1:], gains[0]) / len(gains))
        ranges = sum_by_class(batch.ranges)
        if batch.iteration > exact_after:
            by_class = self.flops.gains(ranges, stakes)
        else:
            by_leaf = np.ascontiguousarray(ranges.swapaxes(0, 1))
            by_class = self.network(0).predict(by_leaf, by_leaf[:, 0], stakes).swapaxes(0, 1)
        return by_class.take(GRID_CELLS, axis=2)

    def values(self, state: State, ranges: Floats) -> Floats:
        stake = state.stake / min(state.game.stacks)
        gains = self.network(state.street).gains(state.board, stake, ranges)
        return np.asarray(super().values(state, ranges) + state.stake * gains)
