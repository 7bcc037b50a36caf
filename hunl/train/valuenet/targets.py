"""Solving situations for the networks' targets, with fold, call, pot and all-in."""

import numpy as np

from hunl.agents.zoo.deepstack.settings import PRESETS
from hunl.game.cards.equity import equity_on
from hunl.solver import Solver, Tree, river_buckets, spot
from hunl.solver.batched.many_turns import PAIRS, values_over_check_down
from hunl.train.valuenet.shards import Example
from hunl.train.valuenet.situations import STACK, Situation
from hunl.valuenet.leaves import ValueNetworks
from hunl.valuenet.network import FLOP
from hunl.valuenet.next_street import Flops

EXACT_TO = 0.3  # the exploitability of a thorough turn solve, in % of the pot
_SAMPLED_FLOPS = 130
TURN_ITERATIONS = 100  # with the river on buckets, more would gain little


def solve_turn(situation: Situation, thorough: bool) -> Example:
    """Solve from the turn to the end of the game.

    Args:
        situation: One with a board of four cards.
        thorough: If true, every river is solved exactly, to `EXACT_TO`. If false, the river is
            on buckets and the solve stops after 100 iterations.

    >>> from hunl.train.valuenet.situations import random_situation
    >>> situation = random_situation(2, np.random.default_rng(0))
    >>> solve_turn(situation, thorough=False).value_over_check_down.shape
    (2, 1326)
    """
    if not thorough:
        solver = Solver(tree_of(situation), situation.ranges, leaves=river_buckets())
        return _example(situation, solver.run(TURN_ITERATIONS))
    solver = Solver(tree_of(situation), situation.ranges).run(100)
    if solver.exploitability() > EXACT_TO:
        solver.run_to(EXACT_TO, check_every=50)
    return _example(situation, solver)


def solve_turn_group(group: list[Situation]) -> list[Example]:
    """As `solve_turn` on buckets, but quicker, for up to `PAIRS` with one board and one stake."""
    ranges = np.array([group[index % len(group)].ranges for index in range(PAIRS)])
    values = values_over_check_down(tree_of(group[0]), ranges, TURN_ITERATIONS) / group[0].stake
    return list(map(Example, group, values))


def solve_flop(situation: Situation, networks: ValueNetworks, thorough: bool) -> Example:
    """Solve the flop, with the turn network at the leaves. `thorough` runs five times as long."""
    tree, rule = tree_of(situation), PRESETS["default"].rules[FLOP]
    solver = Solver(tree, situation.ranges, rule=rule, leaves=networks.leaves())
    return _example(situation, solver.run(400 if thorough else 80))


def average_over_flops(
    situations: list[Situation], flops: Flops, rng: np.random.Generator, thorough: bool
) -> list[Example]:
    """The flop network's mean over all flops if `thorough`, and else over a sample of them."""
    ranges = np.array([each.ranges for each in situations], dtype=np.float32).swapaxes(0, 1)
    stakes = np.array([situation.stake / STACK for situation in situations], dtype=np.float32)
    if thorough:
        targets = flops.value_over_check_down(ranges, stakes)
    else:
        targets = flops.sampled_value_over_check_down(ranges, stakes, _SAMPLED_FLOPS, rng)
    return list(map(Example, situations, targets.swapaxes(0, 1)))


def tree_of(situation: Situation) -> Tree:
    return Tree(spot(situation.board, 2 * situation.stake, STACK - situation.stake))


def _example(situation: Situation, solver: Solver) -> Example:
    check_down = equity_on(situation.board).edge(situation.ranges[::-1])
    return Example(situation, solver.values() / situation.stake - check_down)
