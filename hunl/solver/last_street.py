"""Leaves that solve the game's last street exactly, for every deal.

Each deal has its own regrets, which are updated in the same CFR iterations as the street before.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from hunl.game.arrays import Floats, Ints
from hunl.game.cards import HANDS, NUM_CARDS, NUM_HANDS
from hunl.game.rules import STREET_NAMES
from hunl.game.state import State
from hunl.game.suits import orbit_means
from hunl.solver.layout import Layout, Tables
from hunl.solver.leaves import LeafSetup, Leaves, MakeLeaves
from hunl.solver.memory import require_floats
from hunl.solver.passes import LEARN, PLAY_AVERAGE, Sweep, ascend, descend
from hunl.solver.showdown import Scratch, by_strength, evaluate_terminals
from hunl.solver.simd import aligned_zeros, padded, vector_kernel
from hunl.solver.strategies import PolicyFunction, average_strategy, policy_by_slot
from hunl.solver.symmetry import Deals
from hunl.solver.tree import Tree

# The deals are split into this many parts, which are summed separately and then added in a fixed
# order. That makes the rounding the same on any number of threads.
_PARTS = 8
# Small trees are batched, so that their terminal nodes fill whole vectors. A batch has at most this
# many nodes, so that it stays in the CPU's cache.
_NODES_AT_ONCE = 72


def exact_last_street(threads: int = 1) -> MakeLeaves:
    """Value the leaves by solving the next street for every deal, with no card abstraction.

    This is a `Solver`'s default. The solver raises ValueError if the tree has leaves and the next
    street is not the game's last.

    Args:
        threads: How many threads share the deals. At most 8 are used, and the result is the same
            for any number.

    Returns:
        The `leaves` argument for a `Solver`.

    Raises:
        ValueError: If `threads` is below 1.

    >>> from hunl import CALL
    >>> from hunl.solver import Solver, Tree, spot
    >>> turn = spot("Ks7d2c9h", pot=1000, stack=1000)
    >>> solver = Solver(Tree(turn), np.ones((2, 1326)), leaves=exact_last_street(threads=2)).run(5)
    >>> actions, probs = solver.strategy(turn.apply(CALL).apply(CALL).deal("As"))
    >>> actions, probs.shape
    ((1, 1500), (1326, 2))
    """
    if threads < 1:
        raise ValueError(f"threads must be 1 or more, not {threads}")
    return partial(LastStreet, threads=min(threads, _PARTS))


class _Boards(NamedTuple):
    """For each deal, the hands that its board does not block, from weakest to strongest."""

    counts: Ints  # [deal, 2]: the number of hands, and of groups of tied hands
    origins: Ints  # [deal, slot]: the slot that the same hand has on the street before
    cards: Ints  # [deal, slot, 2]: the hand's cards
    ties: Ints  # [deal, group]: the slot after the end of each group of tied hands
    chances: Floats  # [deal]: its probability given both hands, times the deals it stands for


class _Batch(NamedTuple):
    """The last-street trees that follow some of the leaves, and their CFR state for every deal."""

    tables: Tables
    leaves: Ints  # [tree]: the leaf that each tree follows
    regrets: Floats  # [deal, edge, slot]
    strategy_sums: Floats  # [deal, edge, slot]
    value_sums: Floats  # [deal, player, tree, slot] at the roots; empty without `track_values`


# A batch, the start and stop of a range of deals, and the array that receives their values.
_Task = tuple[_Batch, int, int, Floats]


class LastStreet(Leaves):
    """The leaves of `exact_last_street`."""

    def __init__(self, setup: LeafSetup, threads: int = 1) -> None:
        tree, root = setup.tree, setup.tree.root
        if root.street != root.game.streets - 2:
            raise ValueError(
                f"only the last street can be solved exactly, and it does not follow the "
                f"{STREET_NAMES[root.street]}: pass leaves=check_down() or leaf_function(...)"
            )
        self._setup = setup
        cards_due = tree.states[tree.leaves[0]].cards_due
        self._deals = Deals(root.board, cards_due, setup.symmetric_in)
        deals = len(self._deals.distinct)
        slots = padded(min(len(setup.hands), math.comb(NUM_CARDS - root.game.board_size, 2)))
        require_floats(2 * deals * slots * sum(len(each.states) for each in tree.next_street))

        self._boards = self._sort_hands(slots)
        self._batches: list[_Batch] = []
        self._places: dict[int, tuple[_Batch, Layout, int]] = {}
        for leaves in _grouped(tree.next_street):
            layout = Layout([tree.next_street[leaf] for leaf in leaves], setup.rule.by_stake)
            batch = _Batch(
                layout.tables,
                np.array(leaves),
                aligned_zeros(deals, layout.edges, slots),
                aligned_zeros(deals, layout.edges, slots),
                aligned_zeros(deals, 2, len(leaves) * setup.track_values, slots),
            )
            self._batches.append(batch)
            self._places |= {
                leaf: (batch, layout, tree_index) for tree_index, leaf in enumerate(leaves)
            }

        height = max(layout.height for _, layout, _ in self._places.values())
        self._workspaces = [
            (aligned_zeros(2 - setup.rule.alternating, height, slots), Scratch.of(slots))
            for _ in range(threads)
        ]
        self._pool = ThreadPoolExecutor(threads - 1) if threads > 1 else None
        self._partial_sums = aligned_zeros(_PARTS, 2, len(tree.leaves), setup.slots)
        self._values = aligned_zeros(2, len(tree.leaves), setup.slots)
        # Each thread gets the same deals in every iteration, so that they stay in its cache. The
        # smallest batches come last, where another thread can take them over most cheaply.
        self._tasks = [
            [
                (
                    batch,
                    deals * part // _PARTS,
                    deals * (part + 1) // _PARTS,
                    self._partial_sums[part],
                )
                for batch in sorted(self._batches, key=lambda batch: -batch.strategy_sums.size)
                for part in range(thread, _PARTS, threads)
            ]
            for thread in range(threads)
        ]
        if self._deals.symmetric:
            self.orbits = np.arange(setup.slots)
            representatives = self._deals.orbits[setup.hands]
            self.orbits[: len(representatives)] = setup.slot_of()[representatives]

    def values(self, reach: Floats, sweep: Sweep) -> Floats:
        queues = [deque(tasks) for tasks in self._tasks]

        def run_tasks(thread: int) -> None:
            workspace = self._workspaces[thread]
            # A thread that has finished its own queue takes tasks from the ends of the others.
            for take in (queues[thread].popleft, *(queue.pop for queue in queues)):
                for batch, start, stop, values in _until_empty(take):
                    _solve(
                        batch, self._boards, start, stop, sweep, reach, values, *workspace, False
                    )

        futures = [
            self._pool.submit(run_tasks, thread) for thread in range(1, len(queues)) if self._pool
        ]
        run_tasks(0)
        for future in futures:
            future.result()
        for player in range(sweep.first_player, sweep.last_player + 1):
            values = self._partial_sums[:, player].sum(axis=0, out=self._values[player])
            if self.orbits is not None:
                # Only representative deals were solved. Averaging over the hands that are equal up
                # to suits gives each hand its value over all deals.
                values[:] = orbit_means(self.orbits, values)
        return self._values

    def strategy(self, leaf: int, state: State) -> Floats:
        batch, layout, tree_index = self._places[leaf]
        deal, renamed = self._find(state)
        strategy_sums = batch.strategy_sums[
            deal, layout.actions(tree_index, layout.trees[tree_index].node(state))
        ]
        return average_strategy(self._by_hand(strategy_sums, deal, renamed), np.arange(NUM_HANDS))

    def values_after(self, leaf: int, state: State, reach: Floats, sweep: Sweep) -> Floats:
        batch, layout, tree_index = self._places[leaf]
        deal, renamed = self._find(state)
        node = layout.node(tree_index, layout.trees[tree_index].node(state))
        if sweep.mode == LEARN and node < batch.value_sums.shape[2]:
            by_slot = batch.value_sums[deal, :, node] * sweep.weight
        else:
            one = slice(deal, deal + 1)
            value_sums = aligned_zeros(1, 2, node + 1, batch.strategy_sums.shape[2])
            one_deal = batch._replace(
                regrets=batch.regrets[one],
                strategy_sums=batch.strategy_sums[one],
                value_sums=value_sums,
            )
            board = _Boards._make(table[one] for table in self._boards)
            leaf_reach, unused = np.zeros((2, *self._values.shape), dtype=np.float32)
            leaf_reach[:, leaf] = reach
            for player in range(2):
                once = Sweep(max(sweep.mode, PLAY_AVERAGE), player, player)
                _solve(one_deal, board, 0, 1, once, leaf_reach, unused, *self._workspaces[0], True)
            by_slot = value_sums[0, :, node]
        return self._by_hand(by_slot, deal, renamed)

    def load(self, policy: PolicyFunction) -> None:
        tree = self._setup.tree
        for deal, cards in enumerate(self._deals.distinct.tolist()):
            hands = self._hands(deal)
            for leaf, (batch, layout, tree_index) in self._places.items():
                states = {0: tree.states[tree.leaves[leaf]].deal(cards)}
                for node, children in layout.trees[tree_index].children.items():
                    chances = policy_by_slot(policy, states[node], list(children), hands)
                    batch.strategy_sums[deal, layout.actions(tree_index, node), : len(hands)] = (
                        chances
                    )
                    states |= {child: states[node].apply(a) for a, child in children.items()}

    def _find(self, state: State) -> tuple[int, Ints]:
        return self._deals.find(state.board[len(self._setup.tree.root.board) :])

    def _by_hand(self, by_slot: Floats, deal: int, renamed: Ints) -> Floats:
        """[row, hand] on the real deal, from `by_slot[row, slot]` on its representative.

        `renamed` is the map from `Deals.find`. If it has several renamings, their mean is taken.
        """
        by_hand, hands = np.zeros((len(by_slot), NUM_HANDS)), self._hands(deal)
        by_hand[:, hands] = by_slot[:, : len(hands)]
        return np.asarray(by_hand[:, renamed].mean(axis=1))

    def _hands(self, deal: int) -> Ints:
        return self._setup.hands[self._boards.origins[deal, : self._boards.counts[deal, 0]]]

    def _sort_hands(self, slots: int) -> _Boards:
        board, distinct = self._setup.tree.root.board, self._deals.distinct
        orders = [by_strength((*board, *deal), self._setup.hands) for deal in distinct.tolist()]
        counts = np.array([(len(hands), len(ties)) for hands, ties in orders])
        ways = math.comb(NUM_CARDS - len(board) - 4, distinct.shape[1])
        boards = _Boards(
            counts,
            np.zeros((len(orders), slots), dtype=np.uint16),
            np.zeros((len(orders), slots, 2), dtype=np.uint8),
            np.zeros((len(orders), counts[:, 1].max()), dtype=np.uint16),
            (self._deals.copies / ways).astype(np.float32),
        )
        slot_of = self._setup.slot_of()
        for deal, (hands, ties) in enumerate(orders):
            boards.origins[deal, : len(hands)] = slot_of[hands]
            boards.cards[deal, : len(hands)] = HANDS[hands]
            boards.ties[deal, : len(ties)] = ties
        return boards


def _until_empty(take: Callable[[], _Task]) -> Iterator[_Task]:
    with suppress(IndexError):
        while True:
            yield take()


def _grouped(trees: list[Tree]) -> list[list[int]]:
    """The trees' indices, packed first-fit into batches, starting with the largest tree."""
    groups: list[list[int]] = []
    room: list[int] = []
    for leaf in sorted(range(len(trees)), key=lambda leaf: -len(trees[leaf].states)):
        size = len(trees[leaf].states)
        group = next((group for group, free in enumerate(room) if free >= size), len(groups))
        if group == len(groups):
            groups.append([])
            room.append(_NODES_AT_ONCE)
        groups[group].append(leaf)
        room[group] -= size
    return groups


