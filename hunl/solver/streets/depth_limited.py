"""Sweeps over one street that is not the game's last, with `Leaves` for what follows."""

import numpy as np

from hunl.runtime.arrays import Floats
from hunl.runtime.kernels.simd import aligned_zeros
from hunl.solver.leaves.base import Leaves
from hunl.solver.memory import require_floats
from hunl.solver.passes import Sweep, ascend, descend
from hunl.solver.run_outs import RunOuts
from hunl.solver.streets.engine import Engine, Probe, RootReach, floats_needed
from hunl.solver.streets.street import Street


class DepthLimitedEngine(Engine):
    """Both players must have the same hands. `leaves` is `None` if the tree has no leaf."""

    def __init__(
        self, street: Street, track_values: bool, alternating: bool, leaves: Leaves | None
    ) -> None:
        require_floats(floats_needed([street], track_values))
        super().__init__([street], track_values)
        layout, _, locked = street.batches[0]
        tree, slots = street.trees[0], street.widths[0]
        self._tables, self._locked, self.leaves = layout.tables, locked[0], leaves
        self._terminals = RunOuts(
            tree.root.board, tree.root.game.board_size, street.hands(0, 0), slots
        )
        if leaves is not None and not leaves.adds_to_check_down:
            # These leaves give their whole value, so no showdown is to be added to it.
            self._tables.stakes[0, : len(tree.leaves)] = 0
        regrets, strategies, _ = self.sums[0][0]
        self._sums = [(regrets[player][0], strategies[player][0]) for player in range(2)]
        # A player's matrix first holds their opponent's reach, and then their own values.
        work = aligned_zeros(2 - alternating, layout.height, slots)
        self._work = work[0], work[-1]
        self._leaf_reach = aligned_zeros(2, len(tree.leaves), slots)

    def sweep(self, sweep: Sweep, root_reach: RootReach, probe: Probe | None = None) -> None:
        tables, leaves, work = self._tables, self.leaves, self._work
        players = sweep.players
        if leaves is not None and leaves.needs_own_reach and len(players) == 1:
            # A weight of 0 keeps this extra pass out of the average strategy.
            self._descend(sweep._replace(weight=0.0), players[0], root_reach)
        for player in players:
            self._descend(sweep, 1 - player, root_reach)
        leaf_values = None if leaves is None else leaves.values(self._leaf_reach, sweep)
        _, value_sums = self.recording(0, 0, sweep, probe)
        for player in players:
            rows = work[player]
            self._terminals.evaluate_terminals(tables, player, rows)
            if leaf_values is not None:
                rows[: self._leaf_reach.shape[1]] += leaf_values[player]
            sums, recorded = self._sums[player], value_sums[player][0]
            ascend(tables, sweep, player, *sums, rows, recorded, self._locked)

    def root_values(self, player: int) -> Floats:
        return np.asarray(self._work[player][self._tables.rows[0]])

    def _descend(self, sweep: Sweep, player: int, root_reach: RootReach) -> None:
        """Carry `player`'s reach down the tree, and keep a copy of it at the leaves."""
        rows = self._work[1 - player]
        rows[self._tables.rows[0]] = root_reach(sweep, player)
        descend(self._tables, sweep, player, *self._sums[player], rows)
        self._leaf_reach[player] = rows[: self._leaf_reach.shape[1]]
