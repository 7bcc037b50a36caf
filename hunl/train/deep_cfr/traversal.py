"""External sampling for many boards at once, a level of the tree at a time.

With one hand for each player it is the paper's. But most of the noise in a sampled advantage comes
from the opponent's one hidden hand. So each player may hold a *block* of hands: each of the
traverser's meets all of the opponent's, weighted by Bayes' rule, and on the last street all of the
opponent's actions are followed too. The samples' means stay the same.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hunl.agents.zoo.deep_cfr.inputs import views
from hunl.game.cards import NUM_CARDS, hand_indexes
from hunl.game.evaluator import hand_ranks
from hunl.game.rules import BOARD_SIZES
from hunl.runtime.arrays import Bools, Floats, Ints
from hunl.runtime.kernels.jit import kernel
from hunl.solver.abstract.game import CHIPS, FIRST_CHILD, FOLDED, PLAYER, STREET
from hunl.train.deep_cfr.reservoir import Samples, sample_type


class Blocks(NamedTuple):
    """Random boards, each with equally many hands for each player.

    Attributes:
        seen: [position, street × board × hand, byte]: each hand's view on each street.
        ranks: [position, board, hand]: lower is better at a showdown.
        cards: [position, board, hand]: a bit for each of the hand's two cards.
    """

    seen: Ints
    ranks: Ints
    cards: Ints

    @classmethod
    def draw(
        cls, count: int, hands: int, streets: int, tuned: bool, rng: np.random.Generator
    ) -> "Blocks":
        size = BOARD_SIZES[streets - 1]
        decks = rng.permuted(np.tile(np.arange(NUM_CARDS), (count, 1)), axis=1)
        first = rng.integers(NUM_CARDS - size, size=(2 * hands, count))
        second = (first + rng.integers(1, NUM_CARDS - size, first.shape)) % (NUM_CARDS - size)
        if hands == 1:  # no traversal is wasted on two hands that share a card
            first, second = np.arange(4).reshape(2, 2, 1).repeat(count, axis=2)
        holes = decks[np.arange(count)[:, None], size + np.stack([first, second], axis=2)]
        holes, boards = holes.reshape(-1, 2), np.tile(decks[:, :size], (2 * hands, 1))

        def by_position(rows: Ints) -> Ints:
            """From [position × hand × board, ...] to [position, board, hand, ...]."""
            return rows.reshape(2, hands, count, *rows.shape[1:]).swapaxes(1, 2)

        seen = [
            by_position(views(hand_indexes(holes), decks[:, :shown], tuned))
            for shown in BOARD_SIZES[:streets]
        ]
        return cls(
            np.stack(seen, axis=1).reshape(2, streets * count * hands, -1),
            np.ascontiguousarray(by_position(hand_ranks(np.hstack([holes, boards])))),
            np.ascontiguousarray(by_position((1 << holes).sum(axis=1))),
        )


class _Level(NamedTuple):
    """One depth of the tree. A *visit* is one board at one node, and is a decision or an end."""

    values: Floats  # [visit, hand]: the traverser's, known at first only where the hand is over
    acting: Ints  # [decision]: its index among the visits
    own: Bools  # [decision]: whether it is the traverser's
    followed: Bools  # [decision, output]: true for the children that are the next level's visits
    # The rest are for the traverser's decisions alone.
    chances: Floats  # [decision, hand, output]
    met: Floats  # [decision, hand]: the weight of the opposing hands that share no card with it
    rows: Ints  # [decision, hand]: of `Blocks.seen`
    nodes: Ints  # [decision]


def traverse(
    nodes: Ints,
    legal: Bools,
    blocks: Blocks,
    advantages: Sequence[Callable[[Ints, Ints], Floats]],
    traverser: int,
    units: Floats,
    rng: np.random.Generator,
) -> tuple[Samples, Samples]:
    """Traverse each board once: all of the traverser's actions, and one sampled of the other's.

    Args:
        nodes: The table of an `AbstractGame`.
        legal: [node, output]: which of a network's outputs are actions at each node.
        blocks: The cards of each traversal.
        advantages: For each position, a function from rows of its `blocks.seen` and nodes to the
            predicted advantages. Regret matching turns those into its strategy.
        traverser: The position whose advantages are sampled.
        units: [node]: the chips that count as an advantage of 1 there.
        rng: Draws the opponent's actions.

    Returns:
        Samples of the traverser's advantages, and samples of the opponent's strategy.
    """
    _, count, hands = blocks.ranks.shape
    last_street, levels, strategies = blocks.seen.shape[1] // (count * hands) - 1, [], []
    board: Ints = np.arange(count)
    node: Ints = np.zeros(count, dtype=np.intp)
    weights = np.full((count, hands), 1 / hands)  # of the opponent's hands

    def samples_of(position: int, rows: Ints, at: Ints, targets: Floats, times: Floats) -> Samples:
        """Each [decision, hand] becomes a sample `times` times, on average."""
        copies = (times + rng.random(times.shape)).astype(np.intp)
        drawn = np.arange(copies.size).repeat(copies.ravel())
        samples = np.empty(len(drawn), sample_type(legal.shape[1]))
        samples["view"] = blocks.seen[position].take(rows.take(drawn), axis=0)
        samples["node"], samples["iteration"] = at.take(drawn // hands), 0
        samples["targets"] = targets.reshape(-1, legal.shape[1]).take(drawn, axis=0)
        return samples

    while len(node):
        player, chips = nodes[node, PLAYER], nodes[node, CHIPS, None]
        met, edge = _against(blocks.ranks, blocks.cards, traverser, board, weights)
        values: Floats = np.where(player[:, None] == FOLDED, met * (1 - 2 * traverser), edge)
        values *= chips
        acting: Ints = np.flatnonzero(player >= 0)
        board, node, weights, met = board[acting], node[acting], weights[acting], met[acting]
        own, street, allowed = player[acting] == traverser, nodes[node, STREET], legal.take(node, 0)
        rows = ((street * count + board) * hands)[:, None] + np.arange(hands)
        chances: Floats = np.zeros((len(node), hands, legal.shape[1]))
        for position, theirs in ((traverser, own), (1 - traverser, ~own)):
            if theirs.any():
                at = node[theirs].repeat(hands)
                predicted = advantages[position](rows[theirs].ravel(), at)
                matched = regret_matching(predicted, legal.take(at, 0))
                chances[theirs] = matched.reshape(-1, *chances.shape[1:])
        times = hands * weights[~own]
        strategies.append(samples_of(1 - traverser, rows[~own], node[~own], chances[~own], times))

        after = weights[:, :, None] * np.where(own[:, None, None], allowed[:, None], chances)
        masses, sampled = after.sum(axis=1), ~own & ((street < last_street) | (hands == 1))
        totals = masses[sampled].cumsum(axis=1)
        drawn = (totals > rng.random((len(totals), 1)) * totals[:, -1:]).argmax(axis=1)
        scales = (drawn[:, None] == np.arange(legal.shape[1])) * totals[:, -1:]
        after[sampled] *= (scales / masses[sampled].clip(1e-300))[:, None]
        followed = after.any(axis=1)
        levels.append(
            _Level(values, acting, own, followed, chances[own], met[own], rows[own], node[own])
        )
        parent, output = np.nonzero(followed)
        children = nodes[node[parent], FIRST_CHILD] + output - ~allowed[parent, 0]
        board, node, weights = board[parent], np.asarray(children), after[parent, :, output]

    below: Floats = np.zeros((0, hands))
    found = []
    for values, acting, own, followed, chances, met, rows, at in reversed(levels):
        by_action = np.zeros((*followed.shape, hands))
        by_action[followed] = below
        values[acting] = by_action.sum(axis=1)
        options = by_action[own].swapaxes(1, 2)
        values[acting[own]] = (chances * options).sum(axis=2)
        regrets = (options - values[acting[own], :, None]) * followed[own, None]
        targets = regrets / (met.clip(1e-30) * units[at, None])[:, :, None]
        found.append(samples_of(traverser, rows, at, targets, met))
        below = values
    return np.concatenate(found), np.concatenate(strategies)


def regret_matching(advantages: Floats, legal: Bools) -> Floats:
    """Play in proportion to the positive advantages or, if there are none, the best action.

    >>> regret_matching(np.array([[9.0, 1, 3], [-1, -3, -2]]), np.array([[0, 1, 1]]) > 0).tolist()
    [[0.0, 0.25, 0.75], [0.0, 0.0, 1.0]]
    """
    # The actions go on the first axis, since NumPy is slow on short rows.
    by_action = np.where(legal, advantages, -np.inf).T.copy()
    best = by_action.max(axis=0)
    weights = np.where(best > 0, np.maximum(by_action, 0), by_action == best).astype(np.float64)
    return np.asarray((weights / weights.sum(axis=0)).T)


@kernel(fastmath=True)
def _against(
    ranks: Ints, cards: Ints, position: int, boards: Ints, weights: Floats
) -> tuple[Floats, Floats]:
    """[visit, hand]: the opposing weight that each hand meets, and that it beats less loses to."""
    met, edge = np.zeros_like(weights), np.zeros_like(weights)
    for visit, board in enumerate(boards):
        their_ranks, their_cards = ranks[1 - position, board], cards[1 - position, board]
        for hand in range(weights.shape[1]):
            rank, held = ranks[position, board, hand], cards[position, board, hand]
            total = lead = 0.0
            for other in range(weights.shape[1]):
                weight = weights[visit, other] * (held & their_cards[other] == 0)
                total += weight
                lead += weight * (their_ranks[other] > rank) - weight * (their_ranks[other] < rank)
            met[visit, hand], edge[visit, hand] = total, lead
    return met, edge
