"""Sweeps on a GPU. Each pass over a street is one kernel, for all of its trees and boards."""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from triton import cdiv, next_power_of_2

from hunl.game.cards import HANDS, NUM_CARDS
from hunl.runtime.arrays import Floats
from hunl.solver.layout import CHILDREN
from hunl.solver.memory import require_floats
from hunl.solver.passes import BEST_RESPOND, LEARN, Sweep
from hunl.solver.streets import gpu_kernels
from hunl.solver.streets.boards import EMPTY
from hunl.solver.streets.engine import Engine, Probe, RootReach, floats_needed
from hunl.solver.streets.street import Place, Street


class Tiles(NamedTuple):
    """How much one program takes on. No nearby sizes were quicker on an H100."""

    lanes: int = 128
    deals: int = 8
    boards: int = 1
    rows: int = 16
    terms_per_warp: int = 1024


class GpuEngine(Engine):
    """Sweeps over streets that have one batch each, and that run to the end of the game."""

    tiles = Tiles()

    def __init__(
        self, streets: list[Street], track_values: bool, alternating: bool, device: torch.device
    ) -> None:
        self._device = device
        last = streets[-1]
        work = (
            len(last.boards) * (2 * last.batches[0].layout.height + _TABLE_ROWS) * sum(last.widths)
        )
        require_floats(floats_needed(streets, track_values) + work, limit=_free_bytes(device))
        super().__init__(streets, track_values)
        self._root_reach = [self._empty(1, width) for width in streets[0].widths]
        self._tables = [
            _StreetTables(street, before, device)
            for street, before in zip(streets, [None, *streets], strict=False)
        ]
        self._reach = [self._work(street) for street in streets]
        # With alternating updates, a player's reach is not needed while their values are.
        self._values = self._reach if alternating else [self._work(street) for street in streets]

    def sweep(self, sweep: Sweep, root_reach: RootReach, probe: Probe | None = None) -> None:
        players = sweep.players
        with torch.cuda.device(self._device if self._device.type == "cuda" else -1):
            for player in players:
                reach = torch.from_numpy(root_reach(sweep, 1 - player))
                self._root_reach[1 - player].copy_(reach, non_blocking=True)
                for depth in range(len(self.streets)):
                    self._descend(depth, sweep, 1 - player)
            for player in players:
                for depth in reversed(range(len(self.streets))):
                    self._evaluate(depth, player)
                    self._ascend(depth, sweep, player, probe)

    def root_values(self, player: int) -> Floats:
        return self.read(
            self._values[0][player][int(self.streets[0].batches[0].layout.tables.rows[0])]
        )

    def lock(self, place: Place, player: int) -> None:
        super().lock(place, player)
        self.write(
            self._tables[place.street].locked, self.streets[place.street].batches[0].locked.T
        )

    def zeros(self, boards: int, rows: int, slots: int) -> Tensor:
        return torch.zeros(rows, boards, slots, dtype=torch.float32, device=self._device).transpose(
            0, 1
        )

    def read(self, part: Any) -> Floats:
        return np.asarray(part.cpu())

    def write(self, part: Any, numbers: Any) -> None:
        part.copy_(torch.tensor(numbers))

    def _empty(self, rows: int, lanes: int) -> Tensor:
        return torch.empty(rows, lanes, dtype=torch.float32, device=self._device)

    def _work(self, street: Street) -> list[Tensor]:
        rows = len(street.batches[0].layout.ends)
        return [self._empty(rows, len(street.boards) * width) for width in street.widths]

    def _descend(self, depth: int, sweep: Sweep, player: int) -> None:
        tables, sums, reach = self._tables[depth], self.sums[depth][0], self._reach[depth][player]
        above = (self._reach[depth - 1] if depth else self._root_reach)[player]
        learning = sweep.mode == LEARN
        gpu_kernels.descend[self._grid(depth, reach)](
            *tables.tree,
            player,
            float(sweep.weight) if learning else 0.0,
            (sums.regrets if learning else sums.strategies)[player],
            sums.strategies[player],
            above,
            tables.origins[player],
            reach,
            reach.shape[1],
            above.shape[1],
            tables.most_actions,
            self.tiles.lanes,
            num_warps=1,
        )

    def _evaluate(self, depth: int, player: int) -> None:
        """Fill the rows of a street's terminal nodes and exits with `player`'s values."""
        street, tables, tiles = self.streets[depth], self._tables[depth], self.tiles
        layout, values = street.batches[0].layout, self._values[depth][player]
        showdowns, order = layout.tables.showdown_rows, tables.orders[player]
        kinds = [(tables.folds[player], tables.fold_terms[player], showdowns, len(layout.ends))]
        if street.complete:
            kinds.append((tables.stakes, tables.showdown_terms[player], 0, showdowns))
        boards = min(tiles.boards, next_power_of_2(len(street.boards)))
        rows = min(tiles.rows, len(street.boards))  # few boards need more programs each
        for payoffs, terms, start, stop in kinds:
            slots = [next_power_of_2(width) for width in street.widths]
            picks = slots[player] * terms.shape[2]
            grid = cdiv(len(street.boards), boards), cdiv(stop - start, rows)
            gpu_kernels.evaluate_terminals[grid](
                payoffs,
                order,
                terms,
                self._reach[depth][1 - player],
                values,
                start,
                stop,
                rows,
                len(street.boards),
                street.widths[1 - player],
                street.widths[player],
                order.shape[1],
                terms.shape[2],
                slots[1 - player],
                slots[player],
                boards,
                num_warps=min(cdiv(max(picks, order.shape[1]), tiles.terms_per_warp), 32),
            )
        if street.complete:
            return
        below, after = self._tables[depth + 1], self._values[depth + 1][player]
        gpu_kernels.collect[self._grid(depth + 1, values)](
            below.tree[-1],
            after,
            below.successors[player],
            below.chances,
            values,
            len(below.successors[player]),
            self.streets[depth + 1].widths[player],
            after.shape[1],
            values.shape[1],
            tiles.deals,
            tiles.lanes,
        )
        if tables.images:
            torch.mean(values[:, tables.images[player]], dim=1, out=values)

    def _ascend(self, depth: int, sweep: Sweep, player: int, probe: Probe | None) -> None:
        street, tables, sums = self.streets[depth], self._tables[depth], self.sums[depth][0]
        values, width = self._values[depth][player], street.widths[player]
        first_board, value_sums = self.recording(depth, 0, sweep, probe)
        recorded_boards, recorded, _ = value_sums[player].shape
        gpu_kernels.ascend[self._grid(depth, values)](
            *tables.tree,
            tables.regret_scale,
            tables.locked,
            player,
            int(sweep.mode == LEARN),
            int(sweep.mode == BEST_RESPOND),
            float(sweep.weight),
            sweep.keep_positive,
            sweep.keep_negative,
            (sums.regrets if sweep.mode == LEARN else sums.strategies)[player],
            values,
            value_sums[player],
            recorded,
            first_board * width,
            recorded_boards * width,
            len(street.boards),
            width,
            values.shape[1],
            tables.most_actions,
            self.tiles.lanes,
            num_warps=1,
        )

    def _grid(self, depth: int, work: Tensor) -> tuple[int, int]:
        return cdiv(work.shape[1], self.tiles.lanes), len(self.streets[depth].trees)


