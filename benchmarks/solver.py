"""The solver's speed and memory. docs/solver.md says what the --peer command must do.

python benchmarks/solver.py speed [--peer COMMAND] [--spots wide|narrow|flops]
python benchmarks/solver.py threads [--spots ...]
python benchmarks/solver.py gpu [--spots ...]
python benchmarks/solver.py buckets
"""

import argparse
import json
import shlex
import statistics
import subprocess
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from hunl import HANDS, parse_range
from hunl.game.cards import format_cards, live_hands
from hunl.game.cards.equity import equity_on
from hunl.solver import Menu, Solver, Tree, exact_last_street, river_buckets, spot
from hunl.train.valuenet.situations import STACK, STAKES, random_situation

TARGET = 0.3
ANY = "any", "any"
NARROW = "99+,AJs+,KQs,A5s,AQo+", "QQ-77,AQs-ATs,KJs+,QJs,JTs,T9s,AQo"
MEDIUM = (
    "JJ-22,AQs-A2s,K9s+,Q9s+,J9s+,T8s+,97s,87s,76s,65s,AQo-ATo,KJo+",
    "55+,A2s+,KTs+,QTs+,JTs,T9s,AJo+,KQo",
)
WIDE = (
    "TT-22,AJs-A2s,K2s+,Q2s+,J4s+,T6s+,96s+,85s+,74s+,64s,65s,54s,AJo-A2o,K8o+,Q9o+,J9o+,T9o",
    "22+,A2s+,K2s+,Q4s+,J6s+,T6s+,96s+,86s+,75s+,65s,54s,A4o+,K9o+,Q9o+,J9o+,T9o",
)
# The ranges of the flop on which wasm-postflop compares solvers, a preset of PioSOLVER.
USUAL = (
    "88+,A8s+,A5s-A2s:0.5,AJo+,ATo:0.75,K9s+,KQo,KJo:0.75,KTo:0.25,Q9s+,QJo:0.5,J8s+,JTo:0.25,"
    "T8s+,T7s:0.45,97s+,96s:0.45,87s,86s:0.75,85s:0.45,75s+:0.75,74s:0.45,65s:0.75,64s:0.5,"
    "63s:0.45,54s:0.75,53s:0.5,52s:0.45,43s:0.5,42s:0.45,32s:0.45",
    "AA:0.25,99-22,AJs-A2s,AQo-A8o,K2s+,K9o+,Q2s+,Q9o+,J6s+,J9o+,T6s+,T9o,96s+,95s:0.5,98o,86s+,"
    "85s:0.5,75s+,74s:0.5,64s+,63s:0.5,54s,53s:0.5,43s",
)


class Case(NamedTuple):
    board: str
    pot: int
    stack: int
    ranges: tuple[str, str]
    bets: str = "/".join(["100%,a:100%,a"] * 3)  # bets:raises, on the flop, turn and river

    def tree(self):
        levels = [[sizes.split(",") for sizes in each.split(":")] for each in self.bets.split("/")]
        menus = {street: Menu.by_raises(*each) for street, each in enumerate(levels, 1)}
        return Tree(spot(self.board, self.pot, self.stack, big_blind=1), menus)

    def __str__(self):
        hands = " v ".join(str(np.count_nonzero(parse_range(each))) for each in self.ranges)
        return f"{self.board}, pot {self.pot}, stack {self.stack}, {hands} hands"


