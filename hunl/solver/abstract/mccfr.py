"""External-sampling Monte Carlo CFR (Lanctot et al., 2009) on an abstract game.

Threads share one table without locks. An update is occasionally lost that way, which does no more
harm than the noise of sampling.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.kernels.jit import kernel
from hunl.runtime.kernels.prefetch import prefetch
from hunl.solver.abstract.game import (
    ACTION,
    CHILDREN,
    CHIPS,
    FIRST_CHILD,
    FIRST_EDGE,
    FOLDED,
    PLAYER,
    STREET,
    AbstractGame,
    BucketedDeals,
)
from hunl.solver.memory import require_floats

CERTAIN = 100
"""Probability 1 in a stored strategy, which holds each probability as a whole percent in a byte."""

_REGRET, _SUM = range(2)
# Regret-based pruning: a share `_PRUNED_SHARE` of the traversals skips actions whose regret is
# below minus `_PRUNE_BELOW` stakes, times the current weight.
_PRUNE_BELOW = 300.0
_PRUNED_SHARE = 0.9
# The current strategy counts as this many visits in the average, to fill in unvisited decisions.
_PRIOR_VISITS = 0.05


class _Tables(NamedTuple):
    nodes: Ints
    starts: Ints
    edges: Ints
    regret_scale: Floats  # [node]: 1 over the stake after the action that leads to it
    # [cell, (regret, strategy sum)]. Cells are ordered by street, then bucket, then edge, so that a
    # traversal, which sees one bucket per player and street, touches few pages of memory.
    cells: Floats


def require_memory_for_tables(game: AbstractGame) -> None:
    """Raise ValueError unless the game's tables fit in memory, with the two copies made to save."""
    require_floats(3 * 4 * int(game.starts[-1]), "use fewer buckets or bets")


class Mccfr:
    """The regrets and strategy sums of MCCFR on one abstract game.

    Each action's regret is divided by the stake after it, much as with `UpdateRule.by_stake`.
    """

    def __init__(self, game: AbstractGame) -> None:
        require_memory_for_tables(game)
        self.game = game
        self.cells: Floats = np.zeros((game.starts[-1], 2))
        chips = np.maximum(np.abs(game.nodes[:, CHIPS]), game.game.big_blind / 2)
        self._regret_scale = 1 / chips

    def run(
        self, deals: BucketedDeals, weight: float, seed: int, players: range = range(2)
    ) -> None:
        """Run one traversal for each deal and each of `players`.

        Args:
            deals: The sampled deals.
            weight: The weight of these updates. Linear MCCFR gives iteration t the weight t.
            seed: Seeds the sampling of actions and the pruning.
            players: Whose regrets are updated. A single player learns a best response to the
                other's current strategy.
        """
        game = self.game
        tables = _Tables(game.nodes, game.starts, game.edges, self._regret_scale, self.cells)
        _traverse_all(tables, *deals, weight, players.start, players.stop, seed)

    def average(self, weight: float) -> Ints:
        """The average strategy, in whole percent. `weight` is that of the latest `run`.

        At decisions that were seldom visited, it is close to the current strategy.
        """
        return self._stored_strategy(1.0, _PRIOR_VISITS * weight)

    def current(self) -> Ints:
        """The current strategy, from regret matching, in whole percent."""
        return self._stored_strategy(0.0, 1.0)

    def start_from(self, strategy: Ints, total_regret: float) -> None:
        """Start again with `strategy` as the current strategy, and with no average.

        Each decision's regrets are set to sum to `total_regret` stakes. The larger that is, the
        more slowly learning moves away from `strategy`.
        """
        game = self.game
        self.cells[:] = 0
        for (start, stop), buckets in zip(pairwise(game.starts), game.buckets, strict=True):
            chances = strategy[start:stop].reshape(-1, buckets).T / CERTAIN
            self.cells[start:stop, _REGRET] = total_regret * chances.ravel()

    def _stored_strategy(self, sums_weight: float, current_weight: float) -> Ints:
        game, strategy = self.game, np.zeros(len(self.cells), dtype=np.uint8)
        shapes = game.nodes, game.starts, game.edges, game.buckets
        _quantise(*shapes, self.cells, sums_weight, current_weight, strategy)
        return strategy


