"""The *book*: the standard game's pre-flop solves, made beforehand with more iterations."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hunl.agents.search.nested import Solution
from hunl.agents.zoo.belief_search.subgames import BeliefSubgames
from hunl.game.cards.ranges import GRID_CELLS, GRID_HANDS
from hunl.game.state import State
from hunl.runtime.arrays import Floats
from hunl.runtime.tensors import read_tensors, write_tensors
from hunl.solver import Tree

BOOK_NAME = "book.safetensors"

_KIND, _FORMAT = "belief-search's pre-flop book", 1


@dataclass(frozen=True, eq=False)
class StoredSolution:
    """A pre-flop `Solution`, with one hand for each of the 169 classes.

    Attributes:
        tree: The betting.
        chances: [node, class]: the probability of the action that leads to the node.
        reach: [node, position, class].
        counterfactual_values: [node, position, class].
    """

    tree: Tree
    chances: Floats
    reach: Floats
    counterfactual_values: Floats

    def strategy(self, state: State | None = None) -> tuple[tuple[int, ...], Floats]:
        children = self.tree.children[self._node(state)]
        probs = _by_hand(self.chances[list(children.values())]).T
        return tuple(children), probs / probs.sum(axis=1, keepdims=True)

    def ranges(self, state: State | None = None) -> Floats:
        return _by_hand(self.reach[self._node(state)])

    def values(self, state: State | None = None) -> Floats:
        return _by_hand(self.counterfactual_values[self._node(state)])

    def _node(self, state: State | None) -> int:
        return self.tree.node(state or self.tree.root)


def write_book(folder: Path, subgames: BeliefSubgames, opening_raises: list[int]) -> None:
    """Store the first solve, and the big blind's answer to each raise that its tree lacks."""
    start, tensors = State(), {}
    states = [start, *map(start.apply, opening_raises)]
    for state in states:
        solution = subgames.subgame(state, 0).solution
        tree = solution.tree
        chances = np.ones((len(tree.states), len(GRID_CELLS)))
        for node, children in tree.children.items():
            chances[list(children.values())] = solution.strategy(tree.states[node])[1].T
        reach, values = ([*map(read, tree.states)] for read in (solution.ranges, solution.values))
        rows = np.concatenate([chances[:, None], reach, values], axis=1)
        tensors[f"line {state.betting}"] = rows[..., GRID_HANDS].astype(np.float32)
    lines = [state.betting for state in states]
    write_tensors(folder / BOOK_NAME, _KIND, _FORMAT, tensors, lines=lines, key=_key(subgames))


def read_book(folder: Path, subgames: BeliefSubgames) -> dict[State, Solution]:
    """The folder's book. It is empty unless these networks and this pre-flop menu made it."""
    if not (folder / BOOK_NAME).is_file():
        return {}
    tensors, facts = read_tensors(folder / BOOK_NAME, _KIND, _FORMAT)
    if facts["key"] != _key(subgames):
        return {}
    book: dict[State, Solution] = {}
    for betting in facts["lines"]:
        state, rows = State.from_acpc(betting), tensors[f"line {betting}"]
        book[state] = StoredSolution(subgames.tree(state), rows[:, 0], rows[:, 1:3], rows[:, 3:])
    return book


def _key(subgames: BeliefSubgames) -> str:
    return f"{subgames.intuition.fingerprint} {subgames.settings.bets.levels}"


def _by_hand(by_class: Floats) -> Floats:
    return by_class[..., GRID_CELLS].astype(np.float64)
