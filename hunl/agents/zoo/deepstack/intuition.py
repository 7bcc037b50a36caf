"""DeepStack's "intuition": the counterfactual values at the leaves of pre-flop and flop lookaheads.

`network.py` defines the *value over check-down*, which is what the networks predict.
"""

import warnings
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Protocol

import numpy as np

from hunl.game.cards.equity import equity_on
from hunl.game.cards.ranges import GRID_CELLS
from hunl.game.rules import Game
from hunl.game.state import State
from hunl.runtime.arrays import Floats
from hunl.solver import LeafBatch, check_down, leaf_function
from hunl.solver.leaves.base import MakeLeaves
from hunl.valuenet.network import (
    AUX,
    FLOP,
    SMALLEST_STAKE,
    TURN,
    ValueNetwork,
    sum_by_class,
)
from hunl.valuenet.next_street import Flops, turn_groups


class Intuition(Protocol):
    """A source of values for the play beyond a lookahead."""

    fingerprint: str
    """Identifies these values in the key of a stored pre-flop cache."""

    def leaves(self, all_flops_after: int) -> MakeLeaves:
        """The leaves for one lookahead's solver.

        Before the flop, the iterations after `all_flops_after` average the flop network over all
        flops. The earlier ones ask the auxiliary network, which is far quicker.
        """

    def values(self, state: State, ranges: Floats) -> Floats:
        """[player, hand]: counterfactual values at a street's start, for ranges that sum to 1."""


class CheckDown:
    """An `Intuition` without networks, which assumes that both players check to the showdown."""

    fingerprint = "check-down"

    def leaves(self, all_flops_after: int) -> MakeLeaves:
        return check_down()

    def values(self, state: State, ranges: Floats) -> Floats:
        return np.asarray(state.stake * equity_on(state.board).edge(ranges[::-1]))


class Networks:
    """The `Intuition` of the counterfactual value networks.

    Args:
        by_street: The networks, under the keys `AUX`, `FLOP` and `TURN`.
        turn_groups: The turn cards are split into this many groups, and each iteration of a flop
            lookahead values only one group, in rotation.
    """

    def __init__(self, by_street: Mapping[int, ValueNetwork], turn_groups: int) -> None:
        self.by_street = by_street
        self.fingerprint = "-".join(network.fingerprint for network in by_street.values())
        self._turn_groups = turn_groups
        # The latest flop, and its groups of turn cards.
        self._turns: tuple[tuple[int, ...], list[Callable[[Floats, Floats], Floats]]] = ((), [])

    @cached_property
    def flops(self) -> Flops:
        """The flop network, as seen from the end of the pre-flop."""
        return Flops(self.by_street[FLOP])

    def leaves(self, all_flops_after: int) -> MakeLeaves:
        function = partial(self.value_over_check_down, all_flops_after=all_flops_after)
        return leaf_function(function, adds_to_check_down=True)

    def value_over_check_down(self, batch: LeafBatch, all_flops_after: int) -> Floats:
        """[player, leaf, hand], in stakes, at the leaves of one iteration."""
        stakes = batch.pots / np.float32(2 * min(batch.states[0].game.stacks))
        if batch.board:
            if self._turns[0] != batch.board:
                self._turns = batch.board, self._groups_of_turns(batch.board)
            groups = self._turns[1]
            if batch.iteration:  # 0 marks a pass over the average strategy, which takes all groups
                groups = [groups[batch.iteration % len(groups)]]
            values = [group(batch.ranges, stakes) for group in groups]
            return np.asarray(sum(values[1:], values[0]) / len(values))
        ranges = sum_by_class(batch.ranges)
        if batch.iteration > all_flops_after:
            by_class = self.flops.value_over_check_down(ranges, stakes)
        else:
            by_leaf = np.ascontiguousarray(ranges.swapaxes(0, 1))
            by_class = self.by_street[AUX].predict(by_leaf, by_leaf[:, 0], stakes).swapaxes(0, 1)
        return by_class.take(GRID_CELLS, axis=2)

    def values(self, state: State, ranges: Floats) -> Floats:
        stake = state.stake / min(state.game.stacks)
        predicted = self.by_street[state.street].value_over_check_down(state.board, stake, ranges)
        return np.asarray(CheckDown().values(state, ranges) + state.stake * predicted)

    def _groups_of_turns(self, flop: tuple[int, ...]) -> list[Callable[[Floats, Floats], Floats]]:
        """For each group of turn cards, the function from ranges and stakes to values."""
        network = self.by_street[TURN]
        groups = turn_groups(network, flop, self._turn_groups)
        return [partial(group.value_over_check_down, network) for group in groups]


def read_networks(folder: Path, turn_groups: int) -> Networks:
    """The folder's three networks. Raises ValueError if one is missing or damaged."""
    if not folder.is_dir():
        raise ValueError(f"{folder} is not a folder from `hunl train deepstack` or `belief-search`")
    by_street = {street: ValueNetwork.in_folder(folder, street) for street in (AUX, FLOP, TURN)}
    return Networks(by_street, turn_groups)


def warn_of_deep_stacks(agent: str, game: Game) -> None:
    """Warn if the smallest pot of `game` is smaller, for its stacks, than any in the training."""
    if min(game.stacks) * SMALLEST_STAKE > game.big_blind:
        warnings.warn(
            f"{agent}'s networks were trained on stacks of up to {1 / SMALLEST_STAKE:.0f} "
            f"big blinds, not {min(game.stacks) / game.big_blind:g}: expect it to play worse",
            stacklevel=1,
        )
