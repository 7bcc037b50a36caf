"""Betting trees as flat tables, for the compiled kernels.

The solver's modules share these terms:

- A *slot* is a column of the solver's arrays. It holds one hand, or one bucket of hands.
- An *edge* is one action at one decision. Regrets and strategy sums have a row for each edge.
- A *row*, unless said otherwise, is one of the `work` matrix. Each terminal node and each leaf has
  its own, and a decision reuses the row of its first child.
- The *stake* at a node is what a player would win or lose in a showdown there.

On the way down the tree, a row holds the opponent's reach. At the terminal nodes and leaves that
reach is replaced by the player's counterfactual values, which are then backed up in place.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.kernels.simd import padded
from hunl.solver.tree import Tree


class Tables(NamedTuple):
    """What the kernels need to know about one or more trees. The roots are the first nodes."""

    decisions: Ints  # [decision, 3]: player, first child, number of children; parents first
    rows: Ints  # [node]: the node's row in the work matrix
    regret_scale: Floats  # [node]: the factor on the regret of the action that leads to the node
    stakes: Floats  # [1, row]: the chips won by winning a showdown there; 0 after a fold
    folds: Floats  # [player, row]: the player's payoff if the row is a fold, and 0 otherwise
    root_count: int
    showdown_rows: int  # how many rows are leaves or showdowns; they come before the folds
    edges: Ints  # [decision]: its first edge


class Layout:
    """The `Tables` of several trees that are solved together, with their nodes numbered as one.

    Rows are given to the leaves first, then to the showdowns, then to the folds.

    Args:
        trees: The trees.
        by_stake: Whether to scale regrets, as `UpdateRule.by_stake` describes.
        by_player: Whether each player's edges are numbered from 0, for arrays of their own.
            Otherwise edge i leads to node `len(trees) + i`.

    Attributes:
        edges: The number of edges.
        own_edges: How many of them are each player's.
        ends: The state at each row.
        first_decisions: Where each tree's decisions begin, and then where the last tree's end.
        height: The number of rows, rounded up to whole vectors.
    """

    def __init__(self, trees: Sequence[Tree], by_stake: bool, by_player: bool = False) -> None:
        self.trees = trees
        self._offsets = np.cumsum([len(trees) - 1] + [len(t.states) - 1 for t in trees]).tolist()
        self.edges = self._offsets[-1] + 1 - len(trees)
        states = [tree.root for tree in trees] + [s for tree in trees for s in tree.states[1:]]
        leaves = [
            self.node(index, leaf) for index, tree in enumerate(trees) for leaf in tree.leaves
        ]
        terminals = [node for node, state in enumerate(states) if state.is_terminal]
        showdowns = leaves + [node for node in terminals if states[node].folder is None]
        folded = [node for node in terminals if states[node].folder is not None]
        self.ends = [states[node] for node in showdowns + folded]
        self.height = padded(len(self.ends))

        rows = np.zeros(len(states), dtype=np.uint32)
        rows[showdowns + folded] = np.arange(len(self.ends))
        stakes = np.zeros((1, self.height), dtype=np.float32)
        stakes[0, : len(showdowns)] = [states[node].stake for node in showdowns]
        folds = np.zeros((2, self.height), dtype=np.float32)
        folds[0, rows[folded]] = [states[node].payoffs(())[0] for node in folded]
        folds[1] = -folds[0]

        decisions, parents, committed = [], [], [1] * len(states)
        edges, self.own_edges = [], [0, 0]
        for index, tree in enumerate(trees):
            for parent, children in tree.children.items():
                player, first = tree.states[parent].player, self.node(index, min(children.values()))
                parents.append((self.node(index, parent), first))
                decisions.append((player, first, len(children)))
                edges.append(self.own_edges[player] if by_player else first - len(trees))
                self.own_edges[player] += len(children)
                for child in range(first, first + len(children)):
                    committed[child] = min(states[child].spent[player], states[child].stake)
        for parent, first in reversed(parents):
            rows[parent] = rows[first]
        self._decisions = {parent: decision for decision, (parent, _) in enumerate(parents)}
        self.first_decisions = np.cumsum([0] + [len(tree.children) for tree in trees])
        min_committed = trees[0].root.game.big_blind / 2  # since a small blind may be 0
        regret_scale = (
            1 / np.maximum(committed, min_committed) if by_stake else np.ones(len(states))
        )
        self.tables = Tables(
            np.array(decisions, dtype=np.uint32).reshape(-1, 3),
            rows,
            regret_scale.astype(np.float32),
            stakes,
            folds,
            len(trees),
            len(showdowns),
            np.array(edges, dtype=np.uint32),
        )

    def node(self, tree: int, node: int) -> int:
        """The number that node `node` of `trees[tree]` has in the tables."""
        return int(self._offsets[tree]) + node if node else tree

    def decision(self, tree: int, node: int) -> int:
        """The number of the decision at node `node` of `trees[tree]`."""
        return self._decisions[self.node(tree, node)]

    def actions(self, tree: int, node: int) -> slice:
        """The edges of the decision at node `node` of `trees[tree]`."""
        first = int(self.tables.edges[self.decision(tree, node)])
        return slice(first, first + len(self.trees[tree].children[node]))
