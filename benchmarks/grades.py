"""Grade agents on the same deals against `distilled`: `python benchmarks/grades.py [AGENT...]`.

With `--rivers N`, the grades on the first N rivers are also compared with an exact solve.
"""

import argparse
import tempfile
import time

import numpy as np

import hunl
from hunl.explore.grader import Grader
from hunl.solver import Solver

AGENTS = "belief-search", "self-taught", "blueprint", "equity", "random"


def river_errors(hands):
    """For each river decision, its loss by the grade and by an exact solve, in % of the pot.

    The exact solve has the grade's ranges and tree, and runs to 0.005% of the pot.
    """
    grader = Grader()
    for hand in hands:
        solves, exact = grader.solves(hand.state), None
        steps = zip(hand.decisions(), grader.advice(hand.state), solves, strict=True)
        for (state, taken), advice, (_, solution) in steps:
            if state.street < 3:
                continue
            if exact is None:
                exact = Solver(solution.tree, solution.ranges(), track_values=False)
                exact.run_to(0.005, 5000, 250)
            if solution.tree is exact.tree:  # after a surprise, no equilibrium gives a range
                row, column = hunl.hand_index(hand.cards[state.player]), advice.actions.index(taken)
                both = advice.chips[row], exact.action_values(state)[1][row]
                yield [100 * (chips.max() - chips[column]) / state.pot for chips in both]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("agents", nargs="*", default=AGENTS)
    parser.add_argument("--deals", type=int, default=200, help="each is played from both seats")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--rivers", type=int, default=0)
    parser.add_argument("--out", help="keep the matches in this folder")
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for agent in flags.agents:
            out = f"{flags.out or scratch}/{agent}"
            options = {"seed": flags.seed, "estimator": "chips", "workers": 1, "out": out}
            hunl.match(agent, "distilled", hands=2 * flags.deals, **options)
            started = time.process_time()
            row = hunl.grade(out, workers=1).players[agent]
            seconds = (time.process_time() - started) / row["hands"]
            streets = ", ".join(f"{street} {mbb:,.0f}" for street, mbb in row["streets"].items())
            loss = f"{row['mbb']:,.0f} ± {row['ci95']:,.0f} mbb/g"
            loss += f", or {row['pot_percent']:.1f} ± {row['pot_percent_ci95']:.1f}% of the pot"
            print(f"{agent}: {loss} ({streets}); {seconds:.2f} core-seconds a hand", flush=True)
            if flags.rivers:
                rivers = [hand for hand in hunl.read_hands(out) if hand.state.street == 3]
                graded, exact = np.array([*river_errors(rivers[: flags.rivers])]).T
                errors = np.abs(graded - exact)
                print(
                    f"  {len(errors)} river decisions lose {exact.mean():.2f}% of the pot. The "
                    f"grades are off by {errors.mean():.2f}%, and at most by {errors.max():.2f}%"
                )
