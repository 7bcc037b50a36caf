"""Exact equity of every hand against a range, on every street.

Dealing every run-out would be slow, so run-outs that give the same showdowns are counted together:

1. Flushes aside, a showdown depends on ranks alone. A hand has one of 91 pairs of ranks, so one
   91 × 91 table holds the wins minus losses of every hand against every other.
2. Each suit that can make a flush adds a table of corrections. In that table two cards are of the
   same type if they have the same rank, and both or neither have that suit.
3. These tables also count pairs of hands that share a card, and so cannot meet. Their part is
   subtracted at the end.
"""

import math
from functools import cache, lru_cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from hunl.game.cards import HANDS, HOLDS, NUM_CARDS, NUM_HANDS, live_hands
from hunl.game.cards.ranks import NO_RANK, rank_tables
from hunl.runtime.arrays import Floats, Ints, frozen
from hunl.runtime.kernels.jit import kernel

# [card, 51]: the hands that hold each card.
_HANDS_WITH: Ints = frozen(np.nonzero(HOLDS)[1].reshape(NUM_CARDS, NUM_CARDS - 1))
# Inclusion-exclusion leaves a rounding error where the true mass is 0. A mass below this share of
# the range's total is taken as 0.
_ROUNDING_ERROR = 1e-13


class Equity:
    """Showdown results on one board, over all run-outs to `board_size` cards.

    Ranges have the shape [..., 1326]. Hands that the board blocks count for no_cards and get 0.
    """

    def __init__(self, board: tuple[int, ...], board_size: int = 5) -> None:
        due = board_size - len(board)
        self.live = live_hands(board)
        self.run_outs = math.comb(NUM_CARDS - 4 - len(board), due)
        suits = [s for s in range(4) if sum(card & 3 == s for card in board) + due >= 3]
        # Each part is (the type of each hand, a table over types). Suit -1 gives the table by
        # ranks.
        self.parts = [
            (
                _hand_types(suit),
                _table(tuple(sorted(_card_types(suit)[list(board)])), due, suit >= 0),
            )
            for suit in (-1, *suits)
        ]
        # What the tables give the pairs of hands that share each card. Rows are padded from 51 to
        # 64 entries, a whole number of SIMD vectors.
        self._sharing = np.zeros((NUM_CARDS, NUM_CARDS - 1, 64), dtype=np.float32)
        for types, table in self.parts:
            _add_sharing(table, types, _HANDS_WITH, self._sharing)

    def edge(self, ranges: Floats) -> Floats:
        """For each hand: the sum over opposing hands of weight × (P(win) − P(loss))."""
        weights = np.reshape(ranges * self.live, (-1, NUM_HANDS)).astype(np.float64, copy=False)
        edges = np.zeros_like(weights)
        for types, table in self.parts:
            _add_by_type(table, types, weights, edges)
        _remove_sharing(self._sharing, _HANDS_WITH, weights, edges)
        edges *= self.live / self.run_outs
        return edges.reshape(np.shape(ranges))

    def mass(self, ranges: Floats) -> Floats:
        """For each hand: the total weight of the opposing hands that share no card with it."""
        return opposing_mass(ranges * self.live) * self.live

    def against(self, ranges: Floats) -> Floats:
        """Each hand's chance to win, a tie counting half; 0.5 where no hand can oppose it."""
        mass = self.mass(ranges)
        edge = np.divide(self.edge(ranges), mass, out=np.zeros_like(mass), where=mass > 0)
        return np.clip(0.5 + 0.5 * edge, 0.0, 1.0)

    def matrix(self) -> Floats:
        """[hand, opposing hand]: P(win) − P(loss), and 0 for pairs that cannot meet."""
        counts = np.zeros((NUM_HANDS, NUM_HANDS))
        for types, table in self.parts:
            counts += table[types][:, types]
        counts[_HANDS_WITH[:, :, None], _HANDS_WITH[:, None, :]] = 0
        counts[~self.live] = counts[:, ~self.live] = 0
        return counts / self.run_outs


@lru_cache(maxsize=16)
def equity_on(board: tuple[int, ...], board_size: int = 5) -> Equity:
    """The `Equity` of a board, shared between callers.

    >>> from hunl.game.cards import hand_index
    >>> equity_on(()).against(np.ones(1326))[hand_index("AsAh")].round(4).item()
    0.852
    """
    return Equity(board, board_size)


def opposing_mass(ranges: Floats) -> Floats:
    """For each hand, the weight in `ranges[..., 1326]` that shares no card with it."""
    weights = np.ascontiguousarray(ranges, dtype=np.float64).reshape(-1, NUM_HANDS)
    return _opposing_mass(weights, HANDS).reshape(np.shape(ranges))


