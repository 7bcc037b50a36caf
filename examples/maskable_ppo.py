"""Stable-Baselines3's MaskablePPO against one opponent. Needs `pip install sb3-contrib`."""

import argparse

import gymnasium
import torch
from sb3_contrib import MaskablePPO

import hunl

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--opponent", default="random")
parser.add_argument("--steps", type=int, default=100_000)
parser.add_argument("--hands", type=int, default=1000, help="for each result")
flags = parser.parse_args()

env = gymnasium.make("hunl:HUNL-v0", opponent=flags.opponent)
env = gymnasium.wrappers.TransformReward(env, lambda big_blinds: big_blinds / 100)
model = MaskablePPO(
    "MlpPolicy", env, n_steps=min(flags.steps, 2048), gamma=1.0, seed=0, device="cpu"
).learn(flags.steps)


@torch.no_grad()
def network(observations, masks):
    policy = model.policy.get_distribution(torch.from_numpy(observations), masks)
    return policy.distribution.probs.numpy()


agent, options = hunl.NetworkAgent(network), {"hands": flags.hands, "workers": 1}
result = hunl.match(agent, flags.opponent, **options)
print(f"It wins {result.mbb:,.0f} ± {result.ci95:,.0f} mbb/g from {flags.opponent}.\n")
print(hunl.format_report(hunl.lbr({"MaskablePPO": agent}, ["fc", "fcpa"], **options)))