@kernel(inline="always")
def _match_regrets(cells: Floats, cell: int, count: int, chances: Floats) -> None:
    """Set `chances[action]` by regret matching, from the `count` cells that start at `cell`."""
    total = 0.0
    for action in range(count):
        chances[action] = max(cells[cell + action, _REGRET], 0.0)
        total += chances[action]
    for action in range(count):
        chances[action] = chances[action] / total if total > 0 else 1 / count


@kernel(inline="always")
def _next_random(state: np.uint64) -> tuple[np.uint64, float]:
    """The next state of Knuth's 64-bit linear congruential generator, and a draw from [0, 1)."""
    state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return state, float(state >> np.uint64(11)) * 2.0**-53


@kernel(inline="always")
def _prefetch_children(nodes: Ints, cells: Floats, rows: Ints, node: int) -> None:
    """Most of a traversal's time is spent waiting for cells. A subtree's lie together."""
    first = nodes[node, FIRST_CHILD]
    for child in range(first, first + nodes[node, CHILDREN]):
        if nodes[child, PLAYER] >= 0:
            prefetch(nodes, nodes[child, FIRST_CHILD])
            prefetch(nodes, nodes[child, FIRST_CHILD] + 2)
            for position in range(2):
                cell = rows[position, nodes[child, STREET]] + nodes[child, FIRST_EDGE]
                prefetch(cells, cell)
                prefetch(cells, cell + 4)


@kernel(fastmath=True)
def _traverse_all(
    tables: _Tables, buckets: Ints, results: Floats, weight: float, first: int, stop: int, seed: int
) -> None:
    """Traverse each deal once for each player from `first` up to `stop`.

    The traversal is depth first. In place of recursion, a stack holds a frame for each of the
    traverser's decisions on the current path.
    """
    nodes, starts, edges, regret_scale, cells = tables
    widest, last_street = nodes[:, CHILDREN].max(), len(edges) - 1
    frames = np.empty((1024, 3), dtype=np.int64)  # node, cell, action
    chances, values = np.empty((1024, widest)), np.empty((1024, widest))
    tried, opponent_chances = np.empty((1024, widest), dtype=np.bool_), np.empty(widest)
    rows, random = np.empty((2, len(edges)), dtype=np.int64), np.uint64(seed)
    for deal in range(len(buckets)):
        for position in range(2):
            for street in range(len(edges)):
                rows[position, street] = (
                    starts[street] + buckets[deal, position, street] * edges[street]
                )
        for traverser in range(first, stop):
            random, draw = _next_random(random)
            prune_below = -_PRUNE_BELOW * weight if draw < _PRUNED_SHARE else -1e300
            node, top, value = 0, -1, 0.0
            while True:
                # The opponent's actions are sampled, and their strategy is averaged.
                while nodes[node, PLAYER] == 1 - traverser:
                    cell = rows[1 - traverser, nodes[node, STREET]] + nodes[node, FIRST_EDGE]
                    count = nodes[node, CHILDREN]
                    _match_regrets(cells, cell, count, opponent_chances)
                    random, draw = _next_random(random)
                    chosen = 0
                    for action in range(count):
                        cells[cell + action, _SUM] += weight * opponent_chances[action]
                        draw -= opponent_chances[action]
                        chosen += draw >= 0
                    node = nodes[node, FIRST_CHILD] + min(chosen, count - 1)
                if nodes[node, PLAYER] == traverser:
                    top += 1
                    cell = rows[traverser, nodes[node, STREET]] + nodes[node, FIRST_EDGE]
                    frames[top, 0], frames[top, 1], frames[top, 2] = node, cell, -1
                    _prefetch_children(nodes, cells, rows, node)
                    _match_regrets(cells, cell, nodes[node, CHILDREN], chances[top])
                else:
                    value = nodes[node, CHIPS] * (1.0 - 2 * traverser)
                    if nodes[node, PLAYER] != FOLDED:
                        value *= results[deal, nodes[node, STREET]]
                # Pass the value up the stack, until a decision has an action left to try.
                while top >= 0:
                    node, cell, action = frames[top, 0], frames[top, 1], frames[top, 2]
                    child, count = nodes[node, FIRST_CHILD], nodes[node, CHILDREN]
                    if action >= 0:
                        values[top, action], tried[top, action] = value, True
                    action += 1
                    # Skip pruned actions, unless they end the hand or are on the last street.
                    while (
                        action < count
                        and cells[cell + action, _REGRET] < prune_below
                        and chances[top, action] == 0
                        and nodes[child + action, PLAYER] >= 0
                        and nodes[node, STREET] < last_street
                    ):
                        values[top, action], tried[top, action] = 0.0, False
                        action += 1
                    if action < count:
                        frames[top, 2], node = action, child + action
                        break
                    value = 0.0
                    for action in range(count):
                        value += chances[top, action] * values[top, action]
                    for action in range(count):
                        if tried[top, action]:
                            regret = (values[top, action] - value) * regret_scale[child + action]
                            cells[cell + action, _REGRET] += weight * regret
                    top -= 1
                if top < 0:
                    break


