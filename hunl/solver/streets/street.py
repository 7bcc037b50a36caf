"""The streets of a solve, as every device sees them.

A street is a set of betting trees, each of which is played on each of the street's boards. Its
*exits* are its leaves and its called all-ins. Each exit is the root of one tree on the next street,
so a deal is a node like any other: reach goes down through it, and values come back up.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hunl.game.cards import NUM_HANDS
from hunl.game.rules import BOARD_SIZES
from hunl.game.state import State
from hunl.runtime.arrays import Bools, Ints
from hunl.runtime.kernels.simd import WIDE_LANES, padded
from hunl.solver.layout import Layout
from hunl.solver.streets.boards import Boards, Holdings
from hunl.solver.tree import Tree, check_size

_SAME_HANDS = np.arange(NUM_HANDS)[None]
# A batch's showdowns times its slots. Its working rows then take about a third of a megabyte, which
# stays in the second-level cache. Smaller batches leave more of their vectors' lanes empty.
_BATCH_SLOTS = 48_000


class Batch(NamedTuple):
    """Trees of one street that are laid out together."""

    layout: Layout
    exits: Ints  # [tree]: the row of the street before that leads to it
    locked: Bools  # [board, decision]: whether its strategy is fixed


class Place(NamedTuple):
    """Where a state is in a solve."""

    street: int  # from 0 for the solve's first
    batch: int
    tree: int  # within the batch
    node: int  # within the tree
    board: int
    renamed: Ints  # [renaming, hand]: what the state's hands become on that board


class Street:
    """One street of a solve.

    Args:
        trees: One for each exit of the street before.
        boards: The street's boards.
        hands: Each player's hands at the root of the solve.
        before: The street before, if the solve has one.
        by_stake: As in `UpdateRule`.
        batched: Whether to split the game's last street into batches that fit a CPU's cache.

    Attributes:
        complete: Whether no more cards are to come. Otherwise the street has only one batch.
        widths: The number of slots that each player has.
    """

    def __init__(
        self,
        trees: list[Tree],
        boards: Boards,
        hands: Sequence[Ints],
        before: "Street | None",
        by_stake: bool,
        batched: bool,
    ) -> None:
        self.trees, self.boards, self._hands, self._before = trees, boards, hands, before
        self.complete = boards.cards.shape[1] == trees[0].root.game.board_size
        self._blocked = [boards.blocked(own) for own in hands]
        most = (each.shape[1] - int(each.sum(axis=1).min()) for each in self._blocked)
        self.widths = [padded(max(count, 1), WIDE_LANES) for count in most]
        self.batches: list[Batch] = []
        self.places: dict[int, tuple[int, int]] = {}
        groups = [list(range(len(trees)))]
        if self.complete and batched and len(trees) > 1:
            groups = _grouped(trees, _BATCH_SLOTS // max(self.widths))
        for group in groups:
            layout = Layout([trees[each] for each in group], by_stake, by_player=True)
            self.places |= {each: (len(self.batches), index) for index, each in enumerate(group)}
            locked = np.zeros((len(boards), len(layout.tables.decisions)), dtype=bool)
            self.batches.append(Batch(layout, np.array(group), locked))

    @cached_property
    def holdings(self) -> list[Holdings]:
        """Each player's hands on each board. They wait until the solve is known to fit."""
        before = self._before.holdings if self._before else (None, None)
        return [
            self.boards.holdings(own, self._blocked.pop(0), width, self.complete, earlier)
            for own, width, earlier in zip(self._hands, self.widths, before, strict=True)
        ]

    def hands(self, player: int, board: int) -> Ints:
        """[slot]: a player's hands on one board."""
        holdings = self.holdings[player]
        return holdings.hands[board, : holdings.counts[board]]


def plan_streets(
    tree: Tree,
    hands: Sequence[Ints],
    renamings: Ints,
    count: int,
    by_stake: bool,
    batched: bool,
) -> list[Street]:
    """The first `count` streets from the root of `tree`."""
    boards = Boards(tree.root.board, renamings)
    streets = [Street([tree], boards, hands, None, by_stake, batched)]
    while len(streets) < count:
        layout = streets[-1].batches[0].layout
        trees: list[Tree] = []
        nodes = 0
        for each in layout.trees:
            trees += each.next_street
            nodes += sum(len(after.states) for after in each.next_street)
            check_size(nodes)
        trees += map(Tree.run_out, layout.ends[len(trees) : layout.tables.showdown_rows])
        size = boards.cards.shape[1]
        boards = boards.dealt(BOARD_SIZES[BOARD_SIZES.index(size) + 1] - size)
        streets.append(Street(trees, boards, hands, streets[-1], by_stake, batched))
    return streets


def locate(streets: list[Street], state: State) -> Place:
    """Where a state is. Raises ValueError if the streets do not have it."""
    root = streets[0].trees[0].root
    depth = BOARD_SIZES.index(len(state.board)) - BOARD_SIZES.index(len(root.board))
    if 0 <= depth < len(streets) and state.board[: len(root.board)] == root.board:
        street = streets[depth]
        for number, tree in enumerate(street.trees):
            if tree.children and (not depth or tree.root.history[:-1] == state.history[:-1]):
                node = tree.node(state)
                board = street.boards.find(state.board) if depth else (0, _SAME_HANDS)
                return Place(depth, *street.places[number], node, *board)
    raise ValueError(f"{state} is not in the tree that starts at {root}")


def every_decision(streets: list[Street]) -> Iterator[tuple[Place, State]]:
    """Each decision on each board, where no suits are merged. The boards come in order."""
    roots = [[streets[0].trees[0].root]]
    for depth, street in enumerate(streets):
        leaves: list[list[State]] = []
        for board, (parent, cards) in enumerate(
            zip(street.boards.parents, street.boards.cards.tolist(), strict=True)
        ):
            leaves.append([])
            # The trees that follow all-ins come last, and have no decision.
            for number, root in enumerate(roots[parent]):
                tree = street.trees[number]
                states = {0: root.deal(cards[len(root.board) :]) if depth else root}
                for node, children in tree.children.items():
                    yield (
                        Place(depth, *street.places[number], node, board, _SAME_HANDS),
                        states[node],
                    )
                    states |= {child: states[node].apply(a) for a, child in children.items()}
                leaves[-1] += [states[node] for node in tree.leaves]
        roots = leaves


def _grouped(trees: list[Tree], least: int) -> list[list[int]]:
    """The trees' indices in batches, packed first-fit with room for `least` showdowns or more."""
    sizes = [
        sum(state.is_terminal and state.folder is None for state in tree.states) for tree in trees
    ]
    groups: list[list[int]] = []
    room: list[int] = []
    for tree in sorted(range(len(trees)), key=lambda tree: -sizes[tree]):
        group = next((group for group, free in enumerate(room) if free >= sizes[tree]), len(groups))
        if group == len(groups):
            groups.append([])
            room.append(padded(max(sizes[tree], least), WIDE_LANES))
        groups[group].append(tree)
        room[group] -= sizes[tree]
    return groups
