"""The exact best response to a policy, in a game that ends on the flop.

The tree is built as it is walked. Where the policy acts, it has the actions that the policy takes,
and where the responder acts, those of a menu. Given the ranges at the end of the pre-flop, each
flop can be valued separately, so only one flop's tree is in memory at a time.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hunl.game.arrays import Floats, Ints
from hunl.game.cards import NUM_CARDS, NUM_HANDS, live_hands
from hunl.game.equity import equity_on
from hunl.game.rules import Game
from hunl.game.state import State
from hunl.game.suits import canonical_board
from hunl.solver.strategies import PolicyFunction

_MAX_NODES = 20_000  # the limit for a pre-flop tree, and for all the trees of one flop together
_FLOPS_PER_DEAL = math.comb(NUM_CARDS - 4, 3)
_DEALS = NUM_HANDS * math.comb(NUM_CARDS - 2, 2)
_USE_LBR = "`hunl lbr` gives a lower bound on exploitability in any game"


class TooLargeError(ValueError):
    """The game or its betting tree is too large for an exact best response."""


class _Street(NamedTuple):
    """One street's tree, for the responder in one position. Parents come before children."""

    responder: int
    states: list[State]
    parents: list[int]
    reach: list[Floats]  # [node][hand]: the reach of the player who follows the policy

    def leaves(self) -> Iterator[int]:
        return (
            node
            for node, state in enumerate(self.states)
            if state.player < 0 and not state.is_terminal
        )


class BestResponse:
    """A best response to `policy` in each position: sum `gains` over all flops, then call `chips`.

    Args:
        policy: The strategy to exploit.
        game: A game of two streets.
        menu: Gives the actions that the responder may take at a state.

    Raises:
        TooLargeError: If the game does not have two streets, or a street has too many states.
    """

    def __init__(
        self, policy: PolicyFunction, game: Game, menu: Callable[[State], Sequence[int]]
    ) -> None:
        if game.streets != 2:
            raise TooLargeError(
                f"a game of {game.streets} streets is too large for an exact best response, which "
                f"takes those that end on the flop, as fhp and nlfh do: {_USE_LBR}"
            )
        self._policy, self._menu = policy, menu
        self._preflop = [
            self._grow(State(game), position, np.ones(NUM_HANDS), 0) for position in range(2)
        ]
        self._leaves = [(street, leaf) for street in self._preflop for leaf in street.leaves()]

    def gains(self, flops: Ints, copies: Ints | Floats) -> Floats:
        """[pre-flop leaf, hand]: the responder's value over checking down, from some of the flops.

        The results for separate sets of flops add up. The leaves are those of the responder in
        position 0, followed by those in position 1.

        Args:
            flops: [flop, 3]: the cards.
            copies: [flop]: how many flops each one stands for.
        """
        total = np.zeros((len(self._leaves), NUM_HANDS))
        for flop, weight in zip(flops.tolist(), copies, strict=True):
            live, nodes = live_hands(tuple(flop)), 0
            for row, (preflop, leaf) in zip(total, self._leaves, strict=True):
                root, reach = preflop.states[leaf].deal(flop), preflop.reach[leaf] * live
                street = self._grow(root, preflop.responder, reach, nodes)
                nodes += len(street.states)
                check_down = root.stake * equity_on(root.board, 3).edge(reach)
                row += (_values(street, iter(())) - check_down) * (weight / _FLOPS_PER_DEAL)
        return total

    def chips(self, gains: Floats, by_suit_symmetry: bool) -> tuple[float, float]:
        """The responder's expected net chips per hand, in position 0 and in position 1.

        Args:
            gains: The sum of `gains` over all flops.
            by_suit_symmetry: Whether each flop in that sum also stood for the flops that differ
                from it only in suits.
        """
        rows = iter(canonical_board(()).symmetrised(gains) if by_suit_symmetry else gains)
        first, second = (_values(street, rows).sum() / _DEALS for street in self._preflop)
        return float(first), float(second)

    def _grow(self, root: State, responder: int, reach: Floats, nodes_so_far: int) -> _Street:
        street = _Street(responder, [root], [-1], [reach])
        for node, state in enumerate(street.states):
            if state.player < 0:
                continue
            reach = street.reach[node]
            if state.player == responder:
                branches = [(action, reach) for action in self._menu(state)]
            else:
                actions, probs = self._policy(state)
                branches = [
                    branch
                    for branch in zip(actions, probs.T * reach, strict=True)
                    if branch[1].any()
                ]
            for action, after in branches:
                street.states.append(state.apply(action))
                street.parents.append(node)
                street.reach.append(after)
            if nodes_so_far + len(street.states) > _MAX_NODES:
                raise TooLargeError(
                    f"with these bets a street has over {_MAX_NODES:,} states, too many for an "
                    f"exact best response: use shorter stacks or fewer bets, or else {_USE_LBR}"
                )
        return street


def _values(street: _Street, values_over_check_down: Iterator[Floats]) -> Floats:
    """[hand]: the responder's counterfactual values at the root of the street.

    `values_over_check_down` yields what later betting adds at each leaf, in the leaves' order.
    """
    states, root = street.states, street.states[0]
    equity, values = equity_on(root.board, 3), np.zeros((len(states), NUM_HANDS))
    folds = [node for node, state in enumerate(states) if state.folder is not None]
    showdowns = [
        node for node, state in enumerate(states) if state.player < 0 and state.folder is None
    ]
    if folds:
        won = np.array([[states[node].payoffs(())[street.responder]] for node in folds])
        values[folds] = won * equity.mass(np.array([street.reach[node] for node in folds]))
    if showdowns:
        stakes = np.array([[states[node].stake] for node in showdowns])
        values[showdowns] = stakes * equity.edge(
            np.array([street.reach[node] for node in showdowns])
        )
    for leaf in street.leaves():
        values[leaf] += next(values_over_check_down)
    values[
        [node for node, state in enumerate(states) if state.player == street.responder]
    ] = -np.inf
    for node in range(len(states) - 1, 0, -1):
        parent = street.parents[node]
        merge = np.maximum if states[parent].player == street.responder else np.add
        merge(values[parent], values[node], out=values[parent])
    return np.asarray(values[0])
