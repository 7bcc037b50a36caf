"""Clustering the hands, and dealing them into their buckets for MCCFR."""

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from hunl.agents.zoo.blueprint.card_abstraction import CardAbstraction, describe
from hunl.game.cards import NUM_CARDS, NUM_HANDS, hand_indexes, live_hands
from hunl.game.cards.equity import equity_on
from hunl.game.cards.ranges import GRID_CELLS
from hunl.game.cards.ranks import NO_RANK, ranks_on_each
from hunl.game.cards.suits import canonical_board
from hunl.game.rules import BOARD_SIZES
from hunl.runtime.arrays import Ints
from hunl.solver.abstract.clustering import k_means
from hunl.solver.abstract.game import BucketedDeals, showdown_results
from hunl.solver.symmetry import distinct_flops

_HANDS_PER_BOARD = 120  # how many of each random board's hands enter the clustering
_DEALS_PER_BOARD = 48
_RUN_OUTS = 12  # extra run-outs that are averaged to value an all-in on the flop or the turn


def cluster(sizes: Sequence[int], rng: np.random.Generator) -> CardAbstraction:
    """Find `sizes` buckets on the streets after the pre-flop, by k-means on random hands."""
    board_size, centres = BOARD_SIZES[len(sizes)], []
    for cards, size in zip(BOARD_SIZES[1:], sizes, strict=False):
        points = []
        for _ in range(max(size, 10)):
            board = tuple(rng.choice(NUM_CARDS, cards, replace=False).tolist())
            hands = rng.choice(np.flatnonzero(live_hands(board)), _HANDS_PER_BOARD, replace=False)
            points.append(describe(board, board_size)[hands])
        centres.append(k_means(np.vstack(points), size, rng))
    return CardAbstraction(centres)


class BucketDealer:
    """Deals random hands and boards, and gives each player's buckets and the showdown's result.

    Args:
        cards: The card abstraction.
        flops: How many of the 1,755 flops that are distinct up to suits may be dealt.
        threads: They compute every hand's bucket on those flops and their turns beforehand.
    """

    def __init__(self, cards: CardAbstraction, flops: int, threads: Executor) -> None:
        every = distinct_flops()
        chosen = np.linspace(0, len(every.distinct) - 1, flops).round().astype(int)
        boards = [canonical_board(tuple(flop)).board for flop in every.distinct[chosen].tolist()]
        self.cards = cards
        self._flops = np.array(boards)
        self._chances = every.copies[chosen] / every.copies[chosen].sum()
        self._preflop = equity_on((), cards.board_size).matrix().astype(np.float32)
        if cards.board_size > 3:
            self._by_flop = np.empty((flops, NUM_HANDS), dtype=np.uint16)
            self._by_turn = np.empty((flops, NUM_CARDS, NUM_HANDS), dtype=np.uint16)
            list(threads.map(self._tabulate, range(flops), boards))

    def deal(self, count: int, rng: np.random.Generator) -> BucketedDeals:
        """`count` deals. Several share each board, whose last street's buckets must be computed."""
        size, streets = self.cards.board_size, len(self.cards.sizes)
        flops = rng.choice(len(self._flops), -(-count // _DEALS_PER_BOARD), p=self._chances)
        boards = _completed(self._flops[flops], size, rng)
        ranks = ranks_on_each(boards)
        # Consecutive deals get different boards, so that MCCFR does not dwell on one.
        board_of = np.arange(count)[:, None] % len(boards)
        hands = _two_hands(_completed(boards, NUM_CARDS, rng)[:, size:], board_of, rng)

        buckets = np.empty((count, 2, streets), dtype=np.int32)
        results = np.empty((count, streets), dtype=np.float32)
        buckets[..., 0], results[:, 0] = GRID_CELLS[hands], self._preflop[*hands.T]
        buckets[..., -1] = self.cards.last_buckets(ranks)[board_of, hands]
        results[:, -1] = showdown_results(ranks[board_of, hands])
        if streets > 2:
            buckets[..., 1] = self._by_flop[flops[board_of], hands]
            buckets[..., 2] = self._by_turn[flops[board_of], boards[board_of, 3], hands]
        for street in range(1, streets - 1):
            # One run-out would make an all-in's regret far noisier than the others.
            dealt = boards[:, : BOARD_SIZES[street]].repeat(_RUN_OUTS, axis=0)
            others = ranks_on_each(_completed(dealt, size, rng))
            pairs = others[(board_of * _RUN_OUTS + np.arange(_RUN_OUTS))[..., None], hands[:, None]]
            possible = (pairs[..., 0] < NO_RANK) & (pairs[..., 1] < NO_RANK)
            total = results[:, -1] + (showdown_results(pairs) * possible).sum(axis=1)
            results[:, street] = total / (1 + possible.sum(axis=1))
        return BucketedDeals(buckets, results)

    def _tabulate(self, index: int, flop: tuple[int, ...]) -> None:
        self._by_flop[index] = self.cards.buckets(flop)
        self._by_turn[index] = self.cards.buckets_by_turn(flop)


def _completed(boards: Ints, size: int, rng: np.random.Generator) -> Ints:
    """Each of boards[n, cards], followed by random other cards up to `size`."""
    keys = rng.random((len(boards), NUM_CARDS))
    np.put_along_axis(keys, boards, 2, axis=1)
    return np.hstack([boards, keys.argsort(axis=1)[:, : size - boards.shape[1]]])


def _two_hands(decks: Ints, board_of: Ints, rng: np.random.Generator) -> Ints:
    """[deal, position]: two hands, from four different cards of `decks[board_of[deal]]`."""
    places = np.empty((len(board_of), 4), dtype=np.intp)
    clashing = np.arange(len(board_of))
    while len(clashing):
        places[clashing] = rng.integers(decks.shape[1], size=(len(clashing), 4))
        clashing = clashing[(np.diff(np.sort(places[clashing]), axis=1) == 0).any(axis=1)]
    return hand_indexes(decks[board_of, places].reshape(-1, 2, 2))
