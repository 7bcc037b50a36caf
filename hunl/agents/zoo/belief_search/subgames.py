"""How `belief-search` sets up each solve: the two ranges, the gadget, the tree and the leaves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hunl.agents.beliefs import likelihood, update_range
from hunl.agents.search.nested import NestedSolving, Solution, Subgame
from hunl.game.cards import NUM_HANDS, live_hands
from hunl.game.cards.suits import canonical_board
from hunl.game.state import State
from hunl.runtime.arrays import Floats
from hunl.solver import FASTEST, Gadget, Menu, Solver, Tree, river_buckets
from hunl.solver.leaves.base import once_per_iteration
from hunl.solver.passes import REACH_FLOOR
from hunl.valuenet.book import Book, by_hand
from hunl.valuenet.leaves import ValueNetworks

BETS = Menu.parse(
    "0.5,1:1,2:1/0.3,0.9:0.7:/0.3,0.7,1.6:0.8:/0.12,0.3,0.6,1,1.7,3.5:0.3,0.7,1.5:0.6:"
)
ROUGH_RIVER_BETS = Menu.parse("0.5,1.5:1:")  # of the river on buckets, in a solve of the turn
ITERATIONS = (300, 80, 250, 250)  # by street, at an effort of 1
# The flop's values vary with the group of turn cards, and a longer memory evens that out.
RULES = (FASTEST, replace(FASTEST, keep_negative=0.6), FASTEST, FASTEST)

_TRUST = 0.9  # the most weight that the gadget gives to the belief about the opponent's range
_SURPRISE = 0.005  # after a line to which the last solve gave this probability, trust is halved
_FLOP, _TURN, _RIVER = 1, 2, 3
_CACHE_SIZES = (24, 12, 12, 12)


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
        probs = by_hand(self.chances[list(children.values())]).T
        return tuple(children), probs / probs.sum(axis=1, keepdims=True)

    def ranges(self, state: State | None = None) -> Floats:
        return by_hand(self.reach[self._node(state)])

    def values(self, state: State | None = None) -> Floats:
        return by_hand(self.counterfactual_values[self._node(state)])

    def _node(self, state: State | None) -> int:
        return self.tree.node(state or self.tree.root)


class BeliefSubgames(NestedSolving[Subgame]):
    """Every solve but a hand's first starts from both ranges of the solve before it.

    Args:
        iterations: Of each street's solves.
        networks: What values the leaves of the pre-flop and the flop.
    """

    def __init__(self, iterations: Sequence[int], networks: ValueNetworks) -> None:
        super().__init__(_CACHE_SIZES)
        self._iterations, self.networks = iterations, networks
        self.book: dict[State, Solution] = {}
        """Pre-flop solves that were made beforehand: the first, and by each added bet's state."""

    def write_book(self, folder: Path, opening_raises: list[int]) -> None:
        """Store the first solve, and the big blind's answer to each raise that its tree lacks."""
        start, rows = State(), {}
        for state in (start, *map(start.apply, opening_raises)):
            solution = self.subgame(state, 0).solution
            tree = solution.tree
            chances = np.ones((len(tree.states), 1, NUM_HANDS))
            for node, children in tree.children.items():
                chances[list(children.values()), 0] = solution.strategy(tree.states[node])[1].T
            others = ([*map(read, tree.states)] for read in (solution.ranges, solution.values))
            rows[state.betting] = np.concatenate([chances, *others], axis=1)
        self._file().write(folder, rows, list(rows))

    def read_book(self, folder: Path) -> None:
        """Fill `book` from the folder's, if these networks and this pre-flop menu made that."""
        for state, rows in self._file().read(folder)[0].items():
            tree = self.tree(state)
            self.book[state] = StoredSolution(tree, rows[:, 0], rows[:, 1:3], rows[:, 3:])

    def _file(self) -> Book:
        key = f"{self.networks.fingerprint} {BETS.levels}"
        return Book("book.safetensors", "belief-search's pre-flop book", key)

    def _from_start(self, state: State, me: int) -> Subgame:
        if state.street:
            return self._next_street(self._last_street(state, me), state, me)
        if state in self.book:
            return Subgame(self.book[state])
        if me:  # the first solve has no gadget, so it serves both seats
            return self.subgame(state, 0)
        return self.solve(self.tree(state), np.full((2, NUM_HANDS), 1 / NUM_HANDS))

    def _next_street(self, earlier: Subgame, root: State, me: int) -> Subgame:
        """Most of the opponent's hands must enter, so the solve plays well against the belief."""
        opponent, trust = 1 - me, _TRUST
        ranges, confidence = self._beliefs(earlier, root, me)
        if root.street == _RIVER:
            values, trust = _opt_out_values(earlier, root, me), trust * confidence
        else:  # the earlier solve has values only as a mean over all the cards that could come
            any_hand = live_hands(root.board)
            ranges[opponent] *= confidence
            ranges[opponent] += (1 - confidence) * any_hand / any_hand.sum()
            values = self.networks.values(root, ranges)[opponent]
        return self._safely(self.tree(root), ranges, Gadget(opponent, values, "aggressive", trust))

    def _with_action(self, earlier: Subgame, before: State, action: int, me: int) -> Subgame:
        after = before.apply(action)
        if before.player != me and after in self.book:
            return Subgame(self.book[after])
        ranges, confidence = self._beliefs(earlier, before, me)
        values, trust = _opt_out_values(earlier, before, me), _TRUST * confidence
        if before.player == me:  # asked about a bet that it never makes, it must find a range
            tree = self.tree(before, after)
            return self._safely(tree, ranges, Gadget(1 - me, values, "aggressive", trust))
        # The answers to the opponent's other actions are settled. So each hand may keep its value
        # from those, and the solve makes the new bet gain as little over them as it can.
        return self._safely(self.tree(after), ranges, Gadget(1 - me, values, "conservative", trust))

    def _beliefs(self, earlier: Subgame, state: State, me: int) -> tuple[Floats, float]:
        """Both ranges at `state`, and the confidence in the opponent's, from 0 to 1."""
        reach = _reach(earlier, state)
        # The belief about a line that the opponent was not expected to take is mere rounding noise.
        chance = float(reach[1 - me].sum())
        return reach / reach.sum(axis=1, keepdims=True), chance / (chance + _SURPRISE)

    def _safely(self, tree: Tree, ranges: Floats, gadget: Gadget) -> Subgame:
        """Solve through the gadget. Hands that differ only in suits are first made equal."""
        symmetrised = canonical_board(tree.root.board).symmetrised
        values, *rows = symmetrised(np.array([gadget.values, *ranges]))
        return self.solve(tree, np.array(rows), replace(gadget, values=values))

    def tree(self, root: State, *added: State) -> Tree:
        """The street's usual betting from `root`, and the lines to the `added` states."""
        return Tree(root, {_RIVER: ROUGH_RIVER_BETS, root.street: BETS}, added)

    def solve(
        self, tree: Tree, ranges: Floats, gadget: Gadget | None = None, effort: float = 1.0
    ) -> Subgame:
        """One solve from these ranges, with `effort` times the usual iterations."""
        street = tree.root.street
        leaves = self.networks.leaves() if street < _TURN else river_buckets()
        if street == _FLOP:  # the network is most of the flop's cost
            leaves = once_per_iteration(leaves)
        solver = Solver(tree, ranges, rule=RULES[street], leaves=leaves, gadget=gadget)
        return Subgame(solver.run(math.ceil(effort * self._iterations[street])))


def _opt_out_values(subgame: Subgame, state: State, me: int) -> Floats:
    """[hand]: the opponent's values at `state`, against the range of `me` with a sum of 1."""
    solution = subgame.solution
    return np.asarray(solution.values(state)[1 - me] / solution.ranges(state)[me].sum())


def _reach(subgame: Subgame, state: State) -> Floats:
    """[position, hand]: both ranges at `state`, by Bayes' rule from the policy as it is played."""
    root = subgame.solution.tree.root
    reach = canonical_board(root.board).symmetrised(subgame.solution.ranges())
    for before, action in subgame.line(state):
        chances = likelihood(subgame.policy(before), action)
        # The floor is the solver's, so even a line that no hand takes has a range.
        reach[before.player] = update_range(reach[before.player], chances) + REACH_FLOOR
    return np.asarray(reach * live_hands(state.board))
