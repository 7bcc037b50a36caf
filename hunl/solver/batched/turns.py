"""Many turns at once, with the river on buckets.

As in `many_turns`, all hands of a *kind* play alike on the turn. But here the river
counts card removal between its buckets, which a GPU's matrix units do at little cost.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import one_hot

from hunl.game.cards import NUM_CARDS, NUM_HANDS, live_hands
from hunl.runtime.graphs import quick_products
from hunl.solver.batched import kernels
from hunl.solver.batched.street import (
    PAIR_STEP,
    SLOT_STEP,
    Betting,
    averaging_weights,
    hands_that_meet,
    solve_street,
)
from hunl.solver.leaves.buckets import PER_RIVER, bucket_map
from hunl.solver.passes import Sweep
from hunl.solver.tree import Tree
from hunl.solver.update_rules import FASTEST

BUCKETS = 32
# The rivers' regrets are most of the traffic to memory, and 16 bits lose no accuracy in the values.
_REGRETS = torch.bfloat16
_LAUNCH = {"num_warps": 2, "maxnreg": 168}  # the quickest of six on an H100


class Turns(NamedTuple):
    """What a batch needs from the CPU. Kinds and rivers are padded to those of the largest board.

    Attributes:
        turn: Each group's betting on the turn.
        rivers: That after each leaf. A last row of payoffs holds the leaf's stake.
        stakes: [group]: the stake at the root.
        kinds: [group, hand]: the hand's kind, or -1 if the board blocks it.
        cards: [group, river]: how many cards the river stands for.
        by_kind: [3, group, kind, river]: the kind's bucket, its rank, and `BucketMap.cards_left`.
    """

    turn: Betting
    rivers: list[Betting]
    stakes: Tensor
    kinds: Tensor
    cards: Tensor
    by_kind: Tensor

    @classmethod
    def of(cls, trees: Sequence[Tree]) -> "Turns":
        """Each tree is a group's, from a turn on. Raises ValueError if their shapes differ."""
        turn, rivers = Betting.of(trees, FASTEST), []
        for after_leaf in zip(*(tree.next_street for tree in trees), strict=True):
            river = Betting.of(after_leaf, FASTEST)
            stakes = torch.tensor([[[tree.root.stake] for tree in after_leaf]] * 2)
            rivers.append(river._replace(payoffs=torch.cat([river.payoffs, stakes], dim=2)))
        boards = [tree.root.board for tree in trees]
        hands = [np.flatnonzero(live_hands(board)) for board in boards]
        maps = [bucket_map(*each, BUCKETS) for each in zip(boards, hands, strict=True)]
        most_kinds, most_rivers = np.max([mapping.slots.shape for mapping, _ in maps], axis=0)
        most_kinds += -most_kinds % SLOT_STEP
        kinds, cards = np.full((len(trees), NUM_HANDS), -1), np.zeros((len(trees), most_rivers))
        by_kind = np.zeros((3, len(trees), most_kinds, most_rivers), dtype=np.int16)
        for group, (mapping, river_of) in enumerate(maps):
            count, width = mapping.slots.shape
            kinds[group, hands[group]] = mapping.kinds
            cards[group, :width] = np.bincount(np.delete(river_of, boards[group]))
            tables = mapping.slots // mapping.width, mapping.ranks, mapping.cards_left
            by_kind[:, group, :count, :width] = tables
        stakes = torch.tensor([tree.root.stake for tree in trees])
        return cls(turn, rivers, stakes, *map(torch.from_numpy, (kinds, cards, by_kind)))


