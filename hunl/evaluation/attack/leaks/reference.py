"""What a situation would be worth if both players played soundly from there.

The leak report measures the target's mistakes against these values. They cancel in the attack's
total, so an error in them only moves winnings from one street or spot to another.
"""

import numpy as np

from hunl.agents.search.base import SolveCache
from hunl.game.cards import live_hands
from hunl.game.cards.equity import equity_on
from hunl.game.rules import is_full_no_limit
from hunl.game.state import State
from hunl.runtime.arrays import Floats
from hunl.solver import ALL_IN, Menu, Solver, Tree, check_down, river_buckets
from hunl.solver.leaves.base import MakeLeaves
from hunl.valuenet.leaves import ValueNetworks

_FLOP, _TURN = 1, 2
_POT = (1, ALL_IN)
_BETS = (
    Menu(_POT),
    Menu.by_raises((0.5, *_POT), _POT),
    Menu.by_raises((0.5, *_POT), _POT),
    Menu.by_raises((0.33, 0.75, 1.5, ALL_IN), _POT),
)
_CACHE_SIZES = (32, 2, 2, 2)
# Each range is mixed with this share of all hands, so that every hand has a sensible value.
_SMOOTHING = 0.02


class Reference:
    """If `quick`, a street's start is valued by a network where there is one, and not solved."""

    def __init__(self, networks: ValueNetworks, quick: bool) -> None:
        self._networks, self._quick = networks, quick
        self._iterations = (200, 30, 30, 40) if quick else (200, 80, 80, 120)
        self._solved: SolveCache[Floats] = SolveCache(_CACHE_SIZES)

    def values(self, state: State, believed: Floats, ranges: Floats) -> Floats:
        """[position, hand]: counterfactual values against `ranges`, which make them zero-sum.

        The solve is for the `believed` ranges. They differ only if the target is a sampled bot.
        """
        equity = equity_on(state.board, state.game.board_size)
        key = state, believed.tobytes()
        beyond = self._solved.get(state.street, key, lambda: self._per_meeting(state, believed))
        masses = equity.mass(ranges[::-1])
        values = state.stake * equity.edge(ranges[::-1]) + beyond * masses
        return np.asarray(values - masses * (ranges * values).sum() / (ranges * masses).sum())

    def _per_meeting(self, state: State, ranges: Floats) -> Floats:
        """[position, hand]: chips beyond checking down, for each opposing hand that is met."""
        live, equity = live_hands(state.board), equity_on(state.board, state.game.board_size)
        totals = np.maximum(ranges.sum(axis=1, keepdims=True), np.finfo(float).tiny)
        ranges = (ranges / totals + _SMOOTHING / live.sum()) * live
        ranges /= ranges.sum(axis=1, keepdims=True)
        at_start = state.street in (_FLOP, _TURN) and not state.history[-1]
        if self._quick and at_start and is_full_no_limit(state.game):
            values = self._networks.values(state, ranges)
        else:
            street, iterations = state.street, self._iterations[state.street]
            tree = Tree(state, {street: _BETS[street], street + 1: _POT})
            solver = Solver(tree, ranges, leaves=self._leaves(state, iterations))
            values = solver.run(iterations).values()
        beyond = values - state.stake * equity.edge(ranges[::-1])
        return np.asarray(beyond / np.where(live, equity.mass(ranges[::-1]), np.inf))

    def _leaves(self, state: State, iterations: int) -> MakeLeaves:
        if state.street == _TURN:
            return river_buckets()
        return self._networks.leaves(iterations) if is_full_no_limit(state.game) else check_down()
