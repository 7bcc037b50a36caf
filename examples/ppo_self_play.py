"""PPO in self-play, in plain torch. Needs the `train` extra.

Run it, watch it with `tensorboard --logdir runs`, and play the result as the agent
examples/ppo_self_play.py:PPO,weights=runs/ppo/policy.safetensors
"""

import argparse
import time
from dataclasses import asdict, dataclass
from pathlib import Path

import gymnasium
import torch
from safetensors.torch import load_file, save_file
from torch import nn
from torch.distributions import Categorical
from torch.utils.tensorboard import SummaryWriter

import hunl
from hunl import OBSERVATION_FIELDS as FIELDS


@dataclass
class Settings:
    out: Path = Path("runs/ppo")
    minutes: float = 10.0  # for training, including the evaluations during it
    evaluations: int = 10
    hands: int = 2000  # for each final result; an evaluation during training plays 1/20 as many
    seed: int = 0
    tables: int = 2048
    steps: int = 16  # taken at every table between two updates
    epochs: int = 2
    batch: int = 1024
    learning_rate: float = 1e-3  # at the start; it falls linearly to 0
    clip: float = 0.2
    gae_lambda: float = 0.95
    entropy_bonus: float = 0.03
    reward_unit: float = 20.0  # rewards are divided by this many big blinds


def features(observations):
    """Counts of ranks and suits, which spare the network from learning what a pair is."""
    cards = observations[:, : FIELDS["river"].stop].reshape(-1, 4, 13, 4)
    hand, board = cards[:, 0], cards[:, 1] + cards[:, 2] + cards[:, 3]
    own, shared = hand @ torch.ones(4), board @ torch.ones(4)
    flush = (hand + board).sum(1).amax(1, keepdim=True) > torch.arange(1, 5)
    runs = ((own + shared) > 0).float()
    runs = torch.cat([runs[:, -1:], runs], 1).unfold(1, 5, 1).sum(2)
    straight = runs.amax(1, keepdim=True) > torch.arange(2, 5)
    matches = own * (own + shared - 1)
    # The square root spreads out the small amounts, which are the common ones.
    betting = observations[:, FIELDS["position"].start : FIELDS["big_blind"].start].sqrt()
    pairs = matches.sum(1, keepdim=True)
    return torch.cat([own, shared, matches, pairs, flush, straight, betting], 1)


class ActorCritic(nn.Module):
    def __init__(self, inputs=130, width=128, actions=6):
        super().__init__()
        hidden = [nn.Linear(inputs, width), nn.ReLU(), nn.Linear(width, width), nn.ReLU()]
        self.layers = nn.Sequential(*hidden, nn.Linear(width, actions + 1))

    def forward(self, inputs, masks):
        outputs = self.layers(inputs)
        logits = outputs[:, 1:].masked_fill(masks == 0, -1e9)
        return Categorical(logits=logits, validate_args=False), outputs[:, 0]


class PPO(hunl.NetworkAgent):
    """The policy as an agent, from a live network or from saved weights."""

    def __init__(self, network=None, weights=None):
        self.network = network or ActorCritic()
        if network is None:
            self.network.load_state_dict(load_file(weights))
        super().__init__(self.probabilities)

    @torch.no_grad()
    def probabilities(self, observations, masks):
        inputs = features(torch.from_numpy(observations))
        return self.network(inputs, torch.from_numpy(masks))[0].probs.numpy()


@torch.no_grad()
def collect(envs, latest, network, settings):
    """Play on from the `latest` observations and info. Returns the decisions and the new latest."""
    steps = []
    for step in range(settings.steps + 1):
        observations, info = latest
        inputs, masks = features(torch.from_numpy(observations)), torch.tensor(info["action_mask"])
        policy, values = network(inputs, masks)
        if step < settings.steps:
            actions = policy.sample()
            observations, rewards, over, _, after = envs.step(actions.numpy())
            latest = observations, after
            # The next state's value is for the player who acts there. The game is zero-sum, so
            # its sign flips if that is the other player. After a hand's end it counts as 0.
            signs = torch.tensor((1 - 2 * (info["seat"] != after["seat"])) * ~over)
            rewards = torch.tensor(rewards / settings.reward_unit, dtype=torch.float32)
            steps.append((inputs, masks, actions, policy.log_prob(actions), values, rewards, signs))
    inputs, masks, actions, log_probs, old_values, rewards, signs = map(
        torch.stack, zip(*steps, strict=True)
    )
    returns, next_return = torch.empty_like(rewards), values
    for step in reversed(range(settings.steps)):
        returns[step] = rewards[step] + signs[step] * next_return
        next_return = old_values[step].lerp(returns[step], settings.gae_lambda)
    decided = masks.any(2).bool()  # a step that only deals a hand has an empty mask
    columns = inputs, masks, actions, log_probs, returns, returns - old_values
    return [column[decided] for column in columns], latest


def update(network, optimizer, decisions, settings):
    """Some epochs of PPO's clipped objective. Returns the last batch's losses."""
    advantage_std = decisions[-1].std() + 1e-8
    for _ in range(settings.epochs):
        for rows in torch.randperm(len(decisions[0])).split(settings.batch):
            inputs, masks, actions, log_probs, returns, advantages = (
                column[rows] for column in decisions
            )
            policy, values = network(inputs, masks)
            ratios = (policy.log_prob(actions) - log_probs).exp()
            clipped = ratios.clamp(1 - settings.clip, 1 + settings.clip)
            objective = torch.min(ratios * advantages, clipped * advantages).mean() / advantage_std
            value_loss = (values - returns).square().mean() / advantage_std**2
            entropy = policy.entropy().mean()
            optimizer.zero_grad()
            (0.5 * value_loss - objective - settings.entropy_bonus * entropy).backward()
            nn.utils.clip_grad_norm_(network.parameters(), 0.5)
            optimizer.step()
    return {"policy": -objective.item(), "value": value_loss.item(), "entropy": entropy.item()}


def train(settings):
    torch.manual_seed(settings.seed)
    envs = gymnasium.make_vec("hunl:HUNL-v0", settings.tables, opponent="self")
    latest, network = envs.reset(seed=settings.seed), ActorCritic()
    optimizer = torch.optim.Adam(network.parameters(), settings.learning_rate)
    step, evaluated, began = 0, 0, time.monotonic()
    with SummaryWriter(settings.out) as board:
        while (progress := (time.monotonic() - began) / (60 * settings.minutes)) < 1:
            if evaluated < progress * settings.evaluations:
                hunl.log_step(PPO(network), step, settings.out, hands=settings.hands // 20 + 4)
                evaluated += 1
            optimizer.param_groups[0]["lr"] = settings.learning_rate * (1 - progress)
            decisions, latest = collect(envs, latest, network, settings)
            step += len(decisions[0])
            for name, loss in update(network, optimizer, decisions, settings).items():
                board.add_scalar(f"losses/{name}", loss, step)
    save_file(network.state_dict(), settings.out / "policy.safetensors", {"format": "1"})
    return PPO(network), step


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in asdict(Settings()).items():
        parser.add_argument("--" + name.replace("_", "-"), type=type(default), default=default)
    settings = Settings(**vars(parser.parse_args()))
    if settings.out.exists():
        parser.error(f"{settings.out} exists: name a new folder with --out")
    agent, step = train(settings)
    report = hunl.log_step(agent, step, settings.out, settings=["fc", "fcpa"], hands=settings.hands)
    print(f"After {step:,} decisions:\n\n{hunl.format_report(report)}")
