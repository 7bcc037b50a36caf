"""The values of folds, all-ins and check-downs before the last street, exact over all run-outs.

A showdown's values are the hand-against-hand equity matrix times the opponent's range.
`cards.equity` writes that large matrix as a sum of small tables, each indexed by a type of
hand. The tables also count pairs of hands that share a card, so one more table for each card
subtracts those pairs. This module multiplies all the tables by a vector of ranges at once.
"""

from typing import NamedTuple

import numpy as np

from hunl.game.cards import HANDS, NUM_CARDS
from hunl.game.cards.equity import equity_on
from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.kernels.simd import (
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
from hunl.solver.layout import Tables
from hunl.solver.showdown import Scratch, opposing_mass

_STRIP = 8  # the matrix is multiplied in strips of this many rows


class _Matrix(NamedTuple):
    """All the tables, as the blocks of one block-diagonal matrix over hand types."""

    types: Ints  # [slot, table]: the hand's type in each table, as a row of the matrix
    spans: Ints  # [strip, 2]: the start and stop of the columns in which the strip has entries
    entries: Floats  # [column of a strip, row in the strip], strip after strip
    reach: Floats  # [type, lane]: scratch for the opponent's reach, summed by type
    edges: Floats  # [type, lane]: scratch for the product, the reach beaten less the reach lost to


class RunOuts:
    """Values terminal nodes while cards are still to come. `hands` is the hand in each slot."""

    def __init__(self, board: tuple[int, ...], board_size: int, hands: Ints, slots: int) -> None:
        self.hands = hands
        self._cards = HANDS[hands].astype(np.uint8)
        self._matrix = _matrix(board, board_size, hands)
        self._scratch = Scratch.of(slots)

    def evaluate_terminals(self, tables: Tables, player: int, work: Floats) -> None:
        _evaluate_terminals(tables, player, self._cards, self._matrix, work, self._scratch)


def _matrix(board: tuple[int, ...], board_size: int, hands: Ints) -> _Matrix:
    equity = equity_on(board, board_size)
    parts = [(types[hands], table) for types, table in equity.parts]
    types, spans, entries, size = [], [], [], 0
    for own_types, blocks in [
        *(_trimmed(*part) for part in parts),
        _card_removal_tables(parts, hands),
    ]:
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
    """The types and the table, renumbered to keep only the types that occur.

    Types with the most nonzero entries come first, so that most rows end in zeros to be skipped.
    """
    present, types = np.unique(types, return_inverse=True)
    table = table[present][:, present]
    order = np.argsort(-np.count_nonzero(table, axis=1), kind="stable")
    return np.argsort(order)[types], np.pad(table[order][:, order], (0, -len(order) % _STRIP))[None]


def _card_removal_tables(parts: list[tuple[Ints, Floats]], hands: Ints) -> tuple[Ints, Floats]:
    """One table for each card, which cancels what `parts` count for pairs of hands that hold it.

    Hands with the same type in every part are of one kind. A card's table has a row for each kind
    of hand that holds the card. Returns each hand's two rows, and the tables as [card, row, row].
    """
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
def _evaluate_terminals(
    tables: Tables, player: int, cards: Ints, matrix: _Matrix, work: Floats, scratch: Scratch
) -> None:
    """Replace the opponent's reach in `work[row, slot]` with `player`'s counterfactual values."""
    reach, values, by_card = scratch
    for first in range(0, len(work), LANES):
        to_lanes(work, first, reach)
        opposing_mass(cards, reach, values, by_card, load(tables.folds, player, first))
        if first < tables.showdown_rows:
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
    """Sum the reach `by_slot` by type, and set `matrix.edges` to the matrix times those sums."""
    types, spans, entries, reach, edges = matrix
    zero = splat(0)
    for row in range(len(reach)):
        put(reach, row, zero)
    for slot in range(len(types)):
        weight = get(by_slot, slot)
        for table in range(types.shape[1]):
            row = types[slot, table]
            put(reach, row, get(reach, row) + weight)
    entry = np.uint64(0)
    for strip in range(len(spans)):
        # One sum for each row of the strip. As separate variables they stay in registers.
        a = b = c = d = e = f = g = h = zero
        for column in range(int(spans[strip, 0]), int(spans[strip, 1])):
            weight, factors = get(reach, column), entries[entry]
            a += weight * splat(factors[0])
            b += weight * splat(factors[1])
            c += weight * splat(factors[2])
            d += weight * splat(factors[3])
            e += weight * splat(factors[4])
            f += weight * splat(factors[5])
            g += weight * splat(factors[6])
            h += weight * splat(factors[7])
            entry += np.uint64(1)
        for row, total in enumerate((a, b, c, d, e, f, g, h)):
            put(edges, _STRIP * strip + row, total)
