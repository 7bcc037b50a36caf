"""The vector environment's steps per second against each opponent, as a share of `random`'s.

The learner mostly calls, so that most hands reach the river. It runs on one core. The first run
builds the opponents' tables, which takes some minutes. Run: python benchmarks/opponents.py
"""

import argparse
import time
import tracemalloc
from collections.abc import Callable

import gymnasium
import numpy as np
from threadpoolctl import threadpool_limits

import hunl

CALL_CHANCE = 0.8
WEIGHTS = np.random.default_rng(0).normal(0, 0.1, (329, 6)).astype(np.float32)


def network(observations: np.ndarray, masks: np.ndarray) -> np.ndarray:
    """One layer, so that its own time hides as little as possible of what wraps it."""
    weights = np.exp(observations @ WEIGHTS) * masks
    return weights / weights.sum(axis=1, keepdims=True)


def stepper(opponent: object, tables: int, **arguments: object) -> Callable[[], int]:
    """A function that steps all tables, and counts those that did not only deal."""
    envs = gymnasium.make_vec("hunl:HUNL-v0", tables, opponent=opponent, **arguments)
    rng, info = np.random.default_rng(0), envs.reset(seed=0)[1]

    def step() -> int:
        nonlocal info
        masks = info["action_mask"].T
        actions = (masks * rng.random(masks.shape, np.float32)).argmax(axis=0)
        actions[rng.random(tables) < CALL_CHANCE] = hunl.CALL
        info = envs.step(actions)[-1]
        return int(masks[hunl.CALL].sum())

    return step


def rate(step: Callable[[], int], seconds: float) -> float:
    steps, start = 0, time.perf_counter()
    while (elapsed := time.perf_counter() - start) < seconds:
        steps += step()
    return steps / elapsed


def bytes_per_table(spec: str, tables: int) -> float:
    """What more tables add, once the agent and its shared tables are loaded."""
    agent, sizes = hunl.make_agent(spec), []
    stepper(agent, tables)()
    for count in (tables, 2 * tables):
        tracemalloc.start()
        step = stepper(agent, count)
        step()
        sizes.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
    return (sizes[1] - sizes[0]) / tables


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("specs", nargs="*", default=["equity", "blueprint", "distilled"])
    parser.add_argument("--tables", type=int, default=1024)
    parser.add_argument("--seconds", type=float, default=0.25, help="per turn of each opponent")
    parser.add_argument("--turns", type=int, default=25)
    flags = parser.parse_args()
    steps = {spec: stepper(spec, flags.tables) for spec in ["random", *flags.specs]}
    steps["deep-cfr, in hulh"] = stepper("deep-cfr", flags.tables, game="hulh")
    steps["a function"] = stepper(network, flags.tables)
    steps["its NetworkAgent"] = stepper(hunl.NetworkAgent(network), flags.tables)
    for step in steps.values():
        for _ in range(100):  # a warm-up, which compiles the kernels and builds the tables
            step()
    # Short turns in rotation, so that a slow spell of the machine hits everyone alike.
    turns = [[rate(step, flags.seconds) for step in steps.values()] for _ in range(flags.turns)]
    rates = dict(zip(steps, np.transpose(turns), strict=True))
    print(f"{'median of the turns':22}{'steps/s':>12}{'of random':>12}{'kB a table':>12}")
    for name, own in rates.items():
        share = f"1/{np.median(rates['random'] / own):.1f}"
        size = f"{bytes_per_table(name, flags.tables) / 1000:.1f}" if name in flags.specs else ""
        print(f"{name:22}{np.median(own):12,.0f}{share:>12}{size:>12}")
    ratio = np.median(rates["its NetworkAgent"] / rates["a function"])
    print(f"A NetworkAgent runs at {ratio:.2f} of its function's rate.")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
