"""How Modicum sets up each solve: unsafe solving up to the turn, and Reach solving after."""

from dataclasses import dataclass

import numpy as np

from hunl.agents.beliefs import likelihood, update_range
from hunl.agents.search.nested import NestedSolving, Subgame
from hunl.agents.zoo.modicum.leaf_values import LeafValues
from hunl.agents.zoo.modicum.settings import Settings
from hunl.game.cards import NUM_HANDS, live_hands
from hunl.game.cards.equity import opposing_mass
from hunl.game.cards.suits import canonical_board
from hunl.game.rules import CALL, FOLD
from hunl.game.state import State
from hunl.runtime.arrays import Floats
from hunl.solver import Gadget, Solver, Tree, river_buckets
from hunl.solver.gadget import WarmStart

_TURN = 2
_CACHE_SIZES = (48, 12, 12, 12)
# Bayes' rule adds these to the probability of Modicum's own action, and of the opponent's. A line
# that the solution never takes then leaves the range as it was, and not at rounding noise.
_OWN_FLOOR, _BELIEF_FLOOR = 1e-6, 2e-3


@dataclass(frozen=True, eq=False)
class ReachSubgame(Subgame):
    """A solved subgame, with the gifts that Reach solving carries on to the next one."""

    gifts: Floats  # [hand]: what the opponent gave up before the root, in chips per deal

    def beliefs(self, state: State, me: int, settings: Settings) -> Floats:
        """[position, hand]: both ranges, by Bayes' rule from this solution."""
        ranges = self.solution.ranges() * live_hands(state.board)
        for before, action in self.line(state):
            is_own = before.player == me
            policy = self.policy(before)
            sizes = [each for each in policy.actions if _is_sized_raise(before, each)]
            is_pooled = settings.pools_sizes and not is_own and action in sizes
            ranges[before.player] = update_range(
                ranges[before.player],
                sum(likelihood(policy, each) for each in (sizes if is_pooled else [action])),
                floor=_OWN_FLOOR if is_own else _BELIEF_FLOOR,
                relative_floor=0 if is_own else settings.doubts[before.street],
            )
        return canonical_board(state.board).symmetrised(ranges / ranges.sum(axis=1, keepdims=True))


def _is_sized_raise(state: State, action: int) -> bool:
    return state.raise_range is not None and CALL < action < state.raise_range[1]


class ModicumSubgames(NestedSolving[ReachSubgame]):
    """Before the turn, the leaves offer a choice among `leaf_values`' continuations."""

    def __init__(self, leaf_values: LeafValues, settings: Settings) -> None:
        super().__init__(_CACHE_SIZES)
        self._settings = settings
        self._leaf_values = leaf_values

    def _from_start(self, state: State, me: int) -> ReachSubgame:
        """Solve a street from its start. Up to the turn it is unsafe solving, with no gadget."""
        if state.street == 0:
            return self._solve(state, np.ones((2, NUM_HANDS)), me)
        earlier = self._last_street(state, me)
        if state.street <= _TURN:
            return self._solve(state, earlier.beliefs(state, me, self._settings), me)
        return self._safely(earlier, state, me, warm_start=self._settings.river_warm_start)

    def _with_action(
        self, earlier: ReachSubgame, before: State, action: int, me: int
    ) -> ReachSubgame:
        after = before.apply(action)
        if before.street < _TURN:
            root = before if before.street else earlier.solution.tree.root
            return self._solve(root, earlier.beliefs(root, me, self._settings), me, include=after)
        if before.player == me:  # asked about a line that it never takes itself
            return self._safely(earlier, before, me, include=after)
        # The new bet must be worth no more to the opponent than what they could have had.
        return self._safely(earlier, before, me, root=after)

    def _safely(
        self,
        earlier: ReachSubgame,
        state: State,
        me: int,
        root: State | None = None,
        include: State | None = None,
        warm_start: WarmStart = "conservative",
    ) -> ReachSubgame:
        """Reach solving: the opponent may opt out for their values at `state`, plus their gifts.

        The new tree starts at `root`, which is `state` by default, and has the line to `include`.
        """
        solver, gifts = earlier.solution, earlier.gifts
        for before, action in earlier.line(state):
            # Only a fold's value is known exactly. Gifts from estimates would add up their noise.
            if before.player != me and earlier.has_action(before, FOLD):
                given_up = solver.values(before.apply(FOLD)) - solver.values(before.apply(action))
                # A gift is kept in chips per deal. The subgames after Modicum's own actions then
                # split it in proportion to their reach, and do not each get all of it.
                deals = opposing_mass(solver.ranges(before)[me])
                gifts = gifts + np.maximum(given_up[1 - me], 0) / np.where(deals > 0, deals, np.inf)
        ranges = solver.ranges(state)
        if warm_start == "aggressive":  # it trusts the belief, which must then hold the doubts
            ranges[1 - me] = earlier.beliefs(state, me, self._settings)[1 - me]
        values = solver.values(state)[1 - me] + gifts * opposing_mass(ranges[me])
        values, ranges = values / ranges[me].sum(), ranges / ranges.sum(axis=1, keepdims=True)
        values, *rows = canonical_board(state.board).symmetrised(np.array([values, *ranges]))
        gadget = Gadget(1 - me, values, warm_start)
        return ReachSubgame(
            self._solve(root or state, np.array(rows), me, include, gadget).solution, gifts
        )

    def _solve(
        self,
        root: State,
        ranges: Floats,
        me: int,
        include: State | None = None,
        gadget: Gadget | None = None,
    ) -> ReachSubgame:
        street, settings = root.street, self._settings
        tree = Tree(root, settings.menus(street), [include] if include else [])
        leaves = self._leaf_values.leaves(me) if street < _TURN else river_buckets()
        solver = Solver(tree, ranges, leaves=leaves, gadget=gadget)
        return ReachSubgame(solver.run(settings.iterations[street]), np.zeros(NUM_HANDS))