@vector_kernel
def _solve(
    batch: _Batch,
    boards: _Boards,
    start: int,
    stop: int,
    sweep: Sweep,
    reach: Floats,
    values: Floats,
    workspace: Floats,
    scratch: Scratch,
    measuring: bool,
) -> None:
    """Run one sweep on each of the deals from `start` up to `stop`.

    `reach[player, leaf, slot]` is the reach before the deal. `values`, of the same shape, receives
    the deals' values, weighted by their probabilities and summed. `measuring` makes a sweep that
    does not learn add to `batch.value_sums` too.
    """
    tables, leaves = batch.tables, batch.leaves
    height = tables.stakes.shape[1]
    recorded = batch.value_sums.shape[2] if measuring or sweep.mode == LEARN else 0
    for player in range(sweep.first_player, sweep.last_player + 1):
        for root in range(len(leaves)):
            total = values[player, leaves[root]]
            for slot in range(len(total)):
                total[slot] = 0
    for deal in range(start, stop):
        count, runs = boards.counts[deal, 0], boards.counts[deal, 1]
        origins, cards = boards.origins[deal, :count], boards.cards[deal, :count]
        regrets, strategy_sums = batch.regrets[deal], batch.strategy_sums[deal]
        for player in range(sweep.first_player, sweep.last_player + 1):
            work = workspace[player - sweep.first_player, :height]
            for root in range(len(leaves)):
                row, before = work[tables.rows[root]], reach[1 - player, leaves[root]]
                for slot in range(len(origins)):
                    row[slot] = before[origins[slot]]
                for slot in range(len(origins), len(row)):
                    row[slot] = 0
            descend(tables, sweep, 1 - player, regrets, strategy_sums, work)
        for player in range(sweep.first_player, sweep.last_player + 1):
            work = workspace[player - sweep.first_player, :height]
            evaluate_terminals(tables, player, cards, boards.ties[deal, :runs], work, scratch)
            ascend(
                tables,
                sweep,
                player,
                regrets,
                strategy_sums,
                work,
                batch.value_sums[deal, player, :recorded],
            )
            chance = boards.chances[deal]
            for root in range(len(leaves)):
                row, before = work[tables.rows[root]], values[player, leaves[root]]
                for slot in range(len(origins)):
                    before[origins[slot]] += chance * row[slot]