@kernel()
def _quantise(
    nodes: Ints,
    starts: Ints,
    edges: Ints,
    buckets: Ints,
    cells: Floats,
    sums_weight: float,
    current_weight: float,
    strategy: Ints,
) -> None:
    """Write a weighted mix of the strategy sums and the current strategy to `strategy`.

    Rounding the cumulative probabilities makes each decision's percentages sum to exactly 100.
    `cells` is ordered by [street, bucket, edge], and `strategy` by [street, edge, bucket].
    """
    chances = np.empty(nodes[:, CHILDREN].max())
    for node in range(len(nodes)):
        street, edge, count = nodes[node, STREET], nodes[node, FIRST_EDGE], nodes[node, CHILDREN]
        for bucket in range(buckets[street] if count else 0):
            cell = starts[street] + bucket * edges[street] + edge
            _match_regrets(cells, cell, count, chances)
            for action in range(count):
                chances[action] = (
                    current_weight * chances[action] + sums_weight * cells[cell + action, _SUM]
                )
            total, so_far, given = chances[:count].sum(), 0.0, 0
            for action in range(count):
                so_far += chances[action]
                share = round(CERTAIN * so_far / total) - given
                strategy[starts[street] + (edge + action) * buckets[street] + bucket] = share
                given += share


def roll_out(
    game: AbstractGame,
    node: int,
    strategies: tuple[Ints, Ints],
    deals: BucketedDeals,
    seed: int,
    biases: Floats | None = None,
) -> Floats:
    """Play each deal from `node` to the end of the hand, once for each variant of the strategies.

    All variants of a deal use the same random numbers, so that their differences have little noise.

    Args:
        game: The abstract game.
        node: Where play starts.
        strategies: Each position's strategy, in whole percent.
        deals: The sampled deals.
        seed: Seeds the sampling of actions.
        biases: [variant, position, (fold, call, raise)]: factors on the probabilities of those
            actions, which are then renormalised. The default is one variant with no bias.

    Returns:
        [variant, deal]: position 0's net chips.
    """
    biases = np.ones((1, 2, 3)) if biases is None else biases
    return _roll_out(game.nodes, game.starts, game.buckets, *strategies, node, *deals, biases, seed)


@kernel(fastmath=True)
def _roll_out(
    nodes: Ints,
    starts: Ints,
    bucket_counts: Ints,
    first_strategy: Ints,
    second_strategy: Ints,
    root: int,
    buckets: Ints,
    results: Floats,
    biases: Floats,
    seed: int,
) -> Floats:
    won = np.empty((len(biases), len(buckets)), dtype=np.float32)
    cumulative = np.empty(nodes[:, CHILDREN].max())
    for deal in range(len(buckets)):
        # The seed is scrambled, because consecutive seeds would give correlated random streams.
        start = (np.uint64(seed) + np.uint64(deal)) * np.uint64(0x9E3779B97F4A7C15)
        start ^= start >> np.uint64(29)
        for variant in range(len(biases)):
            node, random = root, start
            while nodes[node, PLAYER] >= 0:
                player, street, child = (
                    nodes[node, PLAYER],
                    nodes[node, STREET],
                    nodes[node, FIRST_CHILD],
                )
                entry = starts[street] + nodes[node, FIRST_EDGE] * bucket_counts[street]
                entry += buckets[deal, player, street]
                count, total = nodes[node, CHILDREN], 0.0
                for action in range(count):
                    share = second_strategy[entry] if player else first_strategy[entry]
                    total += share * biases[variant, player, min(nodes[child + action, ACTION], 2)]
                    cumulative[action] = total
                    entry += bucket_counts[street]
                random, draw = _next_random(random)
                node = child
                for action in range(count - 1):
                    node += draw * total >= cumulative[action]
            won[variant, deal] = nodes[node, CHIPS]
            if nodes[node, PLAYER] != FOLDED:
                won[variant, deal] *= results[deal, nodes[node, STREET]]
    return won
