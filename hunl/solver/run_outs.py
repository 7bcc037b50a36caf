"""Folds, all-ins and check-downs before the last street, exact over every run-out.

`hunl.game.equity` writes the hand-against-hand matrix as a sum of small tables over types of
hands. Those also count pairs of hands that share a card, so one more table for each card takes
them out again. Here the tables multiply eight ranges at once.
"""

from typing import NamedTuple

import numpy as np

from hunl.game.arrays import Floats, Ints
from hunl.game.cards import HANDS, NUM_CARDS
from hunl.game.equity import equity_on
from hunl.solver.layout import Tables
from hunl.solver.showdown import Scratch, opposing_mass
from hunl.solver.simd import (
    LANES,
    aligned_zeros,
    from_lanes,
    get,
    inlined,
    load,
    put,
    splat,
    to_lanes,
    vector_kernel,
)

_STRIP = 8  # rows that are multiplied together


class _Matrix(NamedTuple):
    """All the tables, along the diagonal of one matrix over types."""

    types: Ints  # [slot, table]: the types that the hand counts for
    spans: Ints  # [strip, 2]: the columns from and to which it has entries
    entries: Floats  # [column of a strip, row in the strip], strip after strip
    reach: Floats  # scratch: [type, lane]
    edges: Floats  # scratch: [type, lane]


class RunOuts:
    """Settles the rows of an earlier street. `hands` is the hand in each slot."""

    def __init__(self, board: tuple[int, ...], board_size: int, hands: Ints, slots: int) -> None:
        self.hands = hands
        self._cards = HANDS[hands].astype(np.uint8)
        self._matrix = _matrix(board, board_size, hands)
        self._scratch = Scratch.of(slots)

    def settle(self, tables: Tables, player: int, work: Floats) -> None:
        _settle(tables, player, self._cards, self._matrix, work, self._scratch)


def _matrix(board: tuple[int, ...], board_size: int, hands: Ints) -> _Matrix:
    equity = equity_on(board, board_size)
    parts = [(types[hands], table) for types, table in equity.parts]
    types, spans, entries, size = [], [], [], 0
    for own_types, blocks in [*(_trimmed(*part) for part in parts), _shared(parts, hands)]:
        count, width = len(blocks), blocks.shape[1]
        strips = blocks.reshape(count * width // _STRIP, _STRIP, width).transpose(0, 2, 1)
        lengths = (strips.any(axis=2) * np.arange(1, width + 1)).max(axis=1)
        starts = size + width * np.arange(count).repeat(width // _STRIP)
        types.append(size + own_types)
        spans.append(np.column_stack([starts, starts + lengths]))
        entries.append(strips[np.arange(width) < lengths[:, None]])
        size += count * width
    return _Matrix(
        np.column_stack(types).astype(np.uint16, order="C"),
        np.concatenate(spans).astype(np.uint16),
        (np.concatenate(entries) / equity.run_outs).astype(np.float32),
        aligned_zeros(size, LANES),
        aligned_zeros(size, LANES),
    )


def _trimmed(types: Ints, table: Floats) -> tuple[Ints, Floats]:
    """The table over the types that occur. The fullest come first, so most rows end early."""
    present, types = np.unique(types, return_inverse=True)
    table = table[present][:, present]
    order = np.argsort(-np.count_nonzero(table, axis=1), kind="stable")
    return np.argsort(order)[types], np.pad(table[order][:, order], (0, -len(order) % _STRIP))[None]


def _shared(parts: list[tuple[Ints, Floats]], hands: Ints) -> tuple[Ints, Floats]:
    """For each card, minus the tables' sum over the kinds of hands that hold it."""
    kinds = np.zeros(len(hands), dtype=np.int64)
    for types, table in parts:
        kinds = kinds * len(table) + types
    _, first, numbers = np.unique(
        (HANDS[hands] * (kinds.max() + 1) + kinds[:, None]).ravel(), True, True
    )
    cards = HANDS[hands].ravel()[first]
    places = np.arange(len(cards)) - cards.searchsorted(cards)
    width = (places.max() // _STRIP + 1) * _STRIP
    examples = np.full((NUM_CARDS, width), -1)
    examples[cards, places] = first // 2
    blocks = np.zeros((NUM_CARDS, width, width), dtype=np.float32)
    for types, table in parts:
        blocks -= table.take(types[examples][:, :, None] * len(table) + types[examples][:, None])
    blocks *= (examples[:, :, None] >= 0) & (examples[:, None] >= 0)
    return (cards * width + places)[numbers].reshape(-1, 2), blocks


@vector_kernel
def _settle(
    tables: Tables, player: int, cards: Ints, matrix: _Matrix, work: Floats, scratch: Scratch
) -> None:
    """Turn work[row, slot] from the opponent's reach into `player`'s values."""
    reach, values, by_card = scratch
    for first in range(0, len(work), LANES):
        to_lanes(work, first, reach)
        opposing_mass(cards, reach, values, by_card, load(tables.folds, player, first))
        if first < tables.showdowns:
            _multiply(matrix, reach)
            stake = load(tables.stakes, 0, first)
            for slot in range(len(cards)):
                edge = splat(0)
                for table in range(matrix.types.shape[1]):
                    edge += get(matrix.edges, matrix.types[slot, table])
                put(values, slot, get(values, slot) + edge * stake)
        from_lanes(values, work, first)


@inlined
def _multiply(matrix: _Matrix, by_slot: Floats) -> None:
    """matrix.edges = the matrix × the reach summed by type."""
    types, spans, entries, reach, edges = matrix
    zero = splat(0)
    for row in range(len(reach)):
        put(reach, row, zero)
    for slot in range(len(types)):
        weight = get(by_slot, slot)
        for table in range(types.shape[1]):
            row = types[slot, table]
            put(reach, row, get(reach, row) + weight)
    at = np.uint64(0)
    for strip in range(len(spans)):
        a = b = c = d = e = f = g = h = zero  # eight sums in registers keep the adders busy
        for column in range(int(spans[strip, 0]), int(spans[strip, 1])):
            weight, factors = get(reach, column), entries[at]
            a += weight * splat(factors[0])
            b += weight * splat(factors[1])
            c += weight * splat(factors[2])
            d += weight * splat(factors[3])
            e += weight * splat(factors[4])
            f += weight * splat(factors[5])
            g += weight * splat(factors[6])
            h += weight * splat(factors[7])
            at += np.uint64(1)
        for row, total in enumerate((a, b, c, d, e, f, g, h)):
            put(edges, _STRIP * strip + row, total)
