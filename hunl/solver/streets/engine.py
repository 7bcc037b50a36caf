"""What a `Solver` asks of the device that holds its regrets and runs its sweeps."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from hunl.runtime.arrays import Floats
from hunl.runtime.kernels.simd import aligned_zeros
from hunl.solver.gadget import GadgetGame, ascend_gadget
from hunl.solver.leaves.base import Leaves
from hunl.solver.passes import LEARN, Sweep
from hunl.solver.streets.street import Batch, Place, Street

Pair: TypeAlias = tuple[Any, Any]
"""An array on the engine's device for each player, indexed as [board, row, slot]."""

RootReach: TypeAlias = Callable[[Sweep, int], Floats]
"""Gives a player's `reach[slot]` at the root. A sweep with a weight must ask only once."""


class Sums(NamedTuple):
    """What CFR has added up on one batch."""

    regrets: Pair  # a row for each of the player's edges
    strategies: Pair  # the same
    values: Pair  # a row for each of the first few nodes, or none


class Edges(NamedTuple):
    """The parts of `Sums` that belong to one decision on one board, as [action, slot]."""

    regrets: Any
    strategies: Any


class Probe(NamedTuple):
    """Asks a sweep for the values of the first nodes of one batch, on one board."""

    place: Place
    values: Pair


class Engine(ABC):
    """Sweeps over streets.

    Args:
        streets: The streets.
        track_values: Whether to sum the values on the first street and at the second's roots.

    Attributes:
        sums: Indexed as [street][batch].
        leaves: What values the end of the last street, if more betting would follow.
        iterations_at_once: How many to give to `learn`, so that Ctrl-C cuts at most one short.
    """

    leaves: Leaves | None = None
    iterations_at_once = 1

    def __init__(self, streets: list[Street], track_values: bool) -> None:
        self.streets = streets
        self.sums = [
            [
                Sums(
                    self.pair(street, len(street.boards), *batch.layout.own_edges),
                    self.pair(street, len(street.boards), *batch.layout.own_edges),
                    self.pair(
                        street, len(street.boards), *[_tracked(depth, batch, track_values)] * 2
                    ),
                )
                for batch in street.batches
            ]
            for depth, street in enumerate(streets)
        ]

    @abstractmethod
    def sweep(self, sweep: Sweep, root_reach: RootReach, probe: Probe | None = None) -> None:
        """One traversal: the opponent's reach goes down, and each player's values come back up.

        With a probe, only the probe's values need be computed.
        """

    def learn(self, sweeps: list[Sweep], root_reach: RootReach, gadget: GadgetGame) -> None:
        """Several sweeps in the mode `LEARN`, between which only a gadget changes the ranges."""
        for sweep in sweeps:
            self.sweep(sweep, root_reach)
            if gadget.opponent in sweep.players:
                ascend_gadget(gadget, sweep, self.root_values(gadget.opponent))

    @abstractmethod
    def root_values(self, player: int) -> Floats:
        """[slot]: a player's values at the root, if the last sweep was theirs."""

    def edges(self, place: Place, player: int) -> Edges:
        layout = self.streets[place.street].batches[place.batch].layout
        rows = place.board, layout.actions(place.tree, place.node)
        regrets, strategies, _ = self.sums[place.street][place.batch]
        return Edges(regrets[player][rows], strategies[player][rows])

    def lock(self, place: Place, player: int) -> None:
        """Make a decision keep the average strategy that it has now."""
        regrets, strategies = self.edges(place, player)
        regrets[...] = strategies
        layout, _, locked = self.streets[place.street].batches[place.batch]
        locked[place.board, layout.decision(place.tree, place.node)] = True

    def zeros(self, boards: int, rows: int, slots: int) -> Any:
        return aligned_zeros(boards, rows, slots)

    def read(self, part: Any) -> Floats:
        """A part of one of the engine's arrays, for NumPy."""
        return np.asarray(part)

    def write(self, part: Any, numbers: Floats) -> None:
        part[...] = numbers

    def pair(self, street: Street, boards: int, first_rows: int, second_rows: int) -> Pair:
        first, second = street.widths
        return self.zeros(boards, first_rows, first), self.zeros(boards, second_rows, second)

    def recording(
        self, street: int, batch: int, sweep: Sweep, probe: Probe | None
    ) -> tuple[int, Pair]:
        """Where a sweep adds up a batch's values, and the board at which those arrays begin."""
        if probe is not None and probe.place[:2] == (street, batch):
            return probe.place.board, probe.values
        first, second = self.sums[street][batch].values
        return 0, (first, second) if sweep.mode == LEARN else (first[:, :0], second[:, :0])


def floats_needed(streets: list[Street], track_values: bool) -> int:
    """The size of all `Sums`, and of the working rows of the streets before the last."""
    total = 0
    for depth, street in enumerate(streets):
        for batch in street.batches:
            rows = _tracked(depth, batch, track_values)
            rows += 0 if street.complete else 2 * batch.layout.height
            for edges, width in zip(batch.layout.own_edges, street.widths, strict=True):
                total += len(street.boards) * (2 * edges + rows) * width
    return total


def _tracked(depth: int, batch: Batch, track_values: bool) -> int:
    """How many of a batch's nodes have their values summed."""
    tables = batch.layout.tables
    return (len(tables.rows), tables.root_count, 0)[min(depth, 2)] if track_values else 0
