"""A chart of what the attack wins from the flop, against the time that an agent takes for a hand.

The times come first, from self-play on one core, so leave the machine idle until they are printed.
The attacks are kept in `--out`, and a stopped run goes on from there.
"""

import argparse
import subprocess
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import hunl
from hunl.reports.charts.files import COLOURS

THINKING_TIMES = Path(__file__).parents[1] / "examples/deepstack/table_s6_thinking_times.py"

# One line of the chart for each agent, with a label for each of its points.
LINES = {
    "belief-search": {
        **{f"effort={each}": f"belief-search,effort={each}" for each in (0.1, 0.3)},
        "default": "belief-search",
    },
    "deepstack": {"default": "deepstack"},
    "modicum": {"default": "modicum"},
}


def seconds_per_hand(spec, hands):
    """The mean for both players in self-play, from the script for DeepStack's Table S6."""
    command = [sys.executable, THINKING_TIMES, str(hands), spec]
    printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    (row,) = (line for line in printed.splitlines() if line.startswith("per hand"))
    _median, mean, _longest = row.split()[-3:]
    return float(mean)


def chart(seconds, attacks):
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for (name, points), colour, marker in zip(LINES.items(), COLOURS, "osD", strict=False):
        rows = [(seconds[spec], attacks[spec].mbb, attacks[spec].ci95) for spec in points.values()]
        line = "-" if name == "belief-search" else "none"  # only its points are one setting's range
        axes.errorbar(*np.transpose(rows), color=colour, marker=marker, ls=line, label=name)
        for label, (x, y, _) in zip(points, rows, strict=True):
            axes.annotate(label, (x, y), xytext=(6, 3), textcoords="offset points", size=7)
    axes.margins(x=0.15)
    axes.set(xlabel="core-seconds for a hand of self-play", xlim=(0, None), ylim=(0, None))
    axes.set_ylabel("the attack wins (mbb/g), with 95% intervals")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/strength-for-time"))
    parser.add_argument("--hands", type=int, default=100)
    parser.add_argument("--deals", type=int, default=50)
    flags = parser.parse_args()
    specs, seconds, attacks = [spec for line in LINES.values() for spec in line.values()], {}, {}
    for spec in specs:
        seconds[spec] = seconds_per_hand(spec, flags.hands)
        print(f"{spec:26} {seconds[spec]:5.2f} core-seconds a hand", flush=True)
    for spec in specs:
        (attacks[spec],) = hunl.attack(
            spec,
            from_street="flop",
            leaves="equilibrium",
            deals=flags.deals,
            seed=1,
            out=flags.out / spec,
        ).attacks
        print(f"{spec:26} {attacks[spec].mbb:5.0f} ± {attacks[spec].ci95:.0f} mbb/g", flush=True)
    chart(seconds, attacks).savefig(flags.out / "strength-for-time.png", dpi=150)
