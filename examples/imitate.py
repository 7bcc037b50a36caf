"""Write `distilled`'s self-play as a data set, fit a small network to it, and play `equity`.

It needs torch and pandas, and takes about two minutes of one core.
"""

import argparse

import numpy as np
import pandas as pd
import torch
from torch import nn

import hunl

BETS = (0.25, 0.5, 1, 2)
BETTING = slice(
    hunl.OBSERVATION_FIELDS["position"].start, hunl.OBSERVATION_FIELDS["raise_totals"].start
)

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--train-hands", type=int, default=40_000)
parser.add_argument("--steps", type=int, default=6000)
parser.add_argument("--hands", type=int, default=4000, help="of the match")
parser.add_argument("--out", default="runs/imitation-data")
flags = parser.parse_args()


def features(observations):
    """The betting, the chips in the pot, and the hand's equities in place of its cards."""
    spent = np.log(observations[:, hunl.OBSERVATION_FIELDS["spent"]]) / 3 + 1
    equities = 4 * hunl.equities(observations) - 2
    return torch.tensor(np.hstack([observations[:, BETTING], spent, equities]))


hunl.dataset("distilled", flags.out, hands=flags.train_hands, bets=BETS, workers=1)
frame = pd.read_parquet(flags.out, columns=["observation", "mask", "policy"])
inputs = features(np.stack(frame["observation"]))
masks, targets = (torch.tensor(np.stack(frame[name])) for name in ("mask", "policy"))

torch.manual_seed(0)
layers = [nn.Linear(inputs.shape[1], 128), nn.ReLU(), nn.Linear(128, 128), nn.ReLU()]
network = nn.Sequential(*layers, nn.Linear(128, masks.shape[1]))
optimiser = torch.optim.Adam(network.parameters(), 0.003)
schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, flags.steps)


def logits(inputs, masks):
    return network(inputs).masked_fill(masks == 0, -1e9)


for step in range(flags.steps):
    rows = torch.randint(len(inputs), (512,))
    loss = nn.functional.cross_entropy(logits(inputs[rows], masks[rows]), targets[rows])
    optimiser.zero_grad()
    loss.backward()
    optimiser.step()
    schedule.step()
    if step in (0, flags.steps - 1):
        print(f"Step {step + 1} on {len(frame):,} decisions: cross-entropy {loss.item():.3f}")


@torch.no_grad()
def policy(observations, masks):
    return logits(features(observations), torch.tensor(masks)).softmax(dim=1).numpy()


result = hunl.match(hunl.NetworkAgent(policy, BETS), "equity", hands=flags.hands, seed=1, workers=1)
print(f"It wins {result.mbb:.0f} ± {result.ci95:.0f} mbb/g from equity in {flags.hands:,} hands.")
