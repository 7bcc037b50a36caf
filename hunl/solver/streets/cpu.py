"""Sweeps on the processor's cores.

On the last street, which holds nearly all of the work, one batch on one board goes through all its
passes at once, while it is in the cache. Earlier streets keep their rows between the passes.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from hunl.runtime.arrays import Bools, Floats, Ints
from hunl.runtime.kernels.jit import whole
from hunl.runtime.kernels.simd import LANES, inlined, load, splat, store, vector_kernel
from hunl.solver.gadget import GadgetGame, ascend_gadget, descend_gadget
from hunl.solver.layout import Tables
from hunl.solver.memory import require_floats
from hunl.solver.passes import LEARN, Sweep, ascend, descend
from hunl.solver.showdown import Scratch
from hunl.solver.streets.boards import Holdings
from hunl.solver.streets.engine import Engine, Pair, Probe, RootReach, floats_needed
from hunl.solver.streets.street import Street
from hunl.solver.streets.terminals import Matchups, Upcoming, evaluate_terminals, matchups

# The deals after a single board are summed in this many parts. A fixed split keeps results
# independent of the number of threads.
_PARTS = 16
_TASKS_PER_THREAD = 4
_RIVER_ITERATIONS = 20  # in one call of a kernel

_DOWN, _UP = 1, 2

_Task = tuple[int, tuple[int, int]]  # a batch, and the start and stop of a range of parts


class _Links(NamedTuple):
    """How a street joins those before and after it. Each pair is by player."""

    parents: Ints  # [board]
    chances: Floats  # [board]
    origins: Pair  # [board, slot]
    images: Pair  # [board, renaming, slot]: the result of `Boards.images`, if suits are merged
    reach_above: Pair  # [parent, exit, slot]
    values_above: Pair  # [parent * part, exit, slot]: the expected values over a part's boards
    values_below: Pair  # the same, from the next street
    parts: Ints  # [part]: its first board; and then the number of boards


class _Workspace(NamedTuple):
    reach: Pair  # [board, row, slot]; on the last street there is one board, which all share
    values: Pair  # the same
    scratch: Scratch


# A batch's tables, exits and locks, its regrets and strategy sums, `Engine.recording`, and its
# street's tables. A plain tuple is quicker to make, and to hand to a kernel, than a named one.
_Work = tuple[Tables, Ints, Bools, Pair, Pair, tuple[int, Pair], _Links, Matchups]


class CpuEngine(Engine):
    """Sweeps over streets that run to the end of the game."""

    def __init__(
        self, streets: list[Street], track_values: bool, alternating: bool, threads: int
    ) -> None:
        require_floats(floats_needed(streets, track_values))
        super().__init__(streets, track_values)
        if len(streets) == 1:
            threads, self.iterations_at_once = 1, _RIVER_ITERATIONS
        self._threads, self._pool = threads, ThreadPoolExecutor(threads)
        self._root_reach = self.pair(streets[0], 1, 1, 1)
        self._all_boards = [(0, len(street.boards)) for street in streets]
        self._matchups = [matchups(street) for street in streets]
        self._workspaces = [self._new_workspaces(street, alternating) for street in streets]
        self._links: list[_Links] = []
        for depth, street in enumerate(streets):
            reach = self._workspaces[depth - 1][0].reach if depth else self._root_reach
            self._links.append(self._new_links(street, streets[max(depth - 1, 0)], reach))
        for depth, below in enumerate(self._links[1:]):
            self._links[depth] = self._links[depth]._replace(values_below=below.values_above)
        self._tasks = [
            self._new_tasks(street, len(links.parts) - 1)
            for street, links in zip(streets, self._links, strict=True)
        ]

    def sweep(self, sweep: Sweep, root_reach: RootReach, probe: Probe | None = None) -> None:
        for player in sweep.players:
            self._root_reach[1 - player][0, 0] = root_reach(sweep, 1 - player)
        last, top = len(self.streets) - 1, probe.place.street if probe else 0
        spans = self._spans(probe) if probe else self._all_boards
        for depth in range(last):
            self._visit(depth, _DOWN, spans[depth], sweep, probe)
        self._visit(last, _DOWN | _UP, spans[last], sweep, probe)
        for depth in reversed(range(top, last)):
            self._visit(depth, _UP, spans[depth], sweep, probe)

    def learn(self, sweeps: list[Sweep], root_reach: RootReach, gadget: GadgetGame) -> None:
        if len(self.streets) > 1:
            super().learn(sweeps, root_reach, gadget)
            return
        # On a river, calling a kernel can take longer than the sweep. So one call makes them all.
        for player in range(2):
            if player != gadget.opponent:
                self._root_reach[player][0, 0] = root_reach(sweeps[0], player)
        fields = np.fromiter(chain(*sweeps), float).reshape(len(sweeps), -1)
        _learn(self._work(0, 0, sweeps[0], None), self._workspaces[0][0], fields, gadget)

    def root_values(self, player: int) -> Floats:
        return np.asarray(self._links[0].values_above[player][0, 0])

    def _spans(self, probe: Probe) -> list[tuple[int, int]]:
        """For each street, the boards to visit: those that lead to the probe's, or follow it."""
        spans = [(probe.place.board, probe.place.board + 1)]
        for street in self.streets[probe.place.street : 0 : -1]:
            parent = int(street.boards.parents[spans[0][0]])
            spans.insert(0, (parent, parent + 1))
        for street in self.streets[probe.place.street + 1 :]:
            start, stop = street.boards.parents.searchsorted(spans[-1]).tolist()
            spans.append((start, stop))
        return spans

    def _visit(
        self, depth: int, passes: int, span: tuple[int, int], sweep: Sweep, probe: Probe | None
    ) -> None:
        tasks = iter(self._tasks[depth])  # each thread takes the next one that is left

        def run(space: _Workspace) -> None:
            for batch, parts in tasks:
                _visit(self._work(depth, batch, sweep, probe), space, sweep, passes, parts, span)

        own, *others = self._workspaces[depth][: len(self._tasks[depth])]
        futures = [self._pool.submit(run, space) for space in others]
        run(own)
        for future in futures:
            future.result()

    def _work(self, depth: int, batch: int, sweep: Sweep, probe: Probe | None) -> _Work:
        layout, exits, locked = self.streets[depth].batches[batch]
        regrets, strategies, _ = self.sums[depth][batch]
        recording = self.recording(depth, batch, sweep, probe)
        links, hands = self._links[depth], self._matchups[depth]
        return layout.tables, exits, locked, regrets, strategies, recording, links, hands

    def _new_tasks(self, street: Street, parts: int) -> list[_Task]:
        shares = min(parts, _TASKS_PER_THREAD * self._threads) if self._threads > 1 else 1
        bounds = list(pairwise(parts * share // shares for share in range(shares + 1)))
        return [(batch, each) for batch in range(len(street.batches)) for each in bounds]

    def _new_workspaces(self, street: Street, alternating: bool) -> list[_Workspace]:
        """One for each thread."""
        height = max(batch.layout.height for batch in street.batches)

        def rows() -> tuple[Pair, Pair]:
            boards = 1 if street.complete else len(street.boards)
            reach = self.pair(street, boards, height, height)
            # With alternating updates, a player's reach is not needed while their values are.
            return reach, reach if alternating else self.pair(street, boards, height, height)

        shared = None if street.complete else rows()
        return [
            _Workspace(*(shared or rows()), Scratch.of(max(street.widths) + LANES))
            for _ in range(self._threads)
        ]

    def _new_links(self, street: Street, before: Street, reach_above: Pair) -> _Links:
        boards, parents = street.boards, len(before.boards)
        parts = boards.parents.searchsorted(np.arange(parents + 1))
        if parents == 1 < len(boards):
            parts = np.arange(_PARTS + 1) * len(boards) // _PARTS
        merged = not street.complete and len(boards.renamings) > 1
        exits = len(street.trees)
        return _Links(
            boards.parents,
            boards.chances,
            _each(street.holdings, lambda own: own.origins),
            _each(
                street.holdings,
                boards.images if merged else lambda _: np.zeros((len(boards), 0, 0), np.uint16),
            ),
            reach_above,
            self.pair(before, len(parts) - 1, exits, exits),
            self.pair(street, 0, 0, 0),
            parts,
        )


def _each(holdings: list[Holdings], table: Callable[[Holdings], Ints]) -> Pair:
    first, second = (np.ascontiguousarray(table(own), dtype=np.uint16) for own in holdings)
    return first, second


@vector_kernel
def _learn(work: _Work, space: _Workspace, sweeps: Floats, gadget: GadgetGame) -> None:
    """`Engine.learn` on a single street. Each row of `sweeps` holds the fields of a `Sweep`."""
    links, other = work[-2], gadget.opponent
    # Without `whole`, numba would compile `_visit` again for these constants.
    passes, boards = whole(_DOWN | _UP), (whole(0), whole(1))
    for row in sweeps:
        sweep = Sweep(LEARN, int(row[1]), int(row[2]), row[3], row[4], row[5], int(row[6]))
        if sweep.first_player <= 1 - other <= sweep.last_player:
            descend_gadget(gadget, sweep, links.reach_above[other][0, 0])
        _visit(work, space, sweep, passes, boards, boards)
        if sweep.first_player <= other <= sweep.last_player:
            ascend_gadget(gadget, sweep, links.values_above[other][0, 0])


@vector_kernel
def _visit(
    work: _Work,
    space: _Workspace,
    sweep: Sweep,
    passes: int,
    parts: tuple[int, int],
    span: tuple[int, int],
) -> None:
    """Make the `passes` over one batch, on the boards of a range of `parts` that are in `span`."""
    tables, exits, locked, regrets, strategies, recording, links, hands = work
    first_recorded, recorded_values = recording
    last_street = passes == _DOWN | _UP
    down = range(sweep.first_player, sweep.last_player + 1 if passes & _DOWN else 0)
    up = range(sweep.first_player, sweep.last_player + 1 if passes & _UP else 0)
    for part in range(parts[0], parts[1]):
        for player in up:
            for row in exits:
                links.values_above[player][part, row] = 0
        for board in range(max(links.parts[part], span[0]), min(links.parts[part + 1], span[1])):
            place, parent = 0 if last_street else board, links.parents[board]
            for player in down:
                other = 1 - player
                reach = space.reach[other][place]
                origins = links.origins[other][board, : hands.counts[other][board]]
                _deal(tables, exits, origins, links.reach_above[other][parent], reach)
                own = regrets[other][board], strategies[other][board]
                descend(tables, sweep, other, own[0], own[1], reach)
            for player in up:
                reach = space.reach[1 - player][place]
                values = space.values[player][place, : tables.stakes.shape[1]]
                soon = _upcoming(regrets, strategies, sweep, player, board)
                evaluate_terminals(
                    tables, player, hands, board, last_street, reach, values, space.scratch, soon
                )
                if not last_street:
                    _add_parts(links.values_below[player], board, len(links.parents), values)
                    _average_over_suits(links.images[player][board], values)
                value_sums, recorded = recorded_values[player], board - first_recorded
                record = value_sums[recorded] if 0 <= recorded < len(value_sums) else values[:0]
                own = regrets[player][board], strategies[player][board]
                ascend(tables, sweep, player, own[0], own[1], values, record, locked[board])
                origins = links.origins[player][board, : hands.counts[player][board]]
                above = links.values_above[player][part]
                _undeal(tables, exits, origins, links.chances[board], values, above)


@inlined
def _upcoming(regrets: Pair, strategies: Pair, sweep: Sweep, player: int, board: int) -> Upcoming:
    """What is read after the terminal nodes: the player's rows here, and the opponent's next."""
    source = regrets if sweep.mode == LEARN else strategies
    after = min(board + 1, len(source[0]) - 1)
    return Upcoming(source[player][board], source[1 - player][after], strategies[1 - player][after])


@inlined
def _deal(tables: Tables, exits: Ints, origins: Ints, above: Floats, reach: Floats) -> None:
    """Set each root's reach to that at the exit that leads to it."""
    for root in range(len(exits)):
        row, before = reach[tables.rows[root]], above[exits[root]]
        for slot in range(len(origins)):
            row[slot] = before[origins[slot]]
        for slot in range(len(origins), len(row)):
            row[slot] = 0


@inlined
def _undeal(
    tables: Tables, exits: Ints, origins: Ints, chance: float, values: Floats, above: Floats
) -> None:
    """Add each root's values, times the board's chance, to those of the exit that leads to it."""
    for root in range(len(exits)):
        row, before = values[tables.rows[root]], above[exits[root]]
        for slot in range(len(origins)):
            before[origins[slot]] += chance * row[slot]


@inlined
def _add_parts(below: Floats, board: int, boards: int, values: Floats) -> None:
    """Set the exits' rows of `values` to the sum over the parts that follow `board`."""
    parts = len(below) // boards
    for row in range(below.shape[1]):
        for slot in range(0, values.shape[1], LANES):
            total = splat(0)
            for part in range(board * parts, (board + 1) * parts):
                total += load(below[part], row, slot)
            store(values, row, slot, total)


@inlined
def _average_over_suits(images: Ints, values: Floats) -> None:
    """Give the hands that are alike up to suits the mean of their values.

    Only one of each set of isomorphic deals is solved, and this mean is a hand's value over all of
    them. That holds only while such hands play alike, so not even rounding may set them apart.
    """
    for slot in range(images.shape[1]):
        if images[0, slot] == slot != images[-1, slot]:
            for row in values:
                total = np.float32(0)
                for renaming in range(len(images)):
                    total += row[images[renaming, slot]]
                for renaming in range(len(images)):
                    row[images[renaming, slot]] = total / np.float32(len(images))