@cache
def _card_types(suit: int) -> Ints:
    """The type of each card: its rank, plus 13 if it has `suit`. Suit -1 gives ranks alone."""
    cards = np.arange(NUM_CARDS)
    types: Ints = cards // 4 + 13 * (cards % 4 == suit)
    return frozen(types)


@cache
def _hand_types(suit: int) -> Ints:
    """The type of each hand: the index of its unordered pair of card types."""
    types = _card_types(suit)[HANDS]
    high = types.max(axis=1)
    numbered: Ints = high * (high + 1) // 2 + types.min(axis=1)
    return frozen(numbered)


class _Deck(NamedTuple):
    """The deck as card types."""

    copies: Ints  # [card type]: how many the deck has
    pairs: Ints  # [hand type, 2]: its card types
    held: Ints  # [card type, hand type]: how many the hand has


@cache
def _deck(suited: bool) -> _Deck:
    copies = np.bincount(_card_types(0 if suited else -1))
    pairs = np.array([(high, low) for high in range(len(copies)) for low in range(high + 1)])
    # Pad with unused hand types to a multiple of 32. Loops over a row then run wholly in SIMD
    # vectors, with no slow scalar loop for the remainder.
    pairs = np.pad(pairs, ((0, -len(pairs) % 32), (0, 0)))
    return _Deck(copies, pairs, (np.arange(len(copies))[:, None, None] == pairs).sum(axis=2))


@cache
def _run_outs(due: int, suited: bool, needed: int) -> Ints:
    """Every multiset of `due` card types that has at least `needed` cards of the flush suit."""
    types = list(combinations_with_replacement(range(26 if suited else 13), due))
    run_outs = np.array(types, dtype=np.int64).reshape(len(types), due)
    return np.ascontiguousarray(run_outs[(run_outs >= 13).sum(axis=1) >= needed])


def _table(board: tuple[int, ...], due: int, suited: bool) -> Floats:
    # The pre-flop tables take a second to count, so they are cached for the life of the process.
    return _count_table(board, due, suited) if board else _preflop_table(due, suited)


@cache
def _preflop_table(due: int, suited: bool) -> Floats:
    return _count_table((), due, suited)


def _count_table(board: tuple[int, ...], due: int, suited: bool) -> Floats:
    """[hand type, opposing hand type]: wins minus losses over all run-outs, judged by ranks alone.

    If `suited`, it holds the correction that flushes in one suit make to that table.
    """
    deck = _deck(suited)
    dealt = np.array(board, dtype=np.int64)
    left = deck.copies - np.bincount(dealt, minlength=len(deck.copies))
    needed = 3 - int((dealt >= 13).sum()) if suited else 0
    run_outs = _run_outs(due, suited, needed)
    half = _count_half(dealt, run_outs, left, deck.pairs, deck.held, suited, *rank_tables())
    return half - half.T


@kernel(fastmath=True)
def _count_half(
    board: Ints,
    run_outs: Ints,
    left: Ints,
    pairs: Ints,
    held: Ints,
    suited: bool,
    child: Ints,
    plain: Ints,
    flush: Ints,
) -> Floats:
    """A table H such that H − Hᵀ is the result of `_count_table`.

    For each run-out, `before` holds each hand's rank without this table and `after` its rank with
    it. Only hands whose rank changes get their row updated, which skips most hands in a flush
    table. Entries are multiples of 1/2, which float32 holds exactly up to 2**22.

    Args:
        board: The card types on the board.
        run_outs: [n, cards due] card types.
        left: For each card type, how many cards are not on the board.
        pairs: As in `_Deck`.
        held: As in `_Deck`.
        suited: Whether this is a flush table.
        child: As in `RankTables`.
        plain: As in `RankTables`.
        flush: As in `RankTables`.
    """
    size, due = len(pairs), run_outs.shape[1]
    # ways[card type, copies drawn, copies in this hand, opposing hand type] is the number of ways
    # to draw that many copies from those that neither hand holds.
    ways = np.ones((len(left), due + 1, 3, size), dtype=np.float32)
    for card in range(len(left)):
        for drawn in range(1, due + 1):
            for own in range(3):
                for other in range(size):
                    rest = max(left[card] - own - held[card, other] - drawn + 1, 0)
                    ways[card, drawn, own, other] = ways[card, drawn - 1, own, other] * rest / drawn

    half = np.zeros((size, size), dtype=np.float32)
    before = np.empty(size, dtype=np.float32)
    after = np.empty(size, dtype=np.float32)
    share = np.empty(size, dtype=np.float32)
    common_counts = np.empty(size, dtype=np.float32)
    own_counts = np.empty(size, dtype=np.float32)
    no_cards, one = np.zeros_like(left), np.float32(1)
    for run_out in run_outs:
        draws = np.bincount(run_out, minlength=len(left))
        if (draws > left).any():
            continue
        node, in_suit = 0, 0
        for card in np.concatenate((board, run_out)):
            node = child[node, card % 13]
            in_suit |= (1 << int(card)) >> 13
        for hand in range(size):
            high, low = pairs[hand, 0], pairs[hand, 1]
            rank = plain[child[child[node, high % 13], low % 13]]
            before[hand] = rank if suited else NO_RANK
            after[hand] = min(rank, flush[in_suit | (1 << high | 1 << low) >> 13])
            # If two hands both change rank, each one's row counts the pair, so each takes half.
            share[hand] = 0.5 if after[hand] != before[hand] else 1.0
        # Most hands hold none of the card types drawn, so their counts are computed once.
        _count_ways(ways, draws, no_cards, share, common_counts)
        for hand in range(size):
            old_rank, new_rank = before[hand], after[hand]
            if old_rank == new_rank:
                continue
            count, row = common_counts, half[hand]
            if draws[pairs[hand, 0]] or draws[pairs[hand, 1]]:
                count = own_counts
                _count_ways(ways, draws, held[:, hand], share, own_counts)
            for other in range(size):
                # Ranks are whole numbers, so clamping their difference gives its sign.
                change = min(max(after[other] - new_rank, -one), one)
                change -= min(max(before[other] - old_rank, -one), one)
                row[other] += change * count[other]
    return half