def late_spots(ranges):
    boards, pots = ("Ks7d2c9h4s", "Ks7d2c9h"), (200, 2000)
    return [Case(board, pot, 20000 - pot // 2, ranges) for board in boards for pot in pots]


SPOTS = {
    "wide": late_spots(ANY),
    "narrow": late_spots(NARROW),
    "flops": [
        Case("QsJh2h", 180, 910, USUAL, "52%:45%/55%:45%/70%:45%"),
        Case("Td9d6c", 2000, 4000, NARROW, "33%:50%,a/66%,a:a/75%,a:a"),
        Case("Js7h2c", 600, 7700, NARROW, "75%:100%/75%:100%/100%:100%"),
        Case("8s8d5s", 1000, 1500, WIDE, "50%:a/75%:a/a:a"),
        Case("Kc9c4c", 500, 5000, MEDIUM, "66%:100%/100%:100%/100%,a:a"),
    ],
}


weights_of = cache(parse_range)  # reading them is no part of a solve


def new_solver(case, threads=1, device="cpu"):
    return Solver(
        case.tree(),
        [weights_of(each) for each in case.ranges],
        leaves=exact_last_street(threads),
        all_hands=False,
        track_values=False,
        device=device,
    )


def solve(case, threads=1, device="cpu", clock=time.perf_counter):
    """The seconds to build a solver and run it to the target, its iterations and its value."""
    started = clock()
    solver = new_solver(case, threads, device)
    assert solver.run_to(TARGET) <= TARGET
    return clock() - started, solver.iterations, solver.value()


def array_bytes(case):
    """The bytes in all the arrays that a solver holds, working arrays included."""
    tracemalloc.start()
    solver = new_solver(case)
    arrays = tracemalloc.DomainFilter(inclusive=True, domain=np.lib.tracemalloc_domain)
    traces = tracemalloc.take_snapshot().filter_traces([arrays]).traces
    tracemalloc.stop()
    del solver
    return sum(trace.size for trace in traces)


def ask_peer(command, case):
    ranges = [
        ",".join(f"{format_cards(HANDS[hand])}:{weights[hand]:g}" for hand in weights.nonzero()[0])
        for weights in map(parse_range, case.ranges)
    ]
    arguments = [*shlex.split(command), *map(str, (*case[:3], TARGET)), *ranges, case.bets]
    return json.loads(subprocess.run(arguments, check=True, stdout=subprocess.PIPE).stdout)


def speed(cases, peer):
    ratios = []
    for case in cases:
        repeats = 5 if len(case.board) == 10 else 1
        seconds, iterations, _ = min(solve(case, clock=time.process_time) for _ in range(repeats))
        print(case)
        print(f"  ours   {seconds:8.4f} s {iterations:4} iterations", end="")
        print(f" {array_bytes(case) / 1e6:7.2f} MB", flush=True)
        if peer:
            other = min(
                (ask_peer(peer, case) for _ in range(repeats)), key=lambda run: run["seconds"]
            )
            print(f"  peer   {other['seconds']:8.4f} s {other['iterations']:4} iterations", end="")
            print(f" {other['bytes'] / 1e6:7.2f} MB")
            ratios.append(other["seconds"] / seconds)
            print(f"  {ratios[-1]:.1f} times as fast", flush=True)
    if peer:
        print(f"geometric mean: {statistics.geometric_mean(ratios):.1f} times as fast")


def side_by_side(case):
    """The seconds per solve when two run at once: the best that this machine gives two threads."""
    with ThreadPoolExecutor(2) as pool:
        return 1 / sum(1 / seconds for seconds, _, _ in pool.map(solve, [case] * 2))


def threads(cases):
    for case in (case for case in cases if len(case.board) < 10):
        # The three timings are interleaved, so that a busy spell of the machine slows all alike.
        repeats = 5 if len(case.board) == 8 else 1
        runs = [(solve(case)[0], solve(case, 2)[0], side_by_side(case)) for _ in range(repeats)]
        one, two, apart = np.median(runs, axis=0)
        print(
            f"{case}: {one:.2f} s; two threads {one / two:.2f} times as fast; "
            f"two separate solves {one / apart:.2f} times",
            flush=True,
        )


def gpu(cases):
    for case in cases:
        new_solver(case, device="cuda").run(1).exploitability()  # compiles for these sizes
        seconds, iterations, value = sorted(solve(case, device="cuda") for _ in range(3))[1]
        print(f"{case}: {seconds:.3f} s, {iterations} iterations, value {value:.2f}", flush=True)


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
    parts = ["speed", "threads", "gpu", "buckets"]
    parser.add_argument("part", choices=parts, nargs="?", default="speed")
    parser.add_argument("--spots", choices=SPOTS, default="wide")
    parser.add_argument("--peer", help="the outside solver's command, for speed")
    parser.add_argument("--situations", type=int, default=30, help="for buckets; 5 or more")
    options = parser.parse_args()
    for board in ("Ks7d2c9h", "Ks7d2c9h4s"):  # loads the kernels before any timing
        for leaves in (exact_last_street(), river_buckets()):
            Solver(Tree(spot(board, 200, 100)), np.ones((2, 1326)), leaves=leaves).run_to(100)
    with threadpool_limits(1):
        if options.part == "speed":
            speed(SPOTS[options.spots], options.peer)
        elif options.part == "threads":
            threads(SPOTS[options.spots])
        elif options.part == "gpu":
            gpu(SPOTS[options.spots])
        else:
            buckets(options.situations)


if __name__ == "__main__":
    main()
