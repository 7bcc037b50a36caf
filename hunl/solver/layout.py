"""Betting trees as flat tables, for the kernels.

The kernels work on one matrix with a column ("slot") for each hand and a row for each end of
the street. A decision shares the row of its first child. On the way down a row holds the
opponent's reach; the ends turn it into values, which are folded back up in place.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hunl.game.arrays import Floats, Ints
from hunl.solver.simd import padded
from hunl.solver.tree import Tree


class Tables(NamedTuple):
    decisions: Ints  # [decision, 3]: player, first child, number of children; parents first
    rows: Ints  # [node]: its row. The roots are the first nodes.
    pace: Floats  # [node]: the factor on the regret of the action that leads to it
    stakes: Floats  # [1, row]: what winning the showdown there is worth
    folds: Floats  # [player, row]: what the fold there is worth
    roots: int
    showdowns: int  # the rows with a stake come first


class Layout:
    """Some trees side by side. Rows go to leaves first, then to showdowns, then to folds.

    Attributes:
        edges: The number of actions. Node `roots + i` has row i of the regrets.
        height: The number of rows.
    """

    def __init__(self, trees: Sequence[Tree], by_stake: bool) -> None:
        self.trees = trees
        self._offsets = np.cumsum([len(trees) - 1] + [len(t.states) - 1 for t in trees]).tolist()
        self.edges = self._offsets[-1] + 1 - len(trees)
        states = [tree.root for tree in trees] + [s for tree in trees for s in tree.states[1:]]
        leaves = [self.node(at, leaf) for at, tree in enumerate(trees) for leaf in tree.leaves]
        ends = [node for node, state in enumerate(states) if state.is_terminal]
        showdowns = leaves + [node for node in ends if states[node].folder is None]
        folded = [node for node in ends if states[node].folder is not None]
        self.height = padded(len(showdowns) + len(folded))

        rows = np.zeros(len(states), dtype=np.uint32)
        rows[showdowns + folded] = np.arange(len(showdowns) + len(folded))
        stakes = np.zeros((1, self.height), dtype=np.float32)
        stakes[0, : len(showdowns)] = [states[node].stake for node in showdowns]
        folds = np.zeros((2, self.height), dtype=np.float32)
        folds[0, rows[folded]] = [states[node].payoffs(())[0] for node in folded]
        folds[1] = -folds[0]

        decisions, parents, staked = [], [], [1] * len(states)
        for at, tree in enumerate(trees):
            for parent, children in tree.children.items():
                player, first = tree.states[parent].player, self.node(at, min(children.values()))
                parents.append((self.node(at, parent), first))
                decisions.append((player, first, len(children)))
                for child in range(first, first + len(children)):
                    staked[child] = min(states[child].spent[player], states[child].stake)
        for parent, first in reversed(parents):
            rows[parent] = rows[first]
        least = trees[0].root.game.big_blind / 2  # a small blind may be 0
        pace = 1 / np.maximum(staked, least) if by_stake else np.ones(len(states))
        self.tables = Tables(
            np.array(decisions, dtype=np.uint32),
            rows,
            pace.astype(np.float32),
            stakes,
            folds,
            len(trees),
            len(showdowns),
        )

    def node(self, tree: int, node: int) -> int:
        """The number in the tables of one tree's node."""
        return int(self._offsets[tree]) + node if node else tree

    def actions(self, tree: int, node: int) -> slice:
        """The rows of the regrets that belong to a decision."""
        children = self.trees[tree].children[node]
        first = self.node(tree, min(children.values())) - len(self.trees)
        return slice(first, first + len(children))