# What the tables of a street and their making take, counted in rows of floats.
_TABLE_ROWS = 64


class _StreetTables:
    """A street's layout, boards and hands, on the device and indexed by lane."""

    def __init__(self, street: Street, before: Street | None, device: torch.device) -> None:
        def send(array: Any, dtype: torch.dtype = torch.int64) -> Tensor:
            return torch.tensor(array, device=device).to(dtype).contiguous()

        layout, _, locked = street.batches[0]
        tables, boards = layout.tables, street.boards
        indices = layout.first_decisions, tables.decisions, tables.edges, tables.rows
        self.tree = [send(each.astype(np.int64)) for each in indices]
        self.most_actions = next_power_of_2(int(tables.decisions[:, CHILDREN].max(initial=4)))
        self.regret_scale, self.stakes, self.folds, self.chances = (
            send(each, torch.float32)
            for each in (tables.regret_scale, tables.stakes, tables.folds, boards.chances)
        )
        self.locked = send(locked.T, torch.int8)
        self.origins, self.successors, self.images = [], [], []
        parents = send(boards.parents)[:, None]
        deals = send(np.arange(len(boards)) - boards.parents.searchsorted(boards.parents))[:, None]
        for player, holdings in enumerate(street.holdings):
            width_above = (before or street).widths[player]
            held = send(holdings.strengths < EMPTY, torch.bool)
            lanes = torch.arange(held.numel(), device=device, dtype=torch.int32).view(held.shape)
            origins = parents * width_above + send(holdings.origins.view(np.int16))
            self.origins.append(torch.where(held, origins, -1).int())
            shape = int(deals.max()) + 1, (int(boards.parents[-1]) + 1) * width_above
            successors = torch.full(shape, -1, dtype=torch.int32, device=device)
            successors[deals.expand_as(held)[held], origins[held]] = lanes[held]
            self.successors.append(successors)
            if not street.complete and len(boards.renamings) > 1:
                images = send(boards.images(holdings)) + lanes[:, :1, None]
                self.images.append(images.transpose(0, 1).reshape(len(boards.renamings), -1))
        hands = [(send(each.strengths), send(HANDS)[send(each.hands)]) for each in street.holdings]
        self.orders, self.showdown_terms, self.fold_terms = zip(
            *(_terms(*hands[player], *hands[1 - player]) for player in range(2)), strict=True
        )


