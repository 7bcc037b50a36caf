"""Situations that a GPU solves in batches, straight into the rows of a fit.

Workers draw the ranges and describe the boards, while the GPU solves the batch before.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from itertools import cycle, groupby, islice
from typing import Any, NamedTuple

import loky
import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad
from torch.utils.data import DataLoader, Dataset

from hunl.agents.zoo.belief_search.subgames import RULES
from hunl.game.cards import NUM_HANDS
from hunl.game.cards.equity import equity_on
from hunl.game.seeds import keyed_rng
from hunl.runtime.devices import torch_device
from hunl.runtime.graphs import quick_products
from hunl.runtime.workers.processes import open_pool, with_progress
from hunl.solver import Tree
from hunl.solver.batched.street import (
    SLOT_STEP,
    Betting,
    averaging_weights,
    hands_that_meet,
    solve_street,
)
from hunl.solver.batched.turns import Turns, values_over_check_down
from hunl.solver.passes import Sweep
from hunl.train.valuenet.data import DataSet, situations_of
from hunl.train.valuenet.rows import Rows, joined, unsolved_rows
from hunl.train.valuenet.situations import STACK, Situation, board_and_stake
from hunl.train.valuenet.targets import average_over_flops, tree_of
from hunl.valuenet.network import AUX, FLOP, TURN, ValueNetwork
from hunl.valuenet.next_street import TURN_GROUPS, Boards, turn_groups
from hunl.valuenet.on_gpu import GpuFlops
from hunl.valuenet.torch_network import TorchNetwork

ITERATIONS = {TURN: 160, FLOP: 60}
_GROUPS_AT_ONCE = {TURN: 128, FLOP: 32}
_DRAWN_AT_ONCE = 512  # situations, by one worker
_PREFLOP_GROUP = 128  # situations that share a sample of flops
_MOST_LOADERS = 12  # each holds two batches in memory
_FLOP_RULE = RULES[FLOP]

Group = list[Situation]
_Source = tuple[DataSet, Group | int]  # a group, or the number from which a worker will draw it


class FlopBatch(NamedTuple):
    """What a batch of flops needs from the CPU.

    Attributes:
        betting: Each group's.
        stakes: [group]: the stake at the root.
        edges: [group, opposing hand, hand]: as `solve_street` takes them.
        turns: The groups of turn cards, each with an axis for the flops.
    """

    betting: Betting
    stakes: Tensor
    edges: Tensor
    turns: list[Boards]

    @classmethod
    def of(cls, trees: Sequence[Tree], turn_network: ValueNetwork) -> "FlopBatch":
        edges, turns = torch.empty(len(trees), NUM_HANDS, NUM_HANDS), []
        for matrix, tree in zip(edges, trees, strict=True):
            matrix.copy_(torch.from_numpy(equity_on(tree.root.board).matrix()))
            turns.append(turn_groups(turn_network, tree.root.board, TURN_GROUPS, _halved))
        stacked = [
            Boards(torch.stack(features), torch.tensor(np.array(uniform)), torch.tensor(chances[0]))
            for features, uniform, chances in (zip(*each) for each in zip(*turns))  # noqa: B905
        ]
        stakes = torch.tensor([tree.root.stake for tree in trees])
        return cls(Betting.of(trees, _FLOP_RULE), stakes, edges.neg_(), stacked)


def _halved(features: np.ndarray) -> Tensor:
    return torch.from_numpy(features).half()


@quick_products()
def solve_flops(flops: FlopBatch, ranges: Tensor, network: TorchNetwork, iterations: int) -> Tensor:
    """As `values_over_check_down` for turns, with the turn's `network` at the leaves."""
    device, extra = ranges.device, (0, -NUM_HANDS % SLOT_STEP)
    betting, edges = flops.betting.to(device), pad(flops.edges.to(device), 2 * extra)
    live, ranges, latest = edges.any(dim=1, keepdim=True), pad(ranges, extra), list[Tensor]()
    meets = pad(hands_that_meet(device), 2 * extra) * live * live.mT
    turns = [Boards(*(each.to(device).float() for each in boards)) for boards in flops.turns]

    def leaves(reach: Sequence[Tensor], sweep: Sweep) -> Tensor:
        """One call of the network serves both players, as in `once_per_iteration`."""
        player, shape = sweep.first_player, reach[0].shape
        stakes = betting.payoffs[0, :, : shape[1]].repeat_interleave(shape[2], dim=1)
        if player == 0:
            both = torch.stack([(each.flatten(1, 2) * live)[..., :NUM_HANDS] for each in reach])
            both /= both.sum(dim=-1, keepdim=True)
            boards = turns[sweep.iteration % len(turns)]
            latest[:] = pad(
                boards.value_over_check_down(network, both, stakes / STACK, torch), extra
            )
        mass = reach[1 - player].flatten(1, 2) @ live.mT.float()
        return (latest[player] * (mass * stakes[..., None])).view(shape)

    weights = averaging_weights(_FLOP_RULE, iterations, period=len(turns))
    values = solve_street(betting, ranges, meets, edges, leaves, _FLOP_RULE, weights)
    values = values / flops.stakes.to(device)[:, None, None] - ranges.flip(0) @ edges
    return values[..., :NUM_HANDS]