@kernel(fastmath=True)
def _count_ways(ways: Floats, draws: Ints, held: Ints, share: Floats, count: Floats) -> None:
    """Set count[opposing hand type] to its `share` times the number of ways to deal a run-out.

    For each card type, `draws` is how many the run-out has, and `held` how many our hand has.
    """
    for other in range(len(count)):
        count[other] = share[other]
    for card in range(len(draws)):
        if draws[card]:
            factor = ways[card, draws[card], held[card]]
            for other in range(len(count)):
                count[other] *= factor[other]


@kernel()
def _add_sharing(table: Floats, types: Ints, hands_with: Ints, sharing: Floats) -> None:
    """sharing[card, i, j] += the table's entry for the i-th and j-th hand that hold the card."""
    for card in range(len(hands_with)):
        holders = types[hands_with[card]].astype(np.uint32)
        for i in range(len(holders)):
            row, out = table[holders[i]], sharing[card, i]
            for j in range(len(holders)):
                out[j] += row[holders[j]]


@kernel(fastmath=True)
def _add_by_type(table: Floats, types: Ints, weights: Floats, edges: Floats) -> None:
    """Add to edges[n, hand] the sum over opposing hands of weights[n, opposing] × table entry."""
    by_type, sums = np.empty(len(table)), np.empty(len(table))
    for n in range(len(weights)):
        by_type[:] = 0.0
        for hand in range(len(types)):
            by_type[np.uint32(types[hand])] += weights[n, hand]
        for row in range(len(table)):
            total = 0.0
            for column in range(len(table)):
                total += table[row, column] * by_type[column]
            sums[row] = total
        for hand in range(len(types)):
            edges[n, hand] += sums[np.uint32(types[hand])]


@kernel(fastmath=True)
def _remove_sharing(sharing: Floats, hands_with: Ints, weights: Floats, edges: Floats) -> None:
    """Take out of edges[n, hand] what the opposing hands that share a card with it have added."""
    sums = np.empty(sharing.shape[2])
    for card in range(len(hands_with)):
        holders = hands_with[card].astype(np.uint32)
        for n in range(len(weights)):
            sums[:] = 0.0
            for j in range(0, len(holders), 3):  # 51 hands hold a card, so none is left over
                first, second, third = sharing[card, j], sharing[card, j + 1], sharing[card, j + 2]
                a = weights[n, holders[j]]
                b = weights[n, holders[j + 1]]
                c = weights[n, holders[j + 2]]
                for i in range(len(sums)):
                    sums[i] += a * first[i] + b * second[i] + c * third[i]
            # `sums` went down the columns of sharing[card], which is antisymmetric. So adding it
            # subtracts the sums along the rows.
            for i in range(len(holders)):
                edges[n, holders[i]] += sums[i]


@kernel()
def _opposing_mass(weights: Floats, hands: Ints) -> Floats:
    """weights[n, 1326] -> [n, 1326], by inclusion-exclusion over each hand's two cards."""
    masses = np.empty_like(weights)
    for n in range(len(weights)):
        by_card = np.zeros(NUM_CARDS)
        for hand in range(len(hands)):
            by_card[np.uint32(hands[hand, 0])] += weights[n, hand]
            by_card[np.uint32(hands[hand, 1])] += weights[n, hand]
        total = by_card.sum() / 2
        for hand in range(len(hands)):
            shared = by_card[np.uint32(hands[hand, 0])] + by_card[np.uint32(hands[hand, 1])]
            mass = total - shared + weights[n, hand]
            masses[n, hand] = mass if mass > _ROUNDING_ERROR * total else 0.0
    return masses
