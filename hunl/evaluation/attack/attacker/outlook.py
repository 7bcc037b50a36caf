"""How strong each hand will be once the next street is dealt.

Strength is the share of all hands that end up better, as a mean over the cards still to come.
It is spread over the bins of `hunl.game.cards.strength`, the strongest first.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from hunl.game.cards import HANDS, HOLDS, NUM_CARDS, NUM_HANDS, live_hands
from hunl.game.cards.ranges import GRID_CELLS
from hunl.game.cards.strength import BINS, share_of_better_hands_on_each
from hunl.game.seeds import keyed_rng
from hunl.runtime.arrays import Floats, Ints

_SAMPLED_FLOPS, _SAMPLED_RUN_OUTS = 400, 24


class Outlook(NamedTuple):
    histograms: Floats  # [hand, bin], over the next cards
    places: Floats  # [card, hand]: the place among the bins after that card; empty before the flop

    def by_card(self, by_bin: Floats) -> Floats:
        """[card, hand]: a value that is given for each bin, after each card. 0 if blocked."""
        return np.asarray(np.interp(self.places, np.arange(BINS), by_bin) * (self.places >= 0))


@lru_cache(maxsize=8)
def outlook_on(board: tuple[int, ...], board_size: int) -> Outlook:
    if not board:
        return _preflop_outlook(board_size)
    cards = np.setdiff1d(np.arange(NUM_CARDS), board)
    if len(board) + 1 == board_size:
        strengths = np.full((NUM_CARDS, NUM_HANDS), -1.0)
        strengths[cards] = _on_run_outs(board, cards[:, None])
    else:
        run_outs = live_hands(board)
        final = np.maximum(_on_run_outs(board, HANDS[run_outs]), 0)
        strengths = HOLDS[:, run_outs].astype(np.float32) @ final / (NUM_CARDS - 6)
        strengths[HOLDS | ~live_hands(board)] = strengths[list(board)] = -1
    places = _places(strengths)
    return Outlook(_histograms(places), places)


def bins_after_deal(board: tuple[int, ...], board_size: int) -> Floats:
    """[hand, bin] on a board that has just been dealt. Its mean is the earlier board's outlook."""
    if len(board) > 3:
        return _histograms(outlook_on(board[:-1], board_size).places[board[-1:],])
    return _histograms(
        _places(_on_flop(board, board_size, keyed_rng("run-outs", board), 100))[None]
    )


@cache
def _preflop_outlook(board_size: int) -> Outlook:
    """From a fixed sample of flops. Its error only blurs a model that is a guess anyway."""
    rng = keyed_rng("flops")
    flops = [tuple(rng.choice(NUM_CARDS, 3, replace=False).tolist()) for _ in range(_SAMPLED_FLOPS)]
    strengths = [_on_flop(flop, board_size, rng, _SAMPLED_RUN_OUTS) for flop in flops]
    by_class = np.zeros((GRID_CELLS.max() + 1, BINS))
    np.add.at(by_class, GRID_CELLS, _histograms(_places(np.array(strengths))))
    by_class /= by_class.sum(axis=1, keepdims=True)
    return Outlook(by_class[GRID_CELLS], np.empty((0, NUM_HANDS)))


def _on_flop(
    flop: tuple[int, ...], board_size: int, rng: np.random.Generator, count: int
) -> Floats:
    unseen = np.tile(np.setdiff1d(np.arange(NUM_CARDS), flop), (count if board_size > 3 else 1, 1))
    final = _on_run_outs(flop, rng.permuted(unseen, axis=1)[:, : board_size - 3])
    counts = (final >= 0).sum(axis=0)
    return np.where(counts > 0, np.maximum(final, 0).sum(axis=0) / np.maximum(counts, 1), -1)


def _on_run_outs(board: tuple[int, ...], run_outs: Ints) -> Floats:
    return share_of_better_hands_on_each(np.hstack([np.tile(board, (len(run_outs), 1)), run_outs]))


def _places(strengths: Floats) -> Floats:
    return np.where(strengths >= 0, np.sqrt(np.abs(strengths)) * (BINS - 1), -1)


def _histograms(places: Floats) -> Floats:
    """places[deal, hand] -> [hand, bin]. Each deal's weight goes to the two bins around it."""
    live = places >= 0
    lower = np.clip(places.astype(np.intp), 0, BINS - 2)
    upper_part = (places - lower) * live
    cells, size = (np.arange(NUM_HANDS) * BINS + lower).ravel(), NUM_HANDS * BINS
    counts = np.bincount(cells, (live - upper_part).ravel(), size)
    counts += np.bincount(cells + 1, upper_part.ravel(), size)
    return np.asarray(counts.reshape(NUM_HANDS, BINS) / np.maximum(live.sum(axis=0), 1)[:, None])