def solved_rows(
    parts: Sequence[tuple[DataSet, int]],
    network: ValueNetwork,
    device: str,
    workers: int | None = None,
    cluster: str | None = None,
) -> Rows:
    """At least so many situations of each data set, solved on `device`, and kept there.

    Args:
        parts: Data sets of one street, each with a count. On the turn and the flop, the size of
            their groups is a multiple of `PAIR_STEP`.
        network: Has the architecture that the rows are for.
        device: The GPU.
        workers: The processes that play and prepare. By default, one for each core.
        cluster: A Dask scheduler, whose workers play the self-play instead.
    """
    where, (first, _), groups = torch_device(device), parts[0], list[_Source]()
    for data, count in parts:
        if data.source == "reached" or data.street == AUX:
            groups += [(data, group) for group in drawn_groups(data, count, workers, cluster)]
        else:
            groups += [(data, index) for index in range(math.ceil(count / data.group_size))]
    if first.next_network is None:
        solve: Any = values_over_check_down
    elif first.street == FLOP:
        precision = torch.bfloat16 if where.type == "cuda" else torch.float32
        solve = partial(solve_flops, network=TorchNetwork(first.next_network, where, precision))
    else:
        return _preflop_rows(groups, GpuFlops(first.next_network, where), network).to(where)
    batches, found = Batches(groups, network), []
    processes = 0 if workers == 1 else min(workers or loky.cpu_count(), _MOST_LOADERS)
    loader = DataLoader(batches, None, num_workers=processes, collate_fn=_as_it_is)
    for spots, ranges, rows, kept in with_progress(loader, len(batches), "solving"):
        values = solve(spots, ranges.to(where), iterations=ITERATIONS[first.street])
        targets = values.take_along_dim(kept.to(where)[None, :, None], dim=3)
        found.append(rows.to(where)._replace(targets=targets.permute(1, 2, 0, 3).flatten(0, 1)))
    return joined(found)


def drawn_groups(
    data: DataSet, count: int, workers: int | None, cluster: str | None
) -> list[Group]:
    """At least `count` of the data set's situations, unsolved, in groups."""
    size = _PREFLOP_GROUP if data.street == AUX else data.group_size
    sizes = [min(count - done, _DRAWN_AT_ONCE) for done in range(0, count, _DRAWN_AT_ONCE)]
    with open_pool(workers, cluster) as pool:
        drawn = pool.starmap(_draw, ((data, size, *task) for task in enumerate(sizes)))
        return [group for some in with_progress(drawn, len(sizes), data.name) for group in some]


def _draw(data: DataSet, size: int, index: int, count: int) -> list[Group]:
    situations = situations_of(data, keyed_rng(data.seed, data.name, index))
    small = (each._replace(ranges=each.ranges.astype(np.float32)) for each in situations)
    if data.street == AUX:
        return [list(islice(small, min(size, count - done))) for done in range(0, count, size)]
    alike = groupby(small, lambda each: (each.board, each.stake))
    return [list(islice(cycle(group), size)) for _, group in islice(alike, math.ceil(count / size))]


def _preflop_rows(groups: list[_Source], flops: GpuFlops, network: ValueNetwork) -> Rows:
    """Each group's targets are means over one sample of flops."""
    found = []
    for number, (data, group) in enumerate(groups):
        assert isinstance(group, list)
        rng = keyed_rng(data.seed, "flops", number)
        targets = np.array([each[1] for each in average_over_flops(group, flops, rng, False)])
        found.append(unsolved_rows(network, group, rng)[0]._replace(targets=torch.tensor(targets)))
    return joined(found)


_Batch = tuple[Turns | FlopBatch, Tensor, Rows, Tensor]


def _as_it_is(batch: Any) -> Any:
    return batch


class Batches(Dataset[_Batch]):
    """The groups in batches, each with trees of one shape and with boards of about one size."""

    def __init__(self, groups: Sequence[_Source], network: ValueNetwork) -> None:
        self._network, alike = network, defaultdict(list)
        for data, group in groups:
            if isinstance(group, int):
                board, stake = board_and_stake(data.street, keyed_rng(data.seed, data.name, group))
            else:
                board, stake, _ = group[0]
            pot_bets = sum(stake * 3**bets < STACK for bets in range(1, 10))
            suits = [card % 4 for card in board]
            flush_suits = sum(suits.count(suit) > 1 for suit in range(4)) * (data.street == TURN)
            alike[pot_bets, flush_suits, data.group_size].append((data, group))
        size = _GROUPS_AT_ONCE[groups[0][0].street]
        self._batches = [
            some[first : first + size]
            for some in alike.values()
            for first in range(0, len(some), size)
        ]
        # Batches that are slow to prepare and quick to solve must not all come together.
        keyed_rng("batches").shuffle(self._batches)

    def __len__(self) -> int:
        return len(self._batches)

    def __getitem__(self, number: int) -> _Batch:
        groups = [_situations(*source) for source in self._batches[number]]
        data, trees = self._batches[number][0][0], [tree_of(group[0]) for group in groups]
        spots = (
            Turns.of(trees) if data.next_network is None else FlopBatch.of(trees, data.next_network)
        )
        ranges = np.array([[each.ranges for each in group] for group in groups], dtype=np.float32)
        rng = keyed_rng(data.seed, "hands", number)
        rows, kept = zip(*(unsolved_rows(self._network, each, rng) for each in groups), strict=True)
        by_player = torch.from_numpy(ranges).movedim(2, 0)
        return spots, by_player, joined(rows), torch.from_numpy(np.array(kept))


def _situations(data: DataSet, group: Group | int) -> Group:
    if isinstance(group, list):
        return group
    stream = situations_of(data, keyed_rng(data.seed, data.name, group))
    return list(islice(stream, data.group_size))
