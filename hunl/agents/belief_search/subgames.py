"""How `belief-search` sets up each solve: the two ranges, the gadget, the tree and the leaves."""

import math
from collections.abc import Mapping

import numpy as np

from hunl.agents.belief_search.settings import Settings
from hunl.agents.beliefs import likelihood, update_range
from hunl.agents.deepstack.intuition import Intuition
from hunl.agents.nested_solving import NestedSolving, Solution, Subgame
from hunl.game.arrays import Floats
from hunl.game.cards import NUM_HANDS, live_hands
from hunl.game.state import State
from hunl.game.suits import canonical_board
from hunl.solver import Gadget, Solver, Tree, river_buckets
from hunl.solver.leaves import once_per_iteration
from hunl.solver.passes import REACH_FLOOR
from hunl.solver.tree import menu_of

_FLOP, _TURN, _RIVER = 1, 2, 3
_CACHE_SIZES = (24, 12, 12, 12)


class BeliefSubgames(NestedSolving[Subgame]):
    """Every solve but a hand's first starts from both ranges of the solve before it.

    Args:
        settings: The bet menus, the iterations and the gadget's trust.
        intuition: What values the leaves of the pre-flop and the flop.
    """

    def __init__(self, settings: Settings, intuition: Intuition) -> None:
        super().__init__(_CACHE_SIZES)
        self.settings, self.intuition = settings, intuition
        self.book: Mapping[State, Solution] = {}
        """Pre-flop solves that were made beforehand: the first, and by each added bet's state."""

    def _from_start(self, state: State, me: int) -> Subgame:
        if state.street:
            return self._safely(self._last_street(state, me), state, me)
        if state in self.book:
            return Subgame(self.book[state])
        if me:  # the first solve has no gadget, so it serves both seats
            return self.subgame(state, 0)
        return self.solve(self.tree(state), np.ones((2, NUM_HANDS)))

    def _with_action(self, earlier: Subgame, before: State, action: int, me: int) -> Subgame:
        """The bet is added beside the usual ones, so the solve also says which hands make it."""
        after = before.apply(action)
        if before.player != me and after in self.book:
            return Subgame(self.book[after])
        return self._safely(earlier, before, me, after)

    def _safely(self, earlier: Subgame, root: State, me: int, *added: State) -> Subgame:
        """Solve from `root` through the gadget, with the ranges and values that `earlier` gives."""
        opponent, solution = 1 - me, earlier.solution
        reach = _reach(earlier, root)
        ranges = reach / reach.sum(axis=1, keepdims=True)
        # The belief about a line that the opponent was not expected to take is mere rounding noise.
        chance = reach[opponent].sum() / solution.ranges()[opponent].sum()
        confidence = chance / (chance + self.settings.surprise)
        if root.street in (solution.tree.root.street, _RIVER):
            values = solution.values(root)[opponent] / solution.ranges(root)[me].sum()
        else:  # the earlier solve has values only as a mean over all the cards that could come
            doubted, any_hand = ranges.copy(), live_hands(root.board)
            doubted[opponent] *= confidence
            doubted[opponent] += (1 - confidence) * any_hand / any_hand.sum()
            values = self.intuition.values(root, doubted)[opponent]
        trust = self.settings.trust * confidence
        values, *rows = canonical_board(root.board).symmetrised(np.array([values, *ranges]))
        gadget = Gadget(opponent, values, "aggressive", float(trust))
        return self.solve(self.tree(root, *added), np.array(rows), gadget)

    def tree(self, root: State, *added: State) -> Tree:
        """The street's usual betting from `root`, and the lines to the `added` states."""
        street, settings = root.street, self.settings
        bets = {street: menu_of(settings.bets, street)}
        if street == _TURN:
            bets[_RIVER] = menu_of(settings.rough_river_bets, _RIVER)
        return Tree(root, bets, added)

    def solve(
        self, tree: Tree, ranges: Floats, gadget: Gadget | None = None, effort: float = 1.0
    ) -> Subgame:
        """One solve from these ranges, with `effort` times the usual iterations."""
        street, settings = tree.root.street, self.settings
        iterations = math.ceil(effort * settings.iterations[street])
        if street < _TURN:
            leaves = self.intuition.leaves(all_flops_after=iterations)
        else:
            leaves = river_buckets(settings.river_buckets)
        if street == _FLOP:  # the network is most of the flop's cost
            leaves = once_per_iteration(leaves)
        solver = Solver(tree, ranges, rule=settings.rules[street], leaves=leaves, gadget=gadget)
        return Subgame(solver.run(iterations))


def _reach(subgame: Subgame, state: State) -> Floats:
    """[position, hand]: both ranges at `state`, by Bayes' rule from the policy as it is played."""
    root = subgame.solution.tree.root
    reach = canonical_board(root.board).symmetrised(subgame.solution.ranges())
    for before, action in subgame.line(state):
        chances = likelihood(subgame.policy(before), action)
        # The floor is the solver's, so even a line that no hand takes has a range.
        reach[before.player] = update_range(reach[before.player], chances) + REACH_FLOOR
    return np.asarray(reach * live_hands(state.board))