def _terms(
    strengths: Tensor, cards: Tensor, opposing_strengths: Tensor, opposing_cards: Tensor
) -> tuple[Tensor, Tensor, Tensor]:
    """The `order` of `evaluate_terminals`, and its `terms` for showdowns and for folds.

    The order lists the opposing hands three times: those that hold each card, card by card, and
    then all of them. Each such section is sorted by strength. So the reach of the weaker or
    stronger hands in a section is the difference of two cumulative sums. A hand's value takes that
    of the last section, less those of its own two cards. The order begins with no hand, whose sum
    is 0.

    The arguments are indexed as [board, slot], and the cards have a last axis of 2.
    """
    span, width = 2 * int(EMPTY) + 1, opposing_strengths.shape[1]

    def starts(cards: Tensor) -> Tensor:
        """[board, section, slot]: the lowest key in each of a hand's three sections."""
        everyone = torch.full_like(cards[..., :1], NUM_CARDS)
        return torch.cat([everyone, cards], dim=2).transpose(1, 2) * span

    keys = starts(opposing_cards) + opposing_strengths[:, None] + int(EMPTY)
    beyond = (NUM_CARDS + 1) * span
    keys = torch.where(opposing_strengths[:, None] < int(EMPTY), keys, beyond)
    keys, listed = keys.flatten(1).sort(dim=1, stable=True)
    order = torch.where(keys < beyond, listed % width, -1)
    order = torch.nn.functional.pad(
        order, (1, next_power_of_2(3 * width + 1) - 3 * width - 1), value=-1
    )

    def before(key: Tensor) -> Tensor:
        return torch.searchsorted(keys, key.flatten(1).contiguous(), out_int32=True).view(key.shape)

    lowest = starts(cards)
    own = lowest + strengths[:, None] + int(EMPTY)
    start, weaker, tied, end = map(before, (lowest, own, own + 1, lowest + span))
    showdown = [weaker[:, 0], start[:, 0], tied[:, 0], end[:, 0]]
    fold = [end[:, 0], start[:, 0]]
    for card in (1, 2):
        showdown += [start[:, card], weaker[:, card], end[:, card], tied[:, card]]
        fold += [start[:, card], end[:, card]]
    # The very same hand is in the sections of both cards, so a fold adds it back once.
    places = torch.zeros(len(keys), NUM_CARDS**2 + 1, dtype=torch.int32, device=keys.device)
    names = (opposing_cards[..., 0] * NUM_CARDS + opposing_cards[..., 1]).gather(1, listed % width)
    names = torch.where(keys // span == NUM_CARDS, names, NUM_CARDS**2)
    places.scatter_(
        1, names, torch.arange(1, 3 * width + 1, device=keys.device).int().expand_as(names)
    )
    same = places.gather(1, cards[..., 0] * NUM_CARDS + cards[..., 1])
    fold += [same, (same - 1).clamp(min=0)]
    showdown += [torch.zeros_like(same)] * 4  # a tile's sizes are powers of 2
    held = strengths[..., None] < int(EMPTY)
    first, second = ((torch.stack(terms, dim=2) * held).short() for terms in (showdown, fold))
    return order.short(), first, second


def _free_bytes(device: torch.device) -> float:
    """What the device has free, with what torch holds but does not use."""
    spare = torch.cuda.memory_reserved(device) - torch.cuda.memory_allocated(device)
    return torch.cuda.mem_get_info(device)[0] + spare
