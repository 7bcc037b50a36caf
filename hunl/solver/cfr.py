"""Counterfactual regret minimisation (CFR) on a public tree, for all hands at once."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hunl.game.cards import NUM_HANDS
from hunl.game.state import State
from hunl.runtime.arrays import Floats
from hunl.solver.averages import Averages
from hunl.solver.gadget import NO_GADGET, Gadget
from hunl.solver.leaves.base import ExactStreets, MakeLeaves, exact_last_street
from hunl.solver.passes import LEARN, Sweep
from hunl.solver.problem import Problem, checked_ranges, new_engine
from hunl.solver.storage import read_problem, read_strategies, write_solution
from hunl.solver.strategies import PolicyFunction, policy_by_slot
from hunl.solver.streets.street import Place, every_decision
from hunl.solver.tree import Tree
from hunl.solver.update_rules import FASTEST, UpdateRule

_EXACT = ExactStreets()


class Solver(Averages):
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
        weights = checked_ranges(ranges, tree.root, gadget)
        self._problem = Problem(tree, weights, all_hands, suit_symmetry, dict(locks or {}))
        engine = new_engine(self._problem, rule, leaves, gadget, track_values, device)
        super().__init__(tree, weights, engine, gadget)
        self.rule, self.iterations = rule, 0
        self.metadata: dict[str, Any] = {}
        for state, probs in self._problem.locks.items():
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
        rule, at_once = self.rule, self._engine.iterations_at_once
        if omit is None:
            omit = 0 if self.iterations else int(rule.omitted * iterations)
        if not 0 <= omit <= iterations:
            raise ValueError(f"cannot run {iterations} iterations and omit {omit}")
        # The first and the last player that each sweep of an iteration updates.
        player_spans = ((0, 0), (1, 1)) if rule.alternating else ((0, 1),)
        start, stop = self.iterations + 1, self.iterations + iterations + 1
        for first in range(start, stop, at_once):
            numbers, sweeps = range(first, min(first + at_once, stop)), []
            weights = [float(t**rule.power) if t >= start + omit else 0.0 for t in numbers]
            for t, weight in zip(numbers, weights, strict=True):
                step = weight, *rule.kept(t), t
                sweeps += [Sweep(LEARN, low, high, *step) for low, high in player_spans]
            # Counted first, since Ctrl-C during a kernel's call takes effect just after it.
            self.iterations, self._value_weight = numbers[-1], sum(weights, self._value_weight)
            self._engine.learn(sweeps, self._reach_at_root, self._gadget)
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
        if self._gadget is not NO_GADGET or self._leaves is not None:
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
