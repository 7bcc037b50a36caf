"""Counterfactual regret minimisation (CFR) on a public tree, for all hands at once."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hunl.game.cards import NUM_HANDS, format_cards, live_hands
from hunl.game.cards.equity import opposing_mass
from hunl.game.state import State
from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.kernels.simd import aligned_zeros
from hunl.solver.gadget import Gadget, GadgetGame
from hunl.solver.leaves.base import ExactStreets, LeafSetup, Leaves, MakeLeaves, exact_last_street
from hunl.solver.passes import BEST_RESPOND, LEARN, PLAY_AVERAGE, REACH_FLOOR, Sweep
from hunl.solver.showdown import interleaved_hands
from hunl.solver.strategies import PolicyFunction, average_strategy, policy_by_slot
from hunl.solver.streets.depth_limited import DepthLimitedEngine
from hunl.solver.streets.devices import exact_engine
from hunl.solver.streets.engine import Engine, Probe
from hunl.solver.streets.storage import (
    Problem,
    read_problem,
    read_strategies,
    write_solution,
)
from hunl.solver.streets.street import Place, every_decision, locate, plan_streets
from hunl.solver.symmetry import symmetries
from hunl.solver.tree import Tree
from hunl.solver.update_rules import FASTEST, UpdateRule

_EXACT = ExactStreets()
_NO_RENAMING: Ints = np.zeros(1, dtype=np.intp)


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
        all_hands: If false, each player has only the hands of their own range, which is quicker,
            and the values of the others are 0. Leaves that are not exact keep the hands of both
            ranges for both players, and a gadget keeps all hands.
        track_values: If true, `values` are averaged over the iterations, as in DeepStack. If
            false, they are the values of the average strategies, which needs less memory.
        suit_symmetry: Whether to solve only one of each set of deals that differ just in suits
            that the board and the ranges treat alike.
        locks: Strategies that are fixed, as `{state: probs[hand, action]}` with a column for each
            of the tree's actions there. Best responses keep to them too.
        device: "cpu", or a GPU such as "cuda" or "cuda:1", which needs torch and exact leaves.

    Attributes:
        iterations: The number of iterations run so far.
        metadata: Your own notes, which `save` keeps as JSON.

    Raises:
        ValueError: If `ranges` is not two rows of 1,326 finite weights of 0 or more, a range is
            empty, every pair of opposing hands shares a card, `leaves` does not apply to the
            tree's street, a lock is not a strategy at a decision of the tree, there is no such
            device, or the solve would not fit in its memory.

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
        leaves: MakeLeaves = _EXACT,
        gadget: Gadget | None = None,
        all_hands: bool = True,
        track_values: bool = True,
        suit_symmetry: bool = True,
        locks: Mapping[State, Floats] | None = None,
        device: str = "cpu",
    ) -> None:
        self.tree, self.rule, self.iterations = tree, rule, 0
        root = tree.root
        weights = _checked_ranges(ranges, root, gadget)
        self._range_totals = weights.sum(axis=1)
        held = (weights > 0) | (live_hands(root.board) & (all_hands or gadget is not None))
        locks = dict(locks or {})
        self._problem = Problem(tree, weights, all_hands, suit_symmetry, locks)
        self.metadata: dict[str, Any] = {}

        self._leaves: Leaves | None = None
        self._engine: Engine
        exact, complete = isinstance(leaves, ExactStreets), len(root.board) == root.game.board_size
        if tree.leaves and not exact and device != "cpu":
            raise ValueError(f"only exact leaves are solved on the device {device!r}")
        # A CPU needs no later street if only all-ins see more cards: their equities will do.
        deals_all = complete or (exact and bool(tree.leaves))
        hands = [interleaved_hands(own if deals_all else held[0] | held[1]) for own in held]
        if deals_all or device != "cpu":
            renamings = _NO_RENAMING
            if suit_symmetry and not complete:
                alike = [*weights, *([gadget.values] if gadget else [])]
                renamings = _symmetries(root, alike, locks)
            threads = leaves.threads if isinstance(leaves, ExactStreets) else 1
            self._engine = exact_engine(tree, hands, renamings, rule, track_values, device, threads)
        else:
            (street,) = plan_streets(tree, hands, _NO_RENAMING, 1, rule.by_stake, batched=False)
            if tree.leaves:
                setup = LeafSetup(tree, hands[0], street.widths[0], rule, track_values)
                self._leaves = leaves(setup)
            self._engine = DepthLimitedEngine(street, track_values, rule.alternating, self._leaves)

        first = self._engine.streets[0]
        self._hands = [first.hands(player, 0) for player in range(2)]
        self._root_reach = [aligned_zeros(width) for width in first.widths]
        for player, own in enumerate(self._hands):
            self._root_reach[player][: len(own)] = (
                weights[player, own] / self._range_totals[player] + REACH_FLOOR
            )
        self._gadget = None
        if gadget is not None:
            opponent = gadget.opponent
            estimate, scale = self._root_reach[opponent], self._range_totals[1 - opponent]
            self._gadget = GadgetGame(gadget, estimate, scale, self._hands[opponent], len(estimate))
            self._range_totals[opponent] = 1
        self._value_weight = 0.0
        self._shares: Floats | None = None  # the root's ranges, which only a gadget changes
        for state, probs in locks.items():
            self._lock(state, probs)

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
        rule, gadget = self.rule, self._gadget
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
                sweep = Sweep(LEARN, first, last, weight, *keep, self.iterations)
                self._engine.sweep(sweep, self._reach_at_root)
                if gadget is not None and first <= gadget.opponent <= last:
                    gadget.learn(sweep, self._engine.root_values(gadget.opponent))
            self._value_weight += weight
        return self

    def run_to(
        self,
        target: float,
        max_iterations: int = 100_000,
        check_every: int = 10,
        *,
        on_check: Callable[[float], None] | None = None,
    ) -> float:
        """Run until the exploitability falls to a target.

        Args:
            target: The exploitability to reach, in % of the pot at the root.
            max_iterations: Stop at this many iterations, counting earlier runs, even if the target
                has not been reached.
            check_every: The number of iterations between measurements of the exploitability.
            on_check: Called with each measurement, as for a progress bar.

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
            if on_check is not None:
                on_check(reached)
            if reached <= target or self.iterations >= max_iterations:
                return reached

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
        return actions, average_strategy(
            self._by_hand(sums, place, state.player), np.arange(NUM_HANDS)
        )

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
        return self._expected_chips(self._values(self.tree.root, PLAY_AVERAGE, [0]))[0]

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

    def save(self, path: str | Path) -> None:
        """Write the spot and the average strategies, which take half of the solver's memory.

        Args:
            path: The file. Its name ends in `.solution`, which makes it an agent's spec too.

        Raises:
            ValueError: If the name is another, or the solver has a gadget or leaves that are not
                exact.
            OSError: If the file cannot be written. An earlier one is then kept.

        >>> from tempfile import TemporaryDirectory
        >>> from hunl.solver import Solver, Tree, spot
        >>> solver = Solver(Tree(spot("KdQc8s5h2d", 1000, 1000)), np.ones((2, 1326))).run(50)
        >>> with TemporaryDirectory() as folder:
        ...     solver.save(f"{folder}/river.solution")
        ...     Solver.load(f"{folder}/river.solution").bracket() == solver.bracket()
        True
        """
        if self._gadget is not None or self._leaves is not None:
            raise ValueError("only a solve with exact leaves and no gadget can be saved")
        write_solution(Path(path), self._problem, self._engine, self.metadata)

    @classmethod
    def load(cls, path: str | Path, *, threads: int = 1, device: str = "cpu") -> "Solver":
        """A solver whose average strategies are those that `save` wrote. It has run no iterations.

        Args:
            path: The file.
            threads: As for `exact_last_street`.
            device: As for `Solver`. It need not be the one that solved.

        Raises:
            ValueError: If the file is missing, damaged or newer, or does not fit in memory.

        >>> Solver.load("river.solution")
        Traceback (most recent call last):
        ValueError: the solution 'river.solution' does not exist
        """
        problem, metadata = read_problem(Path(path))
        leaves = exact_last_street(threads)
        solver = cls(**problem._asdict(), leaves=leaves, track_values=False, device=device)
        read_strategies(Path(path), solver._engine)
        solver.metadata = metadata
        return solver

    def _reach_at_root(self, sweep: Sweep, player: int) -> Floats:
        if self._gadget is not None and player == self._gadget.opponent:
            return self._gadget.range(sweep)
        return np.asarray(self._root_reach[player])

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

    def _expected_chips(self, values: Floats) -> tuple[float, float]:
        """Each position's expected net chips, from counterfactual values at the root."""
        if self._shares is None or self._gadget is not None:
            ranges = self.ranges()
            self._shares = ranges / (ranges[0] * opposing_mass(ranges[1])).sum()
        first, second = (self._shares * values).sum(axis=1)
        return float(first), float(second)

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

    def _set_strategy(self, place: Place, state: State, policy: PolicyFunction) -> None:
        """Make `policy` the average strategy at a state whose own board is solved."""
        engine, street = self._engine, self._engine.streets[place.street]
        actions = street.batches[place.batch].layout.trees[place.tree].children[place.node]
        hands = street.hands(state.player, place.board)
        chances = policy_by_slot(policy, state, list(actions), hands)
        engine.write(engine.edges(place, state.player).strategies[:, : len(hands)], chances)

    def _lock(self, state: State, probs: Floats) -> None:
        place, actions = self._decision(state)
        if self._leaves is not None and place.street:
            raise ValueError(f"only exact leaves can have a lock on a later street, as at {state}")
        if np.shape(probs) != (NUM_HANDS, len(actions)):
            raise ValueError(f"the lock at {state} needs a column for each of {actions}")
        self._set_strategy(place, state, lambda _: (actions, probs))
        self._engine.lock(place, state.player)

    def _decisions_to(self, state: State) -> Iterator[tuple[State, int]]:
        """Each state on the way from the root to `state`, with the action taken there."""
        root = before = self.tree.root
        actions = [action for street in state.history for action in street]
        for action in actions[sum(map(len, root.history)) :]:
            if before.cards_due:
                before = before.deal(state.board[len(before.board) :][: before.cards_due])
            yield before, action
            before = before.apply(action)

    @classmethod
    def playing(
        cls,
        policy: PolicyFunction,
        tree: Tree,
        ranges: Floats | Sequence[Floats],
        *,
        leaves: MakeLeaves = _EXACT,
        device: str = "cpu",
    ) -> "Solver":
        """A solver whose average strategy is `policy`, to measure its values and exploitability.

        Args:
            policy: A function such as `Agent.policy`, from a state to the actions there and
                `probs[hand, action]`. It plays both positions.
            tree: The betting. It must contain every action that the policy takes.
            ranges: As for `Solver`.
            leaves: As for `Solver`, except that `river_buckets` cannot hold a policy.
            device: As for `Solver`.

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
        solver = cls(
            tree, ranges, leaves=leaves, track_values=False, suit_symmetry=False, device=device
        )
        for place, state in every_decision(solver._engine.streets):
            solver._set_strategy(place, state, policy)
        if solver._leaves is not None:
            solver._leaves.load(policy)
        return solver


def _symmetries(root: State, alike: list[Floats], locks: Mapping[State, Floats]) -> Ints:
    """The renamings of the suits that change no `alike[any][hand]`, no lock and no lock's deals."""
    columns = [
        np.reshape(probs, (len(probs), -1)).T for probs in locks.values() if len(probs) == NUM_HANDS
    ]
    weights = np.vstack([*alike, *columns])
    boards = {
        state.board[:size]
        for state in (root, *locks)
        for size in (3, 4, 5)
        if size >= len(root.board)
    }
    return reduce(np.intersect1d, (symmetries(board, weights) for board in boards))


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
