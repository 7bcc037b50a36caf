"""Counterfactual regret minimisation (CFR) on a public tree, for all hands at once."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hunl.game.arrays import Floats
from hunl.game.cards import NUM_HANDS, format_cards, live_hands
from hunl.game.equity import opposing_mass
from hunl.game.state import State
from hunl.solver.gadget import Gadget, GadgetGame
from hunl.solver.last_street import LastStreet
from hunl.solver.layout import Layout
from hunl.solver.leaves import LeafSetup, MakeLeaves
from hunl.solver.memory import require_floats
from hunl.solver.passes import (
    BEST_RESPOND,
    LEARN,
    PLAY_AVERAGE,
    REACH_FLOOR,
    Sweep,
    ascend,
    descend,
)
from hunl.solver.run_outs import RunOuts
from hunl.solver.showdown import Showdowns, interleaved_hands
from hunl.solver.simd import aligned_zeros, padded
from hunl.solver.strategies import PolicyFunction, average_strategy, policy_by_slot
from hunl.solver.tree import Tree
from hunl.solver.update_rules import FASTEST, UpdateRule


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


class Solver:
    """Range-against-range CFR on one betting tree.

    Results are in chips. Arrays are indexed by position (0 is the big blind, who acts first after
    the flop) and by hand, in the order of `hunl.HANDS`.

    Args:
        tree: The betting of the street on which the solve starts.
        ranges: `ranges[position][hand]`: the weights of the 1,326 hands at the root, on any scale.
            Hands that the board blocks are ignored.
        rule: The variant of CFR.
        leaves: How to value the end of the street when more betting would follow: the result of
            `exact_last_street` (the default), `river_buckets`, `check_down` or `leaf_function`.
        gadget: A `Gadget` makes this a safe re-solve, in which the opponent's counterfactual values
            take the place of their range.
        all_hands: If false, hands that are in neither range are left out, which is quicker, and
            their values are 0. With a gadget, all hands are always kept.
        track_values: If true, `values` are averaged over the iterations, as in DeepStack. If
            false, they are the values of the average strategies, which needs less memory.
        suit_symmetry: Whether to solve only one of each set of next-street deals that differ
            just in suits that the board and the ranges treat alike.

    Attributes:
        iterations: The number of iterations run so far.

    Raises:
        ValueError: If `ranges` is not two rows of 1,326 finite weights of 0 or more, a range is
            empty, every pair of opposing hands shares a card, `leaves` does not apply to the
            tree's street, or the solve would not fit in memory.

    In this example, as in those of the methods, three sets of kings and eight hopeless hands face
    a bluff-catcher, with one pot-sized bet left:

    >>> from hunl import parse_range
    >>> from hunl.solver import Solver, Tree, spot
    >>> root = spot("KdQc8s5h2d", pot=1000, stack=1000)
    >>> solver = Solver(Tree(root), [parse_range("KK,76s,43s"), parse_range("AQ")])
    >>> round(solver.run(1000).value())
    -91
    """

    def __init__(
        self,
        tree: Tree,
        ranges: Floats | Sequence[Floats],
        *,
        rule: UpdateRule = FASTEST,
        leaves: MakeLeaves = LastStreet,
        gadget: Gadget | None = None,
        all_hands: bool = True,
        track_values: bool = True,
        suit_symmetry: bool = True,
    ) -> None:
        self.tree, self.rule, self.iterations = tree, rule, 0
        root = tree.root
        weights = _checked_ranges(ranges, root, gadget)
        self._range_totals = weights.sum(axis=1)
        held = live_hands(root.board) if all_hands or gadget else weights.sum(axis=0) > 0
        hands = interleaved_hands(held)
        slots = padded(len(hands))
        require_floats(slots * len(tree.states) * (4 + 2 * track_values))

        self._leaves = None
        if tree.leaves:
            suit_weights = weights if gadget is None else np.vstack([weights, gadget.values])
            self._leaves = leaves(
                LeafSetup(
                    tree, hands, slots, rule, track_values, suit_weights if suit_symmetry else None
                )
            )
        self._terminals = (
            Showdowns(root.board, hands, slots)
            if len(root.board) == root.game.board_size
            else RunOuts(root.board, root.game.board_size, hands, slots)
        )
        self._hands = hands = self._terminals.hands
        self._layout = Layout([tree], rule.by_stake)
        if self._leaves is not None and not self._leaves.adds_to_check_down:
            # These leaves give their whole value, so no showdown is to be added to it.
            self._layout.tables.stakes[0, : len(tree.leaves)] = 0

        self._root_reach = aligned_zeros(2, slots)
        self._root_reach[:, : len(hands)] = (
            weights[:, hands] / self._range_totals[:, None] + REACH_FLOOR
        )
        self._gadget = None
        if gadget is not None:
            estimate, scale = (
                self._root_reach[gadget.opponent],
                self._range_totals[1 - gadget.opponent],
            )
            self._gadget = GadgetGame(gadget, estimate, scale, hands, slots)
            self._range_totals[gadget.opponent] = 1
        self._regrets, self._strategy_sums = aligned_zeros(2, self._layout.edges, slots)
        self._work = aligned_zeros(2 - rule.alternating, self._layout.height, slots)
        self._leaf_reach = aligned_zeros(2, len(tree.leaves), slots)
        self._value_sums = aligned_zeros(2, len(tree.states) * track_values, slots)
        self._value_weight = 0.0

    def run(self, iterations: int, omit: int | None = None) -> "Solver":
        """Run more iterations of CFR.

        Args:
            iterations: How many to run.
            omit: How many of them, from the first, to leave out of the average strategies and
                values. The default is the share `rule.omitted` in a solver's first run, and 0 in
                later runs.

        Returns:
            The solver itself, so that calls can be chained.

        Raises:
            ValueError: If `iterations` is negative, or `omit` is not from 0 to `iterations`.

        >>> from hunl import parse_range
        >>> from hunl.solver import Solver, Tree, spot
        >>> root = spot("KdQc8s5h2d", pot=1000, stack=1000)
        >>> solver = Solver(Tree(root), [parse_range("KK,76s,43s"), parse_range("AQ")])
        >>> solver.run(100).run(50).iterations
        150
        """
        rule = self.rule
        if omit is None:
            omit = 0 if self.iterations else int(rule.omitted * iterations)
        if not 0 <= omit <= iterations:
            raise ValueError(f"cannot run {iterations} iterations and omit {omit}")
        # The first and the last player that each sweep of an iteration updates.
        player_spans = ((0, 0), (1, 1)) if rule.alternating else ((0, 1),)
        for done in range(iterations):
            keep = float(rule.keep_positive(self.iterations)), float(rule.keep_negative)
            self.iterations += 1
            weight = float(self.iterations**rule.power) if done >= omit else 0.0
            for first, last in player_spans:
                self._sweep(
                    Sweep(LEARN, first, last, weight, *keep, self.iterations), self._value_sums
                )
            self._value_weight += weight
        return self

    def run_to(self, target: float, max_iterations: int = 100_000, check_every: int = 10) -> float:
        """Run until the exploitability falls to a target.

        Args:
            target: The exploitability to reach, in % of the pot at the root.
            max_iterations: Stop at this many iterations, counting earlier runs, even if the target
                has not been reached.
            check_every: The number of iterations between measurements of the exploitability.

        Returns:
            The exploitability at the end, which is above `target` if the iterations ran out.

        Raises:
            ValueError: If an argument is not above 0.

        >>> from hunl import parse_range
        >>> from hunl.solver import Solver, Tree, spot
        >>> root = spot("KdQc8s5h2d", pot=1000, stack=1000)
        >>> solver = Solver(Tree(root), [parse_range("KK,76s,43s"), parse_range("AQ")])
        >>> solver.run_to(0.1) <= 0.1
        True
        """
        if not target > 0 or min(max_iterations, check_every) < 1:
            raise ValueError(
                "the target, the iterations and the gap between checks must be above 0, "
                f"not {target}, {max_iterations} and {check_every}"
            )
        while True:
            self.run(max(min(check_every, max_iterations - self.iterations), 0))
            reached = self.exploitability()
            if reached <= target or self.iterations >= max_iterations:
                return reached

    def strategy(self, state: State | None = None) -> tuple[tuple[int, ...], Floats]:
        """The average strategy at a decision.

        Args:
            state: A state in the tree, or on the next street if the leaves solve that street. The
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
        tree, node, leaf = self._locate(state)
        if node not in tree.children or state.cards_due:
            raise ValueError(f"nobody acts at {state}")
        if leaf is None or self._leaves is None:
            probs = average_strategy(
                self._strategy_sums[self._layout.actions(0, node)], self._hands
            )
        else:
            probs = self._leaves.strategy(leaf, state)
        return tuple(tree.children[node]), probs

    def ranges(self, state: State | None = None) -> Floats:
        """Both ranges at a state, when the players follow the average strategies.

        Args:
            state: A state in the tree, or on the next street if the leaves solve that street. The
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
        reach = self._by_hand(
            np.array([self._reach_at_root(Sweep(PLAY_AVERAGE, p, p), p) for p in range(2)])
        )
        floor = REACH_FLOOR * (reach[0] > 0)
        for before, action in self._decisions_to(state):
            actions, probs = self.strategy(before)
            reach[before.player] = reach[before.player] * probs[:, actions.index(action)] + floor
        return np.asarray(reach * self._range_totals[:, None] * live_hands(state.board))

    def values(self, state: State | None = None) -> Floats:
        """Both players' counterfactual values at a state.

        With `track_values`, they are averaged over the iterations, on the first street and at the
        start of the next. Otherwise they are the values of the average strategies.

        Args:
            state: A state in the tree, or on the next street if the leaves solve that street. The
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
        return self._expected_chips(self._values(self.tree.root, PLAY_AVERAGE))[0]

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
        upper, position_1_best = self._expected_chips(self.best_response_values())
        return Bracket(-position_1_best, upper)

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

    def _sweep(self, sweep: Sweep, value_sums: Floats) -> None:
        """One traversal for the sweep's players: reach goes down the tree, and values come back up.

        Each of those players has a matrix in `_work`. It first holds their opponent's reach, and
        then their own values.
        """
        tables, leaves, work = self._layout.tables, self._leaves, self._work
        players = range(sweep.first_player, sweep.last_player + 1)
        if (
            leaves is not None
            and leaves.needs_own_reach
            and sweep.first_player == sweep.last_player
        ):
            # A weight of 0 keeps this extra pass out of the average strategy.
            self._descend(sweep._replace(weight=0.0), sweep.first_player, work[0])
        for index, player in enumerate(players):
            self._descend(sweep, 1 - player, work[index])
        leaf_values = None if leaves is None else leaves.values(self._leaf_reach, sweep)
        for index, player in enumerate(players):
            rows = work[index]
            self._terminals.evaluate_terminals(tables, player, rows)
            if leaf_values is not None:
                rows[: len(self.tree.leaves)] += leaf_values[player]
            if leaves is not None and leaves.orbits is not None:
                # Hands that are alike up to suits must get the very same values. Otherwise rounding
                # would make them play differently, and one deal could not stand for several.
                rows[:] = rows[:, leaves.orbits]
            ascend(
                tables, sweep, player, self._regrets, self._strategy_sums, rows, value_sums[player]
            )
            if self._gadget is not None and player == self._gadget.opponent:
                self._gadget.learn(sweep, rows[tables.rows[0]])

    def _descend(self, sweep: Sweep, player: int, rows: Floats) -> None:
        """Fill `rows` with `player`'s reach, and keep a copy of their reach at the leaves."""
        tables = self._layout.tables
        rows[tables.rows[0]] = self._reach_at_root(sweep, player)
        descend(tables, sweep, player, self._regrets, self._strategy_sums, rows)
        if self._leaves is not None:
            self._leaf_reach[player] = rows[: len(self.tree.leaves)]

    def _reach_at_root(self, sweep: Sweep, player: int) -> Floats:
        if self._gadget is not None and player == self._gadget.opponent:
            return self._gadget.range(sweep)
        return np.asarray(self._root_reach[player])

    def _values(self, state: State, mode: int) -> Floats:
        """[position, hand]: the values at a state, against ranges on the caller's scale.

        Here the mode `LEARN` asks for the averages over the iterations, and updates nothing. Where
        those were not kept, `max(mode, PLAY_AVERAGE)` falls back on the average strategies.
        """
        _, node, leaf = self._locate(state)
        weight = 1 / self._value_weight if mode == LEARN else 1.0
        if leaf is not None and self._leaves is not None:
            reach = np.zeros_like(self._root_reach)
            at_leaf = (
                self.ranges(self.tree.states[self.tree.leaves[leaf]]) / self._range_totals[:, None]
            )
            reach[:, : len(self._hands)] = at_leaf[:, self._hands]
            values = self._leaves.values_after(leaf, state, reach, Sweep(mode, 0, 1, weight))
        elif mode == LEARN and node < self._value_sums.shape[1]:
            values = self._by_hand(self._value_sums[:, node]) * weight
        else:
            value_sums = aligned_zeros(2, node + 1, self._root_reach.shape[1])
            for player in range(2):
                self._sweep(Sweep(max(mode, PLAY_AVERAGE), player, player), value_sums)
            values = self._by_hand(value_sums[:, node])
        return np.asarray(values * self._range_totals[::-1, None])

    def _expected_chips(self, values: Floats) -> tuple[float, float]:
        """Each position's expected net chips, from counterfactual values at the root."""
        ranges = self.ranges()
        joint_weight = (ranges[0] * opposing_mass(ranges[1])).sum()
        first, second = (ranges * values).sum(axis=1) / joint_weight
        return float(first), float(second)

    def _by_hand(self, by_slot: Floats) -> Floats:
        by_hand = np.zeros((2, NUM_HANDS))
        by_hand[:, self._hands] = by_slot[:, : len(self._hands)]
        return by_hand

    def _locate(self, state: State) -> tuple[Tree, int, int | None]:
        """The tree that holds a state, its node there, and the leaf that leads to that tree.

        The leaf is an index into `self.tree.leaves`, or `None` for a state on the first street.
        """
        tree, root = self.tree, self.tree.root
        if state.board == root.board:
            return tree, tree.node(state), None
        if state.street == root.street + 1 and state.board[: len(root.board)] == root.board:
            for leaf, node in enumerate(tree.leaves):
                if tree.states[node].history[:-1] == state.history[:-1]:
                    return tree.next_street[leaf], tree.next_street[leaf].node(state), leaf
        raise ValueError(f"{state} is not in the tree that starts at {root}")

    def _decisions_to(self, state: State) -> Iterator[tuple[State, int]]:
        """Each state on the way from the root to `state`, with the action taken there."""
        root = before = self.tree.root
        actions = [action for street in state.history for action in street]
        for action in actions[sum(map(len, root.history)) :]:
            if before.cards_due:
                before = before.deal(state.board[len(root.board) :])
            yield before, action
            before = before.apply(action)

    @classmethod
    def playing(
        cls,
        policy: PolicyFunction,
        tree: Tree,
        ranges: Floats | Sequence[Floats],
        *,
        leaves: MakeLeaves = LastStreet,
    ) -> "Solver":
        """A solver whose average strategy is `policy`, to measure its values and exploitability.

        Args:
            policy: A function such as `Agent.policy`, from a state to the actions there and
                `probs[hand, action]`. It plays both positions.
            tree: The betting. It must contain every action that the policy takes.
            ranges: As for `Solver`.
            leaves: As for `Solver`, except that `river_buckets` cannot hold a policy.

        Returns:
            A solver that has run no iterations.

        Raises:
            ValueError: If the policy takes an action that the tree lacks, its rows are not
                probabilities, `leaves` is `river_buckets`, or `Solver` refuses the arguments.

        >>> from hunl import CALL, FOLD
        >>> from hunl.solver import Solver, Tree, spot
        >>> def check_or_fold(state):
        ...     return [FOLD if state.can_fold else CALL], np.ones((1326, 1))
        >>> tree = Tree(spot("KdQc8s5h2d", pot=1000, stack=1000))
        >>> round(Solver.playing(check_or_fold, tree, np.ones((2, 1326))).bracket().lower)
        -500
        """
        solver = cls(tree, ranges, leaves=leaves, track_values=False, suit_symmetry=False)
        for node, children in tree.children.items():
            chances = policy_by_slot(policy, tree.states[node], list(children), solver._hands)
            solver._strategy_sums[solver._layout.actions(0, node), : len(solver._hands)] = chances
        if solver._leaves is not None:
            solver._leaves.load(policy)
        return solver


def _checked_ranges(
    ranges: Floats | Sequence[Floats], root: State, gadget: Gadget | None
) -> Floats:
    """The ranges as an array, with 0 for hands that the board blocks. Refuses unusable ones."""
    if [np.shape(weights) for weights in ranges] != [(NUM_HANDS,)] * 2:
        raise ValueError(f"the ranges must be two rows of {NUM_HANDS} weights")
    weights = np.array(ranges, dtype=np.float64)
    if gadget is not None and gadget.warm_start is None:
        weights[gadget.opponent] = 1
    if not (np.isfinite(weights).all() and (weights >= 0).all()):
        raise ValueError("the weights of a range must be finite and 0 or more")
    weights *= live_hands(root.board)
    for position in range(2):
        if not weights[position].any():
            on_board = f" on the board {format_cards(root.board)}" if root.board else ""
            raise ValueError(f"position {position}'s range is empty{on_board}")
    if gadget is None and not opposing_mass(weights[1])[weights[0] > 0].any():
        raise ValueError("the ranges never meet: each pair of their hands shares a card")
    return weights
