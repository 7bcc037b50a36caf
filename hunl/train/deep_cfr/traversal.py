"""External sampling for many deals at once, a level of the tree at a time."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hunl.agents.zoo.deep_cfr.inputs import views
from hunl.game.cards import NUM_CARDS, hand_indexes
from hunl.game.evaluator import hand_ranks
from hunl.game.rules import BOARD_SIZES
from hunl.runtime.arrays import Bools, Floats, Ints
from hunl.solver.abstract.game import CHIPS, FIRST_CHILD, FOLDED, PLAYER, STREET, showdown_results
from hunl.train.deep_cfr.reservoir import Samples, sample_type


class SeenDeals(NamedTuple):
    """Random deals, as each player sees them.

    Attributes:
        seen: [position, street × deal, byte]: each player's view of the cards on each street.
        results: [deal]: 1, 0 or -1, as position 0 wins, ties or loses a showdown.
    """

    seen: Ints
    results: Ints

    @classmethod
    def draw(cls, count: int, streets: int, tuned: bool, rng: np.random.Generator) -> "SeenDeals":
        decks = rng.permuted(np.tile(np.arange(NUM_CARDS), (count, 1)), axis=1)
        holes = decks[:, :2], decks[:, 2:4]
        boards = [decks[:, 4:][:, :size] for size in BOARD_SIZES]
        hands = np.concatenate([hand_indexes(hole) for hole in holes])
        seen = [views(hands, board, tuned).reshape(2, count, -1) for board in boards[:streets]]
        ranks = [hand_ranks(np.hstack([hole, boards[streets - 1]])) for hole in holes]
        return cls(np.concatenate(seen, axis=1), showdown_results(np.column_stack(ranks)))


class _Level(NamedTuple):
    """One depth of the tree. A *visit* is one deal at one node, and is a decision or an end."""

    values: Floats  # [visit]: the traverser's chips, known at first only where the hand is over
    acting: Ints  # [decision]: its index among the visits
    own: Bools  # [decision]: whether it is the traverser's
    samples: Samples  # [decision], with the strategy as the targets
    chances: Floats  # [decision, output]: the weight of each child's value
    followed: Bools  # [decision, output]: true for the children that are the next level's visits


def traverse(
    nodes: Ints,
    legal: Bools,
    deals: SeenDeals,
    advantages: Sequence[Callable[[Ints, Ints], Floats]],
    traverser: int,
    units: Floats,
    rng: np.random.Generator,
) -> tuple[Samples, Samples]:
    """Traverse each deal once: all of the traverser's actions, and one sampled of the opponent's.

    Args:
        nodes: The table of an `AbstractGame`.
        legal: [node, output]: which of a network's outputs are actions at each node.
        deals: The cards of each traversal.
        advantages: For each position, a function from rows of its `deals.seen` and nodes to the
            predicted advantages. Regret matching turns those into its strategy.
        traverser: The position whose advantages are sampled.
        units: [node]: the chips that count as an advantage of 1 there.
        rng: Draws the opponent's actions.

    Returns:
        Samples of the traverser's advantages, and samples of the opponent's strategy.
    """
    count, levels = len(deals.results), []
    deal: Ints = np.arange(count)
    node: Ints = np.zeros(count, dtype=np.intp)
    while len(node):
        player, chips = nodes[node, PLAYER], nodes[node, CHIPS] * (1.0 - 2 * traverser)
        values = np.where(player == FOLDED, chips, chips * deals.results[deal])
        acting: Ints = np.flatnonzero(player >= 0)
        deal, node, player = deal[acting], node[acting], player[acting]
        rows, allowed = nodes[node, STREET] * count + deal, legal[node]
        predicted = np.zeros(allowed.shape, dtype=np.float32)
        for position in np.unique(player):
            theirs = player == position
            predicted[theirs] = advantages[position](rows[theirs], node[theirs])
        chances, own = regret_matching(predicted, allowed), player == traverser

        samples = np.zeros(len(node), sample_type(legal.shape[1]))
        samples["view"], samples["node"] = deals.seen[player, rows], node
        samples["targets"] = chances
        totals = chances[~own].cumsum(axis=1)
        drawn = (totals > rng.random((len(totals), 1)) * totals[:, -1:]).argmax(axis=1)
        chances[~own] = drawn[:, None] == np.arange(legal.shape[1])
        followed = np.where(own[:, None], allowed, chances > 0)
        levels.append(_Level(values, acting, own, samples, chances, followed))
        parent, output = np.nonzero(followed)
        children = nodes[node[parent], FIRST_CHILD] + output - ~allowed[parent, 0]
        deal, node = deal[parent], np.asarray(children)

    below: Floats = np.zeros(0)
    for values, acting, own, samples, chances, followed in reversed(levels):
        by_action = np.zeros(chances.shape)
        by_action[followed] = below
        values[acting] = (chances * by_action).sum(axis=1)
        regrets = (by_action - values[acting, None]) * followed / units[samples["node"], None]
        samples["targets"][own] = regrets[own]
        below = values
    every = np.concatenate([level.samples for level in levels])
    own = np.concatenate([level.own for level in levels])
    return every[own], every[~own]


def regret_matching(advantages: Floats, legal: Bools) -> Floats:
    """Play in proportion to the positive advantages or, if there are none, the best action.

    >>> regret_matching(np.array([[9.0, 1, 3], [-1, -3, -2]]), np.array([[0, 1, 1]]) > 0).tolist()
    [[0.0, 0.25, 0.75], [0.0, 0.0, 1.0]]
    """
    advantages = np.where(legal, advantages, -np.inf)
    best = advantages.max(axis=1, keepdims=True)
    weights = np.where(best > 0, np.maximum(advantages, 0), advantages == best).astype(np.float64)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
