"""Clustering the hands, and dealing them into their buckets for MCCFR."""

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from hunl.agents.blueprint.card_abstraction import CardAbstraction, describe
from hunl.game.arrays import Ints
from hunl.game.cards import NUM_CARDS, NUM_HANDS, hand_indexes, live_hands
from hunl.game.equity import equity_on
from hunl.game.evaluator import NO_RANK, ranks_on_each
from hunl.game.ranges import GRID_CELLS
from hunl.game.rules import BOARD_SIZES
from hunl.game.suits import canonical_board
from hunl.solver.abstract_game import BucketedDeals, showdown_results
from hunl.solver.clustering import k_means
from hunl.solver.symmetry import distinct_flops

_HANDS_PER_BOARD = 120  # that are clustered
_DEALS_PER_BOARD = 48
_RUN_OUTS = 12  # that value an all-in on the flop or the turn, beside the real one


def cluster(sizes: Sequence[int], rng: np.random.Generator) -> CardAbstraction:
    """k-means on random hands: about 120 for each bucket of each street after the pre-flop."""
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
    """Random deals on `flops` of the 1,755 that differ by more than suits."""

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
        """A board serves several deals, since its last street's buckets are found on the spot."""
        size, streets = self.cards.board_size, len(self.cards.sizes)
        flops = rng.choice(len(self._flops), -(-count // _DEALS_PER_BOARD), p=self._chances)
        boards = _completed(self._flops[flops], size, rng)
        ranks = ranks_on_each(boards)
        on = np.arange(count)[:, None] % len(boards)  # neighbours differ, which evens the learning
        hands = _two_hands(_completed(boards, NUM_CARDS, rng)[:, size:], on, rng)

        buckets = np.empty((count, 2, streets), dtype=np.int32)
        results = np.empty((count, streets), dtype=np.float32)
        buckets[..., 0], results[:, 0] = GRID_CELLS[hands], self._preflop[*hands.T]
        buckets[..., -1] = self.cards.last_buckets(ranks)[on, hands]
        results[:, -1] = showdown_results(ranks[on, hands])
        if streets > 2:
            buckets[..., 1] = self._by_flop[flops[on], hands]
            buckets[..., 2] = self._by_turn[flops[on], boards[on, 3], hands]
        for street in range(1, streets - 1):
            # One run-out would make an all-in's regret far noisier than the others.
            dealt = boards[:, : BOARD_SIZES[street]].repeat(_RUN_OUTS, axis=0)
            others = ranks_on_each(_completed(dealt, size, rng))
            pairs = others[(on * _RUN_OUTS + np.arange(_RUN_OUTS))[..., None], hands[:, None]]
            possible = (pairs[..., 0] < NO_RANK) & (pairs[..., 1] < NO_RANK)
            total = results[:, -1] + (showdown_results(pairs) * possible).sum(axis=1)
            results[:, street] = total / (1 + possible.sum(axis=1))
        return BucketedDeals(buckets, results)

    def _tabulate(self, at: int, flop: tuple[int, ...]) -> None:
        self._by_flop[at] = self.cards.buckets(flop)
        self._by_turn[at] = self.cards.buckets_by_turn(flop)


def _completed(boards: Ints, size: int, rng: np.random.Generator) -> Ints:
    """Each of boards[n, cards], followed by random other cards up to `size`."""
    keys = rng.random((len(boards), NUM_CARDS))
    np.put_along_axis(keys, boards, 2, axis=1)
    return np.hstack([boards, keys.argsort(axis=1)[:, : size - boards.shape[1]]])


def _two_hands(decks: Ints, on: Ints, rng: np.random.Generator) -> Ints:
    """[deal, position]: from four different cards of decks[on[deal]]."""
    places = np.empty((len(on), 4), dtype=np.intp)
    clashing = np.arange(len(on))
    while len(clashing):
        places[clashing] = rng.integers(decks.shape[1], size=(len(clashing), 4))
        clashing = clashing[(np.diff(np.sort(places[clashing]), axis=1) == 0).any(axis=1)]
    return hand_indexes(decks[on, places].reshape(-1, 2, 2))
