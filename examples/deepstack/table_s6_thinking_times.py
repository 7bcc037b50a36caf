"""Table S6 of DeepStack's supplement, for our DeepStack in self-play on one core.

Usage: python table_s6_thinking_times.py [HANDS [AGENT]]. A hand's time is that of both players.

It uses hunl's internals, which may change.
"""

import resource
import sys
import time

import numpy as np

import hunl
from hunl.game.deal import Deal
from hunl.game.rules import STREET_NAMES

agent = hunl.make_agent(sys.argv[2] if sys.argv[2:] else "deepstack")
rng = np.random.default_rng(0)
agent.policy(hunl.State.from_acpc("cc/cc/cc/", "Ks7d2c9h4s"))  # load the kernels first

times = {name: [] for name in (*STREET_NAMES, "per action", "per hand")}
for _ in range(int(sys.argv[1]) if sys.argv[1:] else 100):
    deal, state, hand_began = Deal.draw(rng), hunl.State(), time.process_time()
    while not state.is_terminal:
        began = time.process_time()
        action = agent.act(state, deal.hands[state.player], rng)
        for name in (STREET_NAMES[state.street], "per action"):
            times[name].append(time.process_time() - began)
        state = deal.reveal(state.apply(action))
    times["per hand"].append(time.process_time() - hand_began)

print(f"{'Core-seconds':12}{'Median':>8}{'Mean':>8}{'Longest':>8}")
for name, seconds in times.items():
    if seconds:
        print(f"{name:12}{np.median(seconds):8.2f}{np.mean(seconds):8.2f}{max(seconds):8.2f}")
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(f"Peak memory: {peak / (2**20 if sys.platform == 'darwin' else 2**10):.0f} MB")
