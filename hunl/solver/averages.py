"""What a solve has found: its average strategies, and their ranges, values and exploitability."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hunl.game.cards import NUM_HANDS, live_hands
from hunl.game.cards.equity import opposing_mass
from hunl.game.state import State
from hunl.runtime.arrays import Floats
from hunl.runtime.kernels.simd import aligned_zeros
from hunl.solver.gadget import NO_GADGET, Gadget, GadgetGame, descend_gadget
from hunl.solver.passes import BEST_RESPOND, LEARN, PLAY_AVERAGE, REACH_FLOOR, Sweep
from hunl.solver.strategies import average_strategy
from hunl.solver.streets.engine import Engine, Probe
from hunl.solver.streets.street import Place, locate
from hunl.solver.tree import Tree


class Bracket(NamedTuple):
    """Bounds on the game's value to position 0, in net chips, from `Solver.bracket`.

    Attributes:
        lower: What position 0's average strategy wins against a best response.
        upper: What a best response wins against position 1's average strategy.

    >>> lower, upper = Bracket(lower=-92.0, upper=-90.0)
    >>> (upper - lower) / 2  # the exploitability in chips
    1.0
    """

    lower: float
    upper: float


class Averages:
    """The queries of a `Solver`, which read an engine's sums and change none of them."""

    def __init__(self, tree: Tree, weights: Floats, engine: Engine, gadget: Gadget | None) -> None:
        self.tree, self._engine, self._leaves = tree, engine, engine.leaves
        self._range_totals = weights.sum(axis=1)
        first = self._engine.streets[0]
        self._hands = [first.hands(player, 0) for player in range(2)]
        self._root_reach = [aligned_zeros(width) for width in first.widths]
        for player, own in enumerate(self._hands):
            self._root_reach[player][: len(own)] = (
                weights[player, own] / self._range_totals[player] + REACH_FLOOR
            )
        self._gadget = NO_GADGET
        if gadget is not None:
            opponent = gadget.opponent
            estimate, scale = self._root_reach[opponent], self._range_totals[1 - opponent]
            self._gadget = GadgetGame.of(gadget, estimate, scale, self._hands[opponent])
            self._range_totals[opponent] = 1
        self._value_weight = 0.0
        self._shares: list[Floats] = []  # of the root's ranges, which only a gadget changes

    def strategy(self, state: State | None = None) -> tuple[tuple[int, ...], Floats]:
        """The average strategy at a decision.

        Args:
            state: A state in the tree, or on a later street if the leaves solve that street. The
                default is the root.

        Returns:
            The tree's actions at the state, and `probs[hand, action]` with a column for each.

        Raises:
            ValueError: If the solver has not solved that state, or nobody acts there.

        >>> from hunl import hand_index, parse_range
        >>> from hunl.solver import Solver, Tree, spot
        >>> root = spot("KdQc8s5h2d", pot=1000, stack=1000)
        >>> solver = Solver(Tree(root), [parse_range("KK,76s,43s"), parse_range("AQ")])
        >>> actions, probs = solver.run(1000).strategy()
        >>> actions, probs[hand_index("KhKs")].round(2).tolist()  # the nuts always go all-in
        ((1, 1500), [0.0, 1.0])
        """
        state = state or self.tree.root
        place, actions = self._decision(state)
        if self._leaves is not None and place.street:
            return actions, self._leaves.strategy(place.tree, state)
        sums = self._engine.read(self._engine.edges(place, state.player).strategies)
        by_hand = self._by_hand(sums, place, state.player)
        return actions, average_strategy(by_hand, np.arange(NUM_HANDS))

    def ranges(self, state: State | None = None) -> Floats:
        """Both ranges at a state, when the players follow the average strategies.

        Args:
            state: A state in the tree, or on a later street if the leaves solve that street. The
                default is the root.

        Returns:
            `reach[position, hand]`, the hand's weight at the root times the probability that it
            takes its player's actions on the way. A tiny floor keeps this above 0 for every hand
            that the solver holds and the board does not block.

        Raises:
            ValueError: If the solver has not solved that state.

        >>> from hunl import parse_range
        >>> from hunl.solver import Solver, Tree, spot
        >>> root = spot("KdQc8s5h2d", pot=1000, stack=1000)
        >>> solver = Solver(Tree(root), [parse_range("KK,76s,43s"), parse_range("AQ")])
        >>> betting = solver.run(1000).ranges(root.apply(1500))[0]
        >>> round(float(betting.sum()), 1)  # the three sets, and half as many bluffs
        4.5
        """
        state = state or self.tree.root
        self._locate(state)
        reach = np.zeros((2, NUM_HANDS))
        for player, hands in enumerate(self._hands):
            by_slot = self._reach_at_root(Sweep(PLAY_AVERAGE, player, player), player)
            reach[player, hands] = by_slot[: len(hands)]
        floor = REACH_FLOOR * (reach > 0)
        for before, action in self._decisions_to(state):
            actions, probs = self.strategy(before)
            reach[before.player] *= probs[:, actions.index(action)]
            reach[before.player] += floor[before.player]
        return np.asarray(reach * self._range_totals[:, None] * live_hands(state.board))

    def values(self, state: State | None = None) -> Floats:
        """Both players' counterfactual values at a state.

        With `track_values`, they are averaged over the iterations, on the first street and at the
        start of the next. Otherwise they are the values of the average strategies.

        Args:
            state: A state in the tree, or on a later street if the leaves solve that street. The
                default is the root.

        Returns:
            `values[position, hand]`, the hand's net chips against each opposing hand, times that
            hand's weight in `ranges(state)`, summed over the opposing hands.

        Raises:
            ValueError: If the solver has not solved that state. With `river_buckets`, the river
                has values only at its start.

        >>> from hunl import hand_index, parse_range
        >>> from hunl.solver import Solver, Tree, spot
        >>> root = spot("KdQc8s5h2d", pot=1000, stack=1000)
        >>> solver = Solver(Tree(root), [parse_range("KK,76s,43s"), parse_range("AQ")])
        >>> value = solver.run(1000).values()[0, hand_index("KhKs")]
        >>> round(float(value) / 12, -1)  # in chips, since the opponent has 12 hands of weight 1
        1000.0
        """
        return self._values(state or self.tree.root, LEARN if self._value_weight else PLAY_AVERAGE)

    def action_values(self, state: State | None = None) -> tuple[tuple[int, ...], Floats]:
        """What each action is worth to each hand, if the average strategies are played after it.

        Args:
            state: As for `strategy`.

        Returns:
            The tree's actions at the state, and `chips[hand, action]`, the expected net chips for
            the whole hand of the player to act. They are NaN for a hand that the solver does not
            hold, or that the board or 99.99% of the opposing range blocks.

        Raises:
            ValueError: As for `strategy` and `values`.

        >>> from hunl import hand_index, parse_range
        >>> from hunl.solver import Solver, Tree, spot
        >>> root = spot("KdQc8s5h2d", pot=1000, stack=1000)
        >>> solver = Solver(Tree(root), [parse_range("KK,76s,43s"), parse_range("AQ")])
        >>> actions, chips = solver.run(1000).action_values()
        >>> round(float(chips[hand_index("KhKs"), actions.index(1500)]), -1)  # called half the time
        1000.0
        """
        state = state or self.tree.root
        _, actions = self._decision(state)
        player, reach = state.player, self.ranges(state)
        values = [self._values(state.apply(action), PLAY_AVERAGE, [player]) for action in actions]
        mass = opposing_mass(reach[1 - player])
        # Card removal subtracts, so next to nothing of the range would be lost in the rounding.
        mass[(reach[player] == 0) | (mass <= 1e-4 * reach[1 - player].sum())] = np.nan
        return actions, np.asarray(np.array(values)[:, player].T / mass[:, None])

    def best_response_values(self, state: State | None = None) -> Floats:
        """Counterfactual values as a best response to the other's average strategy.

        Args:
            state: As for `values`.

        Returns:
            `values[position, hand]`, on the same scale as `values`.

        Raises:
            ValueError: As for `values`.

        >>> from hunl import hand_index, parse_range
        >>> from hunl.solver import Solver, Tree, spot
        >>> root = spot("KdQc8s5h2d", pot=1000, stack=1000)
        >>> solver = Solver(Tree(root), [parse_range("KK,76s,43s"), parse_range("AQ")])
        >>> value = solver.run(1000).best_response_values()[0, hand_index("7h6h")]
        >>> round(float(value) / 12, -1)  # a bluff does no better than giving up
        -500.0
        """
        return self._values(state or self.tree.root, BEST_RESPOND)

    def value(self) -> float:
        """Position 0's expected net chips when both players follow the average strategies.

        >>> from hunl import parse_range
        >>> from hunl.solver import Solver, Tree, spot
        >>> root = spot("KdQc8s5h2d", pot=1000, stack=1000)
        >>> solver = Solver(Tree(root), [parse_range("KK,76s,43s"), parse_range("AQ")])
        >>> round(solver.value())  # before any iteration, both play uniformly at random
        -250
        """
        return self._expected_chips(PLAY_AVERAGE, 0)

    def bracket(self) -> Bracket:
        """Bounds on the game's value to position 0, from a best response to each average strategy.

        The best responses are exact, but may use only the tree's actions.

        >>> from hunl import parse_range
        >>> from hunl.solver import Solver, Tree, spot
        >>> root = spot("KdQc8s5h2d", pot=1000, stack=1000)
        >>> solver = Solver(Tree(root), [parse_range("KK,76s,43s"), parse_range("AQ")])
        >>> lower, upper = solver.run(10).bracket()
        >>> lower < -1000 / 11 < upper  # the true value
        True
        """
        upper = self._expected_chips(BEST_RESPOND, 0)
        return Bracket(-self._expected_chips(BEST_RESPOND, 1), upper)

    def exploitability(self) -> float:
        """Half the width of `bracket`, in % of the pot at the root. It is 0 at an equilibrium.

        >>> from hunl import parse_range
        >>> from hunl.solver import Solver, Tree, spot
        >>> root = spot("KdQc8s5h2d", pot=1000, stack=1000)
        >>> solver = Solver(Tree(root), [parse_range("KK,76s,43s"), parse_range("AQ")])
        >>> solver.run(1000).exploitability() < 0.1
        True
        """
        lower, upper = self.bracket()
        return (upper - lower) / 2 / self.tree.root.pot * 100

    def _reach_at_root(self, sweep: Sweep, player: int) -> Floats:
        reach = self._root_reach[player]
        if player == self._gadget.opponent:
            descend_gadget(self._gadget, sweep, reach)
        return reach

    def _values(self, state: State, mode: int, players: Sequence[int] = (0, 1)) -> Floats:
        """[position, hand]: the `players`' values at a state, against ranges on the caller's scale.

        Here the mode `LEARN` asks for the averages over the iterations, and updates nothing. Where
        those were not kept, `max(mode, PLAY_AVERAGE)` falls back on the average strategies.
        """
        place, _ = self._locate(state)
        weight = 1 / self._value_weight if mode == LEARN else 1.0
        if self._leaves is not None and place.street:
            reach, hands = np.zeros_like(self._root_reach), self._hands[0]
            at_leaf = self.ranges(self.tree.states[self.tree.leaves[place.tree]])
            reach[:, : len(hands)] = (at_leaf / self._range_totals[:, None])[:, hands]
            values = self._leaves.values_after(place.tree, state, reach, Sweep(mode, 0, 1, weight))
            return np.asarray(values * self._range_totals[::-1, None])
        engine, by_hand = self._engine, np.zeros((2, NUM_HANDS))
        street = engine.streets[place.street]
        node = street.batches[place.batch].layout.node(place.tree, place.node)
        sums, board = engine.sums[place.street][place.batch].values, place.board
        if mode != LEARN or node >= sums[0].shape[1]:
            sums, board, weight = engine.pair(street, 1, node + 1, node + 1), 0, 1.0
            for player in players:
                sweep = Sweep(max(mode, PLAY_AVERAGE), player, player)
                engine.sweep(sweep, self._reach_at_root, Probe(place, sums))
        for player in players:
            by_slot = engine.read(sums[player][board, node : node + 1])
            by_hand[player] = self._by_hand(by_slot, place, player)[0] * weight
        return np.asarray(by_hand * self._range_totals[::-1, None])

    def _expected_chips(self, mode: int, player: int) -> float:
        """A player's expected net chips at the root, if they play as the mode says."""
        if not self._shares or self._gadget is not NO_GADGET:
            ranges = self.ranges()
            ranges *= self._range_totals[::-1, None] / (ranges[0] @ opposing_mass(ranges[1]))
            self._shares = [own[hands] for own, hands in zip(ranges, self._hands, strict=True)]
        self._engine.sweep(Sweep(mode, player, player), self._reach_at_root)
        shares = self._shares[player]
        return float(shares @ self._engine.root_values(player)[: len(shares)])

    def _by_hand(self, by_slot: Floats, place: Place, player: int) -> Floats:
        """[row, hand] on a state's own board, from `by_slot[row, slot]` on the solved one.

        If several renamings lead from one to the other, their mean is taken.
        """
        hands = self._engine.streets[place.street].hands(player, place.board)
        by_hand = np.zeros((len(by_slot), NUM_HANDS))
        by_hand[:, hands] = by_slot[:, : len(hands)]
        return np.asarray(by_hand[:, place.renamed].mean(axis=1) if place.street else by_hand)

    def _locate(self, state: State) -> tuple[Place, Tree]:
        """Where a state is, and its tree. After `Leaves`, the place's tree is the leaf's number."""
        tree, root, streets = self.tree, self.tree.root, self._engine.streets
        follows = state.street == root.street + 1 and state.board[: len(root.board)] == root.board
        if self._leaves is not None and follows and state.board != root.board:
            for leaf, node in enumerate(tree.leaves):
                if tree.states[node].history[:-1] == state.history[:-1]:
                    after = tree.next_street[leaf]
                    return Place(1, 0, leaf, after.node(state), 0, np.empty(0, np.intp)), after
        place = locate(streets, state)
        return place, streets[place.street].batches[place.batch].layout.trees[place.tree]

    def _decision(self, state: State) -> tuple[Place, tuple[int, ...]]:
        """Where a state is, and its actions. Raises ValueError if nobody acts there."""
        place, tree = self._locate(state)
        if place.node not in tree.children or state.cards_due:
            raise ValueError(f"nobody acts at {state}")
        return place, tuple(tree.children[place.node])

    def _decisions_to(self, state: State) -> Iterator[tuple[State, int]]:
        """Each state on the way from the root to `state`, with the action taken there."""
        root = before = self.tree.root
        actions = [action for street in state.history for action in street]
        for action in actions[sum(map(len, root.history)) :]:
            if before.cards_due:
                before = before.deal(state.board[len(before.board) :][: before.cards_due])
            yield before, action
            before = before.apply(action)
