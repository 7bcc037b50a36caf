"""The exact best response to a policy, in a game that ends on the flop or from a spot after it.

The tree is built as it is walked. Where the policy acts, it has the actions that the policy takes,
and where the responder acts, those of a menu. Given the ranges at the first street's end, each
*deal* of the next cards can be valued separately, so only one deal's tree is in memory at a time.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from hunl.game.cards import NUM_CARDS, NUM_HANDS, live_hands
from hunl.game.cards.equity import equity_on, opposing_mass
from hunl.game.cards.suits import canonical_board
from hunl.game.rules import BOARD_SIZES, Game
from hunl.game.spot import Spot
from hunl.game.state import State
from hunl.runtime.arrays import Floats, Ints
from hunl.solver.locked_tree import LockedTree
from hunl.solver.strategies import PolicyFunction

_MAX_NODES = 20_000  # of one tree, for the sake of memory
_MAX_DEAL_NODES = 200_000  # of all the trees of one deal, for the sake of time
_USE_LBR = "`hunl lbr` gives a lower bound on exploitability in any game"


class TooLargeError(ValueError):
    """The game or its betting tree is too large for an exact best response."""


class _MenuTree(LockedTree):
    """The responder has all the actions of a menu."""

    def __init__(
        self,
        root: State,
        responder: int,
        reach: Floats,
        policy: PolicyFunction,
        menu: Callable[[State], Sequence[int]],
        nodes_so_far: int = 0,
    ) -> None:
        self._menu, self._most_nodes = menu, min(_MAX_NODES, _MAX_DEAL_NODES - nodes_so_far)
        super().__init__(root, responder, reach, policy)

    def best_values(self, later: Mapping[int, Floats], replaces: bool = False) -> Floats:
        """[hand]: the responder's counterfactual values at the root.

        `later` has what later betting adds at each leaf or, if it `replaces`, each end's value.
        """
        values = self.end_values()
        for node, added in later.items():
            values[node] = added if replaces else values[node] + added
        self.back_up(values, lambda _, options: options.max(axis=0))
        return np.asarray(values[0])

    def _attacker_actions(self, node: int) -> Iterable[int]:
        return dict.fromkeys(self._menu(self.states[node]))

    def _branches(self, node: int) -> list[tuple[int, int, Floats]]:
        if node >= self._most_nodes:
            raise TooLargeError(
                f"with these bets a street has over {_MAX_NODES:,} states, or a deal over "
                f"{_MAX_DEAL_NODES:,}, too many for an exact best response: use shorter stacks "
                f"or fewer bets, or else {_USE_LBR}"
            )
        return super()._branches(node)


_End = tuple[_MenuTree, int]  # a street, and a node at which it ends


class BestResponse:
    """A best response to `policy` in each position: sum `gains` over all deals, then call `chips`.

    Args:
        policy: The strategy to exploit.
        game: The rules.
        menu: Gives the actions that the responder may take at a state.
        spot: Where play starts, with both ranges. By default, the start of the hand.

    Attributes:
        cards_due: How many cards a deal has. With 0, the first street is the last.

    Raises:
        TooLargeError: If over two streets are played from before the flop, or there are too many
            states.
        ValueError: If the spot does not fit the game, or lacks a card of its street's board.
    """

    def __init__(
        self,
        policy: PolicyFunction,
        game: Game,
        menu: Callable[[State], Sequence[int]],
        spot: Spot | None = None,
    ) -> None:
        self._policy, self._menu, self._spot = policy, menu, spot or Spot()
        root = spot_root(self._spot, game)
        is_last = root.street == game.streets - 1
        self.cards_due = 0 if is_last else BOARD_SIZES[root.street + 1] - len(root.board)
        self._deals_per_pair = math.comb(NUM_CARDS - 4 - len(root.board), self.cards_due)
        self._first = [
            _MenuTree(root, position, self._spot.ranges[1 - position], policy, menu)
            for position in range(2)
        ]
        self._is_sampled = self._spot.flops is not None
        self._ends = [(street, node) for street in self._first for node in self._ends_of(street)]

    def gains(self, deals: Ints, copies: Ints | Floats) -> Floats:
        """[leaf, hand]: the responder's value over checking down, from some of the deals.

        The results for separate sets of deals add up. The leaves are those of the responder in
        position 0, followed by those in position 1.

        Args:
            deals: [deal, `cards_due`]: the cards.
            copies: [deal]: how many deals each one stands for.
        """
        total = np.zeros((len(self._ends), NUM_HANDS))
        for cards, weight in zip(deals.tolist(), copies, strict=True):
            total += self._gains(self._ends, cards) * (weight / self._deals_per_pair)
        return total

    def _gains(self, ends: list[_End], cards: list[int], copies: int = 1) -> Floats:
        """[end, hand]: the value over checking down after one deal.

        Its states count `copies` times towards the limit, so one river shows if all are too many.
        """
        gains, live = np.zeros((len(ends), NUM_HANDS)), live_hands(tuple(cards))
        turns: dict[int, _MenuTree] = {}
        nodes = 0
        # Both positions' trees after one line come together, while a cache holds their answers.
        for index in sorted(range(len(ends)), key=lambda index: _history(*ends[index])):
            before, end = ends[index]
            root, reach = before.states[end], before.target_reach[end] * live
            root = root.deal(cards) if root.cards_due else root
            street = _MenuTree(root, before.attacker, reach, self._policy, self._menu, nodes)
            # Each leaf has its rivers, so too many are refused before the turns fill the memory.
            nodes += copies * len(street.states) + NUM_CARDS * len(street.leaves)
            if not self._is_sampled:
                gains[index] -= root.stake * equity_on(root.board, root.game.board_size).edge(reach)
            if street.leaves:
                turns[index] = street
            else:
                gains[index] += street.best_values({}) * live
        leaves = [(turn, leaf) for turn in turns.values() for leaf in turn.leaves]
        later = np.zeros((len(leaves), NUM_HANDS))
        rivers = sorted(set(range(NUM_CARDS)) - {*self._spot.board, *cards}) if leaves else []
        for river in rivers:
            later += self._gains(leaves, [river], len(rivers)) / (len(rivers) - 4)
        rows = iter(later)
        for index, turn in turns.items():
            gains[index] += turn.best_values({leaf: next(rows) for leaf in turn.leaves}) * live
        return gains

    def chips(self, gains: Floats, by_suit_symmetry: bool) -> tuple[float, float]:
        """The responder's expected net chips per hand, in position 0 and in position 1.

        Args:
            gains: The sum of `gains` over all deals.
            by_suit_symmetry: Whether each flop in that sum also stood for the flops that differ
                from it only in suits.
        """
        rows = iter(canonical_board(()).symmetrised(gains) if by_suit_symmetry else gains)
        ranges, flops = self._spot.ranges, self._spot.flops
        pairs = ranges[0] @ opposing_mass(ranges[1])
        if flops is not None:
            pairs *= len(flops) / math.comb(NUM_CARDS, 3)
        won = []
        for street in self._first:
            later = {node: next(rows) for node in self._ends_of(street)}
            values = street.best_values(later, replaces=self._is_sampled)
            won.append(float(ranges[street.attacker] @ values / pairs))
        return won[0], won[1]

    def _ends_of(self, street: _MenuTree) -> list[int]:
        """The first street's nodes that are valued deal by deal.

        With a sample of flops, even a fold before the flop is. How often two hands meet then
        depends on the flops that they leave.
        """
        return street.ends() if self._is_sampled else street.leaves


def _history(street: _MenuTree, node: int) -> tuple[tuple[int, ...], ...]:
    return street.states[node].history


def spot_root(spot: Spot, game: Game) -> State:
    """The spot's state. Raises ValueError if no exact best response can start there."""
    root = spot.state(game)
    if game.streets > 2 and not root.street:
        raise TooLargeError(
            f"a game of {game.streets} streets is too large for an exact best response, which "
            "takes those that end on the flop, as fhp and nlfh do, and spots from the flop on: "
            f"{_USE_LBR}"
        )
    if len(spot.board) != len(root.board):
        raise ValueError(
            f"an exact best response from {spot.betting!r} takes a board of {len(root.board)} "
            f"cards, not {len(spot.board)}"
        )
    if spot.flops is not None and game.streets != 2:
        raise ValueError("a sample of flops is for a game that ends on the flop, as fhp does")
    return root
