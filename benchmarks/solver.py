"""The solver's speed and memory. docs/solver.md says what the --peer command must do.

python benchmarks/solver.py speed [--peer COMMAND]
python benchmarks/solver.py threads
python benchmarks/solver.py buckets
"""

import argparse
import json
import shlex
import statistics
import subprocess
import sys
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from hunl.game.cards import live_hands
from hunl.game.equity import equity_on
from hunl.solver import Solver, Tree, exact_last_street, river_buckets, spot
from hunl.train.deepstack.situations import STACK, STAKES, random_situation

TARGET = 0.3
ANY = np.ones((2, 1326))
SPOTS = [
    (board, pot, 20000 - pot // 2) for board in ("Ks7d2c9h4s", "Ks7d2c9h") for pot in (200, 2000)
]


def solve(case, threads=1):
    """The seconds to build a solver and run it to the target, and that solver."""
    equity_on.cache_clear()
    started = time.perf_counter()
    solver = Solver(Tree(spot(*case)), ANY, leaves=exact_last_street(threads), track_values=False)
    assert solver.run_to(TARGET) <= TARGET
    return time.perf_counter() - started, solver


def array_bytes(case):
    """The bytes in all the arrays that a solver holds, working arrays included."""
    equity_on.cache_clear()
    tracemalloc.start()
    solver = Solver(Tree(spot(*case)), ANY, track_values=False).run(1)
    arrays = tracemalloc.DomainFilter(inclusive=True, domain=np.lib.tracemalloc_domain)
    traces = tracemalloc.take_snapshot().filter_traces([arrays]).traces
    tracemalloc.stop()
    del solver
    return sum(trace.size for trace in traces)


def ask_peer(command, case):
    arguments = [*shlex.split(command), *map(str, (*case, TARGET))]
    return json.loads(subprocess.run(arguments, check=True, stdout=subprocess.PIPE).stdout)


def numpy_seconds_per_iteration(case):
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
    from tests.solver.dense import DenseCFR

    dense = DenseCFR(Tree(spot(*case)), ANY).run(1)  # builds its matrices
    started = time.perf_counter()
    dense.run(1)
    return time.perf_counter() - started


def speed(peer):
    ratios = []
    for case in SPOTS:
        repeats = 5 if len(case[0]) == 10 else 1
        seconds, solver = min((solve(case) for _ in range(repeats)), key=lambda run: run[0])
        print(f"{case[0]}, pot {case[1]}")
        print(f"  ours   {seconds:8.4f} s {solver.iterations:4} iterations", end="")
        print(f" {array_bytes(case) / 1e6:7.2f} MB")
        if peer:
            runs = [ask_peer(peer, case) for _ in range(repeats)]
            other = min(run["seconds"] for run in runs)
            print(f"  peer   {other:8.4f} s {runs[0]['iterations']:4} iterations", end="")
            print(f" {runs[0]['bytes'] / 1e6:7.2f} MB")
        else:
            other = numpy_seconds_per_iteration(case) * solver.iterations
            print(f"  NumPy  {other:8.4f} s for as many iterations, from the time of one")
        ratios.append(seconds / other)
        print(f"  ratio  {ratios[-1]:8.4f}", flush=True)
    print(f"geometric mean of the ratios: {statistics.geometric_mean(ratios):.4f}")


def side_by_side(case):
    """The seconds per solve when two run at once: the best that this machine gives two threads."""
    with ThreadPoolExecutor(2) as pool:
        return 1 / sum(1 / seconds for seconds, _ in pool.map(solve, [case] * 2))


def threads():
    for case, repeats in zip(SPOTS[2:], (4, 11), strict=True):
        # The three timings are interleaved, so that a busy spell of the machine slows all alike.
        runs = [(solve(case)[0], solve(case, 2)[0], side_by_side(case)) for _ in range(repeats)]
        one, two, apart = np.median(runs, axis=0)
        print(
            f"{case[0]}, pot {case[1]}: {one:.2f} s; two threads {one / two:.2f} times as fast; "
            f"two separate solves {one / apart:.2f} times"
        )


def turn_case(seed):
    """A turn and two ranges, drawn as in DeepStack's supplement. Seeds cycle through pot sizes."""
    chances = tuple(np.eye(len(STAKES))[seed % len(STAKES)])
    board, stake, ranges = random_situation(2, np.random.default_rng(seed), chances)
    return spot(board, 2 * stake, STACK - stake), ranges


def buckets(situations):
    cases = [turn_case(seed) for seed in range(situations)]
    exact = [Solver(Tree(root), ranges).run(300).values() for root, ranges in cases]
    for iterations in (50, 100, 200):
        losses, started = [], time.process_time()
        for (root, ranges), target in zip(cases, exact, strict=True):
            equity_on.cache_clear()
            values = Solver(Tree(root), ranges, leaves=river_buckets()).run(iterations).values()
            errors = np.abs(values - target)[:, live_hands(root.board)] / root.stake
            losses.append(np.where(errors < 1, errors**2 / 2, errors - 0.5).mean())
        seconds = (time.process_time() - started) / situations
        by_pot = [np.mean(losses[interval :: len(STAKES)]) for interval in range(len(STAKES))]
        print(
            f"{iterations} iterations: {seconds:.4f} s each, {3600 / seconds:,.0f} per core-hour, "
            f"Huber loss {np.mean(losses):.4f} ± {statistics.stdev(losses) / situations**0.5:.4f}, "
            f"by pot {np.round(by_pot, 4).tolist()}"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=["speed", "threads", "buckets"], nargs="?", default="speed")
    parser.add_argument("--peer", help="the outside solver's command, for speed")
    parser.add_argument("--situations", type=int, default=30, help="for buckets; 5 or more")
    options = parser.parse_args()
    for leaves in (exact_last_street(), river_buckets()):  # loads the kernels before any timing
        Solver(Tree(spot("Ks7d2c9h", 200, 100)), ANY, leaves=leaves).run_to(100)
    solve(SPOTS[1])
    with threadpool_limits(1):
        if options.part == "speed":
            speed(options.peer)
        elif options.part == "threads":
            threads()
        else:
            buckets(options.situations)


if __name__ == "__main__":
    main()
