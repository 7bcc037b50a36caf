"""Each estimator's standard deviation and time to a given precision, against plain chips."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

import hunl

PAIRINGS = (("equity", "random"), ("lbr,setting=fcpa", "equity"))


def plain_deviation(log):
    """One hand's standard deviation, in mbb. The first agent is position 0 in even hands."""
    lines = [line.split(":") for line in log.read_text().splitlines() if line.startswith("STATE")]
    return 10 * np.std([int(line[4].split("|")[int(line[1]) % 2]) for line in lines], ddof=1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hands", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=0)
    flags = parser.parse_args()
    for agents in PAIRINGS:
        options = {"hands": flags.hands, "seed": flags.seed, "workers": 1}
        hunl.match(*agents, hands=20, workers=1)  # load the kernels first
        with tempfile.TemporaryDirectory() as folder:
            chips = hunl.match(*agents, estimator="chips", out=folder, **options)
            plain = plain_deviation(next(Path(folder, "hands").iterdir()))
        print(f"{' vs '.join(agents)}: plain chips have a deviation of {plain:,.0f} mbb per hand")
        others = [hunl.match(*agents, estimator=name, **options) for name in ("imaginary", "aivat")]
        for row in (chips, *others):
            deviation = row.pair_mbb.std(ddof=1) * 2**0.5  # a pair is two hands
            gain = plain**2 * chips.core_seconds / (deviation**2 * row.core_seconds)
            print(
                f"  {row.estimator:10}{row.mbb:7,.0f} ± {row.ci95:<5,.0f}"
                f"  deviation {deviation:6,.0f}, less by {1 - deviation / plain:4.1%}"
                f"  {1000 * row.core_seconds / row.hands:4.1f} ms a hand  gain in time {gain:.1f}×",
                flush=True,
            )


if __name__ == "__main__":
    main()
