"""Seven-card hands ranked per second on one core, beside treys.

Run: python benchmarks/evaluator.py
"""

import argparse
import timeit
from collections.abc import Callable

import numpy as np
import treys

from hunl import format_cards
from hunl.game.evaluator import hand_rank, hand_ranks


def rate(rank: Callable[[], object], hands: int) -> float:
    return hands / min(timeit.repeat(rank, number=1, repeat=7))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hands", type=int, default=1_000_000)
    count = parser.parse_args().hands
    decks = np.tile(np.arange(52, dtype=np.int8), (count, 1))
    cards = np.random.default_rng(0).permuted(decks, axis=1)[:, :7].astype(np.int64)

    # Each side gets its own card type ready-made. The slow ones rank the first hands only.
    sample = cards[:20_000].tolist()
    treys_cards = [treys.Card.new(format_cards([card])) for card in range(52)]
    converted = [[treys_cards[card] for card in row] for row in sample]
    split = [(row[:2], row[2:]) for row in converted]
    evaluate = treys.Evaluator().evaluate

    def with_treys() -> list[int]:
        return [evaluate(hand, board) for hand, board in split]

    if hand_ranks(cards)[: len(sample)].tolist() != with_treys():
        raise SystemExit("the ranks differ from treys's")
    rates = {
        "treys": rate(with_treys, len(sample)),
        "hunl, one hand a call": rate(lambda: [hand_rank(row) for row in sample], len(sample)),
        "hunl, all in one call": rate(lambda: hand_ranks(cards), count),
    }
    for name, per_second in rates.items():
        print(f"{name:24}{per_second:14,.0f} /s{per_second / rates['treys']:9,.1f}×")


if __name__ == "__main__":
    main()