@quick_products()
def values_over_check_down(turns: Turns, ranges: Tensor, iterations: int) -> Tensor:
    """[player, group, pair, hand]: counterfactual values at the root, less those of checking down.

    They are in stakes, against the opponent's range, and averaged over the iterations.

    Args:
        turns: The groups' boards and betting.
        ranges: [player, group, pair, hand], on the device that is to solve. Each sums to 1. The
            pairs are a multiple of `PAIR_STEP`.
        iterations: Of CFR, with the rule `FASTEST`.
    """
    device = ranges.device
    if ranges.shape[1] != len(turns.kinds) or ranges.shape[2] % PAIR_STEP:
        raise ValueError(f"each group needs a multiple of {PAIR_STEP} pairs of ranges")
    kinds = torch.arange(turns.by_kind.shape[2], device=device)
    members = (turns.kinds.to(device)[:, :, None] == kinds).float()  # [group, hand, kind]
    spread = members / members.sum(dim=1, keepdim=True).clamp(min=1)
    meets = spread.mT @ (hands_that_meet(device) @ spread)
    rivers, roots = _Rivers(turns, members.sum(dim=1), meets, ranges.shape[2]), ranges @ members
    weights = averaging_weights(FASTEST, iterations)
    values = solve_street(
        turns.turn.to(device), roots, meets, rivers.check_down, rivers.play, FASTEST, weights
    )
    values = values / turns.stakes.to(device)[:, None, None] - roots.flip(0) @ rivers.check_down
    # Hands of one kind block different parts of the opponent's range, which scales their values.
    unblocked = ranges.flip(0) @ hands_that_meet(device)
    return values / (unblocked @ spread).clamp(min=1e-6) @ members.mT * unblocked


class _Rivers:
    """The rivers' betting after each leaf, from `sizes[group, kind]` and the kinds' `meets`.

    Attributes:
        check_down: The `edges` of `solve_street`.
    """

    def __init__(self, turns: Turns, sizes: Tensor, meets: Tensor, pairs: int) -> None:
        buckets, ranks, left = turns.by_kind.to(meets.device).float()
        cards = turns.cards.to(meets.device).float()
        in_bucket = one_hot(buckets.long(), BUCKETS)  # [group, kind, river, bucket]
        into = in_bucket * (left / cards.clamp(min=1)[:, None])[..., None]
        self._into, self._meets = into.flatten(2), meets
        self._out_of = (in_bucket * (left * PER_RIVER)[..., None]).flatten(2).mT
        self.check_down, by_river = torch.zeros_like(meets), []
        for river, count in enumerate(cards.T):
            rank, own = ranks[:, :, river], left[:, :, river]
            edges = meets * (rank[:, :, None] - rank[:, None]).sign()
            unheld = own[:, :, None] + own[:, None] - count[:, None, None]
            self.check_down += edges * unheld / (NUM_CARDS - 8)
            spread = into[:, :, river] * sizes[..., None]
            spread /= spread.sum(dim=1, keepdim=True).clamp(min=1e-6)
            by_river.append(torch.stack([spread.mT @ each @ spread for each in (meets, edges)]))
        self._matrices = torch.stack(by_river, dim=2)  # [2, group, river, bucket, bucket]
        self._betting = [river.to(meets.device) for river in turns.rivers]
        self._regrets = [
            meets.new_zeros(*cards.shape, len(river.shape) - 1, pairs, BUCKETS, dtype=_REGRETS)
            for river in turns.rivers
        ]

    def play(self, reach: Sequence[Tensor], sweep: Sweep) -> Tensor:
        """Learn on every river. It is a `LeafValues`."""
        player, rivers = sweep.first_player, self._matrices.shape[2]
        groups, leaves, pairs, _ = reach[0].shape
        opposing = reach[1 - player].flatten(1, 2)
        roots = opposing @ self._into
        for leaf, (betting, regrets) in enumerate(zip(self._betting, self._regrets, strict=True)):
            kernels.play_rivers[pairs // PAIR_STEP, groups * rivers](
                *(regrets, roots, *self._matrices, betting.payoffs[player], betting.scales),
                *(rivers, leaves, leaf, pairs, sweep.keep_positive, sweep.keep_negative),
                *(betting.shape, player, betting.payoffs.shape[2] - 1, PAIR_STEP, BUCKETS),
                **_LAUNCH,
            )
        unblocked = (opposing @ self._meets).div_(opposing.sum(dim=2, keepdim=True))
        return unblocked.mul_(roots @ self._out_of).view(reach[0].shape)
