"""How many turn situations a GPU solves in a second, against one core in the same run.

Usage: python benchmarks/batched_turns.py [SITUATIONS [DEVICE]]. Both solve the training's random
situations. Drawing them is not timed, since in a training other cores do that meanwhile.
"""

import sys
import time

import torch
from threadpoolctl import threadpool_limits

from hunl.game.seeds import keyed_rng
from hunl.runtime.devices import torch_device
from hunl.solver.batched.many_turns import PAIRS
from hunl.solver.batched.turns import values_over_check_down
from hunl.train.valuenet.batched_data import ITERATIONS, Batches
from hunl.train.valuenet.data import DataSet
from hunl.train.valuenet.fit import new_network
from hunl.train.valuenet.situations import random_group
from hunl.train.valuenet.targets import TURN_ITERATIONS, solve_turn_group
from hunl.valuenet.network import TURN

GROUP_SIZE = 64


def on_one_core(count: int = 100) -> float:
    groups = [random_group(TURN, keyed_rng(index), PAIRS) for index in range(count)]
    solve_turn_group(groups[0])
    began = time.process_time()
    with threadpool_limits(1):
        for group in groups:
            solve_turn_group(group)
    return PAIRS * count / (time.process_time() - began)


def prepared(situations: int) -> list:
    data = DataSet(0, TURN, "random", None, group_size=GROUP_SIZE)
    groups = [(data, index) for index in range(situations // GROUP_SIZE)]
    batches = Batches(groups, new_network(TURN, False, keyed_rng(0), depth=6))
    return [batches[number][:2] for number in range(len(batches))]


def on_the_gpu(batches: list, device: torch.device, iterations: int) -> float:
    began = time.perf_counter()
    for turns, ranges in batches:
        values_over_check_down(turns, ranges.to(device), iterations).sum().item()
    return sum(ranges[0, ..., 0].numel() for _, ranges in batches) / (time.perf_counter() - began)


if __name__ == "__main__":
    gpu = torch_device(sys.argv[2] if sys.argv[2:] else "cuda")
    work, core = prepared(int(sys.argv[1]) if sys.argv[1:] else 100_000), on_one_core()
    on_the_gpu(work, gpu, 1)  # compiles the kernels
    print(f"one core, {TURN_ITERATIONS} iterations: {core:8,.0f} a second")
    for steps in (TURN_ITERATIONS, ITERATIONS[TURN]):
        rate = on_the_gpu(work, gpu, steps)
        print(f"the GPU,  {steps} iterations: {rate:8,.0f} a second, or {rate / core:.0f} times")
