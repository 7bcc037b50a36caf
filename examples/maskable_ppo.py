"""Stable-Baselines3's MaskablePPO against one opponent. Needs `pip install sb3-contrib`.

The zip that it saves is an agent: `hunl attack runs/maskable-ppo.zip` prints where it leaks.
"""

import argparse

import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import VecNormalize

import hunl
from hunl.envs.sb3 import TablesVecEnv

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--opponent", default="blueprint")
parser.add_argument("--steps", type=int, default=1_000_000)
parser.add_argument("--tables", type=int, default=256)
parser.add_argument("--hands", type=int, default=1000, help="for each result")
parser.add_argument("--out", default="runs/maskable-ppo.zip")
flags = parser.parse_args()

torch.set_num_threads(1)  # on a busy machine, more threads mostly wait for each other

# Rewards reach 200 big blinds, so they are scaled. Clipping them would change the game.
envs = TablesVecEnv(flags.tables, flags.opponent)
envs = VecNormalize(envs, norm_obs=False, clip_reward=float("inf"), gamma=1.0)
steps_per_update = min(flags.steps // flags.tables, 32)
model = MaskablePPO(
    "MlpPolicy",
    envs,
    n_steps=steps_per_update,
    batch_size=steps_per_update * flags.tables // 8,
    n_epochs=4,
    gamma=1.0,
    seed=0,
    device="cpu",
)
model.learn(flags.steps).save(flags.out)

options = {"hands": flags.hands, "workers": 1}
result = hunl.match(flags.out, flags.opponent, **options)
print(f"It wins {result.mbb:,.0f} ± {result.ci95:,.0f} mbb/g from {flags.opponent}.\n")
print(hunl.format_report(hunl.lbr({"MaskablePPO": flags.out}, ["fc", "fcpa"], **options)))
