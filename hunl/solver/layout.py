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
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.kernels.simd import padded
from hunl.solver.tree import Tree

PLAYER, FIRST_CHILD, CHILDREN = range(3)
"""The columns of `Tables.decisions`. A decision's children have consecutive numbers."""


class Tables(NamedTuple):
    """What the kernels need to know about one or more trees. The roots are the first nodes."""

    decisions: Ints  # [decision, column], with parents before their children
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
        self._offsets = [*accumulate((len(t.states) - 1 for t in trees), initial=len(trees) - 1)]
        self.edges = self._offsets[-1] + 1 - len(trees)
        self.first_decisions = np.array([*accumulate((len(t.children) for t in trees), initial=0)])
        states = [tree.root for tree in trees] + [s for tree in trees for s in tree.states[1:]]
        showdowns = [self.node(i, leaf) for i, tree in enumerate(trees) for leaf in tree.leaves]
        folded: list[int] = []
        for node, state in enumerate(states):
            if state.is_terminal:
                (showdowns if state.folder is None else folded).append(node)
        self.ends = [states[node] for node in showdowns + folded]
        self.height = padded(len(self.ends))
        payoffs = np.zeros((3, self.height), dtype=np.float32)
        payoffs[0, : len(showdowns)] = [states[node].stake for node in showdowns]
        payoffs[1, len(showdowns) : len(self.ends)] = [states[n].payoffs(())[0] for n in folded]
        payoffs[2] = -payoffs[1]

        rows, committed = [0] * len(states), [1] * len(states)
        for row, node in enumerate(showdowns + folded):
            rows[node] = row
        decisions: list[tuple[int, int, int]] = []
        edges, self.own_edges = [], [0, 0]
        self._decisions: dict[int, int] = {}
        for index, tree in enumerate(trees):
            for parent, children in tree.children.items():
                player, first = tree.states[parent].player, self.node(index, min(children.values()))
                self._decisions[self.node(index, parent)] = len(decisions)
                decisions.append((player, first, len(children)))
                edges.append(self.own_edges[player] if by_player else first - len(trees))
                self.own_edges[player] += len(children)
                for child in range(first, first + len(children)):
                    committed[child] = min(states[child].spent[player], states[child].stake)
        for parent, decision in reversed(self._decisions.items()):
            rows[parent] = rows[decisions[decision][FIRST_CHILD]]
        least = trees[0].root.game.big_blind / 2  # since a small blind may be 0
        regret_scale = 1 / np.maximum(committed, least) if by_stake else np.ones(len(states))
        self.tables = Tables(
            np.array(decisions, dtype=np.uint32).reshape(-1, 3),
            np.array(rows, dtype=np.uint32),
            regret_scale.astype(np.float32),
            payoffs[:1],
            payoffs[1:],
            len(trees),
            len(showdowns),
            np.array(edges, dtype=np.uint32),
        )

    def node(self, tree: int, node: int) -> int:
        """The number that node `node` of `trees[tree]` has in the tables."""
        return self._offsets[tree] + node if node else tree

    def decision(self, tree: int, node: int) -> int:
        """The number of the decision at node `node` of `trees[tree]`."""
        return self._decisions[self.node(tree, node)]

    def actions(self, tree: int, node: int) -> slice:
        """The edges of the decision at node `node` of `trees[tree]`."""
        first = int(self.tables.edges[self.decision(tree, node)])
        return slice(first, first + len(self.trees[tree].children[node]))
