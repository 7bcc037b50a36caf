"""CFR on one street, for many *groups* of solves at once.

The solves of a group share a board and a tree, and each has its own *pair* of ranges. All groups'
trees have one shape, but their own amounts of chips. A slot holds a hand, or hands that play alike.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np
import torch
from torch import Tensor

from hunl.game.cards import HOLDS
from hunl.solver.batched import kernels
from hunl.solver.layout import Layout
from hunl.solver.passes import LEARN, REACH_FLOOR, Sweep
from hunl.solver.tree import Tree
from hunl.solver.update_rules import UpdateRule

PAIR_STEP, SLOT_STEP = 16, 32
"""The pairs of a group, and the slots of a range, come in multiples of these."""

Shape: TypeAlias = tuple[tuple[int, int, int, int], ...]
LeafValues: TypeAlias = Callable[[Sequence[Tensor], Sweep], Tensor]
"""From each player's reach[group, leaf, pair, slot] to the sweep's player's values over checking
down, in chips and of the same shape."""


class Betting(NamedTuple):
    """One tree for each group.

    Attributes:
        shape: The trees' nodes, as the kernels take them.
        payoffs: [player, group, row]: what the player wins at a fold, or by winning a showdown.
        scales: [group, node]: `Tables.regret_scale`.
    """

    shape: Shape
    payoffs: Tensor
    scales: Tensor

    @classmethod
    def of(cls, trees: Sequence[Tree], rule: UpdateRule) -> "Betting":
        """Raises ValueError if the trees differ in shape, or the rule does not alternate."""
        if len({shape_of(tree) for tree in trees}) != 1 or not rule.alternating:
            raise ValueError("a batch needs trees of one shape, and alternating updates")
        tables = [Layout([tree], rule.by_stake).tables for tree in trees]
        rows = len(trees[0].states) - len(trees[0].children)
        payoffs = np.stack([(each.stakes + each.folds)[:, :rows] for each in tables], axis=1)
        scales = np.array([each.regret_scale for each in tables])
        shape = tuple(
            (*node, int(row)) for node, row in zip(shape_of(trees[0]), tables[0].rows, strict=True)
        )
        return cls(shape, torch.from_numpy(payoffs), torch.from_numpy(scales))

    def to(self, device: torch.device) -> "Betting":
        return Betting(self.shape, self.payoffs.to(device), self.scales.to(device))

    def count(self, kind: int) -> int:
        return sum(node[0] == kind for node in self.shape)


def shape_of(tree: Tree) -> tuple[tuple[int, int, int], ...]:
    """For each node: who acts or how the street ends, its first child, and how many it has."""
    shape = []
    for node, state in enumerate(tree.states):
        if children := tree.children.get(node):
            shape.append((state.player, min(children.values()), len(children)))
        elif state.folder is not None:
            shape.append((kernels.FOLD.value, 0, 0))
        else:
            shape.append(((kernels.SHOWDOWN if state.is_terminal else kernels.LEAF).value, 0, 0))
    return tuple(shape)


@cache
def hands_that_meet(device: torch.device) -> Tensor:
    """[hand, hand]: 1 where the two share no card."""
    holds = torch.tensor(HOLDS, dtype=torch.float32, device=device)
    return (holds.T @ holds == 0).float()


def solve_street(
    betting: Betting,
    ranges: Tensor,
    meets: Tensor,
    edges: Tensor,
    leaves: LeafValues,
    rule: UpdateRule,
    weights: Sequence[float],
) -> Tensor:
    """[player, group, pair, slot]: the counterfactual values at the root, in chips.

    Args:
        betting: The trees, on the device.
        ranges: [player, group, pair, slot], each of which sums to 1.
        meets: [group, opposing slot, slot]: the chance that the two share no card.
        edges: Like `meets`: the chance that they meet and the slot wins, less that it loses.
        leaves: Values the ends of the street.
        rule: Gives the discounts.
        weights: Each iteration's weight in the mean of the values.
    """
    _, groups, pairs, slots = ranges.shape
    width, block, rows = pairs * slots, PAIR_STEP * SLOT_STEP, betting.payoffs.shape[2]
    leaf_rows, shown = betting.count(kernels.LEAF.value), rows - betting.count(kernels.FOLD.value)
    grid, roots = (width // block, groups), (ranges + REACH_FLOOR).contiguous()
    regrets = ranges.new_zeros(groups, len(betting.shape) - 1, width)
    *reach, ends = ranges.new_empty(3, groups, rows, pairs, slots)
    values, sums = torch.empty_like(roots[0]), torch.zeros_like(roots)

    def descend(player: int) -> None:
        kernels.descend[grid](
            regrets, roots[player], reach[player], width, betting.shape, player, rows, block
        )

    descend(0)
    descend(1)
    for done, weight in enumerate(weights):
        keep = rule.kept(done + 1)
        for player in range(2):
            for matrix, part in ((edges, slice(shown)), (meets, slice(shown, rows))):
                source, target = (each[:, part].flatten(1, 2) for each in (reach[1 - player], ends))
                torch.bmm(source, matrix, out=target)
            sweep = Sweep(LEARN, player, player, weight, *keep, done + 1)
            at_leaves = leaves([each[:, :leaf_rows] for each in reach], sweep).contiguous()
            kernels.ascend[grid](
                *(regrets, values, ends, at_leaves, betting.payoffs[player], betting.scales),
                *(width, *keep, betting.shape, player, rows, leaf_rows, block),
            )
            sums[player].add_(values, alpha=weight / sum(weights))
            descend(player)
    return sums


def averaging_weights(rule: UpdateRule, iterations: int, period: int = 1) -> list[float]:
    """The rule's weight for each iteration. Those of each `period` in a row are made equal."""
    ends = (np.arange(iterations) // period + 1) * period / iterations
    return list(map(float, ends**rule.power * (ends > rule.omitted)))
