"""Seven-card hands ranked per second on one core, beside treys.

Run: python benchmarks/evaluator.py
"""

import argparse
import timeit

import numpy as np
import treys

from hunl import format_cards
from hunl.game.evaluator import hand_rank, hand_ranks


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hands", type=int, default=1_000_000)
    parser.add_argument("--turns", type=int, default=25)
    arguments = parser.parse_args()
    count = arguments.hands
    decks = np.tile(np.arange(52, dtype=np.int8), (count, 1))
    cards = np.random.default_rng(0).permuted(decks, axis=1)[:, :7].astype(np.int64)

    # Cards are converted to each library's own type beforehand, so that conversion is not timed.
    # The two contestants that rank one hand per call get only a sample of the hands.
    sample = cards[:10_000].tolist()
    treys_cards = [treys.Card.new(format_cards([card])) for card in range(52)]
    converted = [[treys_cards[card] for card in row] for row in sample]
    split = [(row[:2], row[2:]) for row in converted]
    evaluate = treys.Evaluator().evaluate

    def with_treys() -> list[int]:
        return [evaluate(hand, board) for hand, board in split]

    if hand_ranks(cards)[: len(sample)].tolist() != with_treys():
        raise SystemExit("the ranks differ from treys's")
    contestants = {
        "treys": (with_treys, len(sample)),
        "hunl, one hand a call": (lambda: [hand_rank(row) for row in sample], len(sample)),
        "hunl, all in one call": (lambda: hand_ranks(cards), count),
    }
    # The contestants take short turns, so that other load on the machine slows them all alike.
    turns = np.array(
        [
            [hands / timeit.timeit(rank, number=1) for rank, hands in contestants.values()]
            for _ in range(arguments.turns)
        ]
    )
    for name, rates in zip(contestants, turns.T, strict=True):
        print(f"{name:24}{np.median(rates):14,.0f} /s{np.median(rates / turns[:, 0]):9,.1f}×")


if __name__ == "__main__":
    main()
