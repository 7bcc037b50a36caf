"""Action translation for many decisions at once: a compiled version of `Translating.policy`.

The logic of `translation.py` is written here a second time for speed, and a test holds the two
equal. One kernel follows each hand's betting through the abstract tree, and lists the *edges* whose
probabilities matter. The strategy gives those, and a second kernel multiplies and sums them.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from hunl.agents.translation import FLOOR, AbstractStrategy, Translating, hard
from hunl.game.batch.decisions import Decisions, hands_of
from hunl.game.batch.rules import Record, apply, post_blinds, raise_range, raise_to
from hunl.game.rules import CALL, FOLD, Game
from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.kernels.jit import kernel, whole
from hunl.solver.abstract.game import (
    ACTION,
    CHILDREN,
    CHIPS,
    FIRST_CHILD,
    FOLDED,
    PLAYER,
    STREET,
    AbstractGame,
)

_NONE = -1


class Edges(NamedTuple):
    """Actions of the abstract game, each for the hand of one decision."""

    rows: Ints  # [edge]: the decision
    nodes: Ints  # [edge]: where the action is taken
    slots: Ints  # [edge]: the action's place among those of its node


class TreeStrategy(AbstractStrategy, Protocol):
    """An `AbstractStrategy` that also answers by the nodes of its tree."""

    def tree(self, game: Game) -> AbstractGame:
        """The abstract game that stands for `game`. Raises ValueError if there is none."""

    def edge_chances(self, decisions: Decisions, edges: Edges) -> Floats:
        """[edge]: the probability of each."""


class TranslatingForMany(Translating):
    """A `Translating` agent that also acts at many tables in one call."""

    _strategy: TreeStrategy

    def policy_for_many(self, decisions: Decisions) -> tuple[Ints, Floats]:
        tree, many = self._strategy.tree(decisions.game), hands_of(decisions)
        is_hard = self._chance_below is hard
        edges, choices, weights = _follow(
            many.records, many.totals, many.rules, tree.nodes, min(tree.game.stacks), is_hard
        )
        chances: Floats = np.zeros(0)
        if len(edges):
            chances = self._strategy.edge_chances(decisions, Edges(*edges.T[:3]))
        return _mix(len(decisions), edges, chances, choices, weights)


@kernel()
def _follow(
    hands: NDArray[Any], totals: Ints, game: NDArray[Any], nodes: Ints, stack: int, is_hard: bool
) -> tuple[Ints, Ints, Floats]:
    """The edges and the choices of each hand, for an abstract game with this effective `stack`.

    Returns:
        `edges[n, (row, node, slot, the edge before it)]`, `choices[n, (row, real action, its edge,
        the edge before it)]` and `weights[choice]`. A choice counts with its weight times the
        probabilities along its chain of edges.
    """
    rules, scratch = game[0], hands[:1].copy()
    real = scratch[0]
    # Each list starts with an entry that fixes its type. A belief is an abstract node, the stake
    # there, its last edge and its weight.
    edges, choices, weights = [(0, 0, 0, 0)], [(0, 0, 0, 0)], [0.0]
    beliefs, later = [(0, 0, 0, 0.0)], [(0, 0, 0, 0.0)]
    edges.clear()
    choices.clear()
    weights.clear()
    for row in range(len(hands)):
        hand = hands[row]
        real.stacks[0], real.stacks[1] = hand.stacks[0], hand.stacks[1]
        post_blinds(real, rules)
        beliefs.clear()
        beliefs.append((0, whole(nodes[0, CHIPS]), _NONE, 1.0))
        while True:
            action = _next_action(hand, totals, row, real)
            if action == _NONE:
                break
            is_own = real.player == hand.player
            later.clear()
            for node, stake, edge, weight in beliefs:
                if not _same_turn(nodes, node, real):
                    if is_own and action != _forced(nodes, node, stake, stack, real, rules):
                        weight *= FLOOR
                    later.append((node, stake, edge, weight))
                    continue
                first, taken = whole(nodes[node, FIRST_CHILD]), 0
                for child in range(first, first + nodes[node, CHILDREN] * is_own):
                    if _real_action(nodes[child, ACTION], stake, stack, real, rules) == action:
                        edges.append((row, node, child - first, edge))
                        later.append((child, _stake(nodes, child, stake), len(edges) - 1, weight))
                        taken += 1
                if taken == 1 and len(beliefs) == 1:
                    # With no other belief to weigh against, this edge's probability cancels out.
                    edges.pop()
                    later[0] = (later[0][0], later[0][1], _NONE, 1.0)
                elif not taken:
                    below, above, chance = _translate(
                        nodes, node, stack, real, rules, action, is_hard
                    )
                    for child, share in ((below, chance), (above, 1 - chance)):
                        if share > 0:
                            share *= weight * (FLOOR if is_own else 1.0)
                            later.append((child, whole(nodes[child, CHIPS]), edge, share))
            beliefs, later = later, beliefs
            apply(real, rules, action)
        for node, stake, edge, weight in beliefs:
            if not _same_turn(nodes, node, real):
                choices.append((row, _forced(nodes, node, stake, stack, real, rules), _NONE, edge))
                weights.append(weight)
                continue
            for slot in range(nodes[node, CHILDREN]):
                abstract = nodes[nodes[node, FIRST_CHILD] + slot, ACTION]
                edges.append((row, node, slot, _NONE))
                action = _real_action(abstract, stake, stack, real, rules)
                choices.append((row, action, len(edges) - 1, edge))
                weights.append(weight)
    return _as_array(edges), _as_array(choices), np.array(weights)


@kernel()
def _as_array(rows: list[tuple[int, int, int, int]]) -> Ints:
    array = np.empty((len(rows), 4), np.int64)
    for index, row in enumerate(rows):
        array[index, 0], array[index, 1], array[index, 2], array[index, 3] = row
    return array


@kernel()
def _next_action(hand: Record, totals: Ints, row: int, real: Record) -> int:
    """The action of `hand` that follows its replay `real`, or `_NONE` if that has caught up."""
    street = real.street
    if hand.checked_first[street] and not real.checked_first[street]:
        return CALL
    if real.raises[street] < hand.raises[street]:
        return int(totals[row, street, real.raises[street]])
    return CALL if street < hand.street else _NONE


@kernel(inline="always")
def _same_turn(nodes: Ints, node: int, real: Record) -> bool:
    return bool(nodes[node, PLAYER] == real.player and nodes[node, STREET] == real.street)


@kernel(inline="always")
def _stake(nodes: Ints, child: int, stake_before: int) -> int:
    return stake_before if nodes[child, PLAYER] == FOLDED else int(nodes[child, CHIPS])


@kernel(inline="always")
def _in_pots(action: int, stake: int, stack: int) -> float:
    return (min(action, stack) - stake) / (2 * stake) if action > CALL else 0.0


@kernel()
def _forced(nodes: Ints, node: int, stake: int, stack: int, real: Record, rules: Record) -> int:
    """The real action where the abstract game has no decision."""
    largest = raise_range(real, rules)[1]
    return largest if nodes[node, PLAYER] < 0 and stake == stack and largest else CALL


@kernel()
def _real_action(action: int, stake: int, stack: int, real: Record, rules: Record) -> int:
    high, (smallest, largest) = real.spent[1 - real.player], raise_range(real, rules)
    if action == FOLD and real.spent[real.player] < high:
        return FOLD
    if action <= CALL or not largest:
        return CALL
    if action >= stack:
        return largest
    return raise_to(_in_pots(action, stake, stack), high, smallest, largest)


@kernel()
def _translate(
    nodes: Ints, node: int, stack: int, real: Record, rules: Record, action: int, is_hard: bool
) -> tuple[int, int, float]:
    """The children on either side of a real action, and the probability of the lower one."""
    real_stack = min(real.stacks[0], real.stacks[1])
    bet = _in_pots(action, min(max(real.spent[0], real.spent[1]), real_stack), real_stack)
    first, stake = whole(nodes[node, FIRST_CHILD]), nodes[node, CHIPS]
    last = first + nodes[node, CHILDREN] - 1
    below = above = _NONE
    for child in range(first + (nodes[first, ACTION] == FOLD), last + 1):
        size = _in_pots(nodes[child, ACTION], stake, stack)
        below = child if size <= bet else below
        above = child if size >= bet and above == _NONE else above
    if above in (_NONE, below):
        return below, below, 1.0
    if rules.raise_sizes[0] and action > CALL:
        return last, last, 1.0
    low = _in_pots(nodes[below, ACTION], stake, stack)
    high = _in_pots(nodes[above, ACTION], stake, stack)
    if is_hard:
        return below, above, 1.0 * (bet * bet < low * high)
    return below, above, (high - bet) * (1 + low) / ((high - low) * (1 + bet))


@kernel()
def _mix(
    count: int, edges: Ints, chances: Floats, choices: Ints, weights: Floats
) -> tuple[Ints, Floats]:
    """Each row's distinct actions in ascending order, and their probabilities."""
    reach = np.ones(len(edges) + 1)  # its last entry serves the index `_NONE`
    for edge in range(len(edges)):
        reach[edge] = reach[edges[edge, 3]] * (chances[edge] + FLOOR)
    width = np.bincount(choices[:, 0]).max()
    actions, probs = np.full((count, width), CALL), np.zeros((count, width))
    used, totals = np.zeros(count, np.int64), np.zeros(count)
    for index in range(len(choices)):
        row, action, edge = choices[index, 0], choices[index, 1], choices[index, 2]
        mass = weights[index] * reach[choices[index, 3]] * (1.0 if edge < 0 else chances[edge])
        column = 0
        while column < used[row] and actions[row, column] < action:
            column += 1
        if column == used[row] or actions[row, column] != action:
            for moved in range(used[row], column, -1):
                actions[row, moved] = actions[row, moved - 1]
                probs[row, moved] = probs[row, moved - 1]
            actions[row, column], probs[row, column] = action, 0.0
            used[row] += 1
        probs[row, column] += mass
        totals[row] += mass
    for row in range(count):
        for column in range(used[row]):
            probs[row, column] /= totals[row]
    return actions, probs
