"""The value networks as the leaves of pre-flop and flop solves: DeepStack's "intuition"."""

import sys
import warnings
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Self

import numpy as np

from hunl.game.cards.equity import equity_on
from hunl.game.cards.ranges import GRID_CELLS
from hunl.game.rules import Game, is_full_no_limit
from hunl.game.state import State
from hunl.runtime.arrays import Floats
from hunl.solver import LeafBatch, check_down, leaf_function
from hunl.solver.leaves.base import LeafSetup, Leaves, MakeLeaves
from hunl.valuenet.network import (
    AUX,
    FLOP,
    SHIPPED,
    SMALLEST_STAKE,
    TURN,
    ValueNetwork,
    sum_by_class,
)
from hunl.valuenet.next_street import TURN_GROUPS, Flops, turn_groups

_TURN_CARDS = 49


class ValueNetworks:
    """Counterfactual values for the play beyond a solve's street.

    Args:
        by_street: The networks, under the keys `AUX`, `FLOP` and `TURN`. With none, the values are
            those of checking to the showdown.
        turn_groups: The turn cards are split into this many groups, and each iteration of a flop
            solve values only one group, in rotation.
        device: "cpu", or a GPU such as "cuda" that takes the means over turn cards and flops.

    Raises:
        ValueError: If there is no such device.
    """

    def __init__(
        self,
        by_street: Mapping[int, ValueNetwork],
        turn_groups: int = TURN_GROUPS,
        device: str = "cpu",
    ) -> None:
        self.by_street, self._turn_groups, self._gpu = by_street, turn_groups, None
        self.fingerprint = "-".join(each.fingerprint for each in by_street.values()) or "none"
        """Identifies these networks in a book or a training folder."""
        # The latest flop, and its groups of turn cards.
        self._turns: tuple[tuple[int, ...], list[Callable[[Floats, Floats], Floats]]] = ((), [])
        if device != "cpu":
            try:
                from hunl.valuenet.on_gpu import Gpu
            except ImportError as error:
                raise ValueError(f"the device {device!r} needs torch: {error}") from None
            self._gpu = Gpu(by_street, str(device))

    @classmethod
    def read(
        cls, folder: Path = SHIPPED, turn_groups: int = TURN_GROUPS, device: str = "cpu"
    ) -> Self:
        """The folder's three networks. Raises ValueError if one is missing or damaged."""
        if not folder.is_dir():
            raise ValueError(
                f"{folder} is not a folder from `hunl train deepstack` or `belief-search`"
            )
        by_street = {street: ValueNetwork.in_folder(folder, street) for street in (AUX, FLOP, TURN)}
        return cls(by_street, turn_groups, device)

    @cached_property
    def flops(self) -> Flops:
        """The flop network, as seen from the end of the pre-flop."""
        return self._gpu.flops() if self._gpu else Flops(self.by_street[FLOP])

    def leaves(self, all_flops_after: int = sys.maxsize) -> MakeLeaves:
        """The leaves for one `Solver`.

        Before the flop, the iterations after `all_flops_after` average the flop network over all
        flops. The earlier ones ask the auxiliary network, which is far quicker.
        """
        function = partial(self.value_over_check_down, all_flops_after=all_flops_after)
        return leaf_function(function, adds_to_check_down=True) if self.by_street else check_down()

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
        """[player, hand]: counterfactual values at a street's start, for ranges that sum to 1."""
        values = state.stake * equity_on(state.board).edge(ranges[::-1])
        if network := self.by_street.get(state.street):
            stake = state.stake / min(state.game.stacks)
            values = values + state.stake * network.value_over_check_down(
                state.board, stake, ranges
            )
        return np.asarray(values)

    def _groups_of_turns(self, flop: tuple[int, ...]) -> list[Callable[[Floats, Floats], Floats]]:
        """For each group of turn cards, the function from ranges and stakes to values."""
        if self._gpu:
            return self._gpu.groups_of_turns(flop, self._turn_groups)
        network = self.by_street[TURN]
        groups = turn_groups(network, flop, self._turn_groups)
        return [partial(group.value_over_check_down, network) for group in groups]


def network_leaves(
    weights: str | Path | None = None, *, turn_groups: int = 1, device: str = "cpu"
) -> MakeLeaves:
    """Value the end of the pre-flop or the flop with the networks of `deepstack`.

    They were trained on no-limit hold'em with up to 200 big blinds, and with bets of the pot and
    all-in on the later streets. The solver raises ValueError for a limit game, or a turn.

    Args:
        weights: A folder from `hunl train deepstack` or `hunl train belief-search`. By default,
            the shipped networks.
        turn_groups: Each iteration on a flop values only one of this many groups of turn cards,
            which is about that many times quicker. It is from 1 to 49, and the agents take 10.
        device: "cpu", or a GPU such as "cuda", which needs torch.

    Returns:
        The `leaves` argument for a `Solver`.

    Raises:
        ValueError: If a network is missing or damaged, or another argument is not as above.

    >>> import numpy as np
    >>> from hunl.solver import Solver, Tree, spot
    >>> tree = Tree(spot("Ks7d2c", pot=600, stack=19700))
    >>> solver = Solver(tree, np.ones((2, 1326)), leaves=network_leaves(turn_groups=10))
    >>> -60 < solver.run(40).value() < 0  # with equal ranges, acting first costs a little
    True
    """
    if type(turn_groups) is not int or not 1 <= turn_groups <= _TURN_CARDS:
        raise ValueError(f"turn_groups is from 1 to {_TURN_CARDS}, not {turn_groups!r}")
    networks = ValueNetworks.read(
        Path(SHIPPED if weights is None else weights), turn_groups, device
    )

    def make(setup: LeafSetup) -> Leaves:
        root = setup.tree.root
        if not is_full_no_limit(root.game):
            raise ValueError("the networks value only no-limit hold'em with four streets")
        if root.street > 1:
            raise ValueError(f"the networks follow the pre-flop or the flop, not {root}")
        warn_of_deep_stacks("deepstack", root.game)
        return networks.leaves()(setup)

    return make


def warn_of_deep_stacks(agent: str, game: Game) -> None:
    """Warn if the smallest pot of `game` is smaller, for its stacks, than any in the training."""
    if min(game.stacks) * SMALLEST_STAKE > game.big_blind:
        warnings.warn(
            f"{agent}'s networks were trained on stacks of up to {1 / SMALLEST_STAKE:.0f} "
            f"big blinds, not {min(game.stacks) / game.big_blind:g}: expect it to play worse",
            stacklevel=1,
        )
