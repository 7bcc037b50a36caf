"""PPO in a league of itself, its past selves and zoo agents. Needs the `train` extra.

Run it, watch it with `tensorboard --logdir runs`, and play the result as the agent
examples/ppo_league.py:League,weights=runs/league
"""

import argparse
import copy
import time
from dataclasses import asdict, dataclass
from pathlib import Path

import gymnasium
import loky
import numpy as np
import torch
from pytorch_optimizer import SOAP
from safetensors.torch import load_file, save_file
from threadpoolctl import threadpool_limits
from torch import nn
from torch.utils.tensorboard import SummaryWriter

import hunl
from hunl import OBSERVATION_FIELDS as FIELDS

ACTIONS, FEATURES, HIDDEN_FEATURES = 6, 97, 13
FILE = "policy.safetensors"
RANKS = np.eye(13, dtype=np.float32).repeat(4, axis=0)  # [card, rank]
SUITS = np.tile(np.eye(4, dtype=np.float32), (13, 1))  # [card, suit]


@dataclass
class Settings:
    """Values are in *stakes*: the geometric mean of the two players' chips in the pot."""

    out: Path = Path("runs/league")
    minutes: float = 30.0  # of training on one core, while another evaluates
    evaluations: int = 5  # before the final one
    hands: int = 400  # of each LBR result
    deals: int = 30  # of each attack
    from_street: str = "preflop"  # where the attack begins
    seed: int = 0
    own_tables: int = 2048  # the learner plays both seats
    league_tables: int = 2048  # each hand draws its opponent from the pool
    zoo: str = "distilled equity"  # together as likely as the past selves
    past_selves: int = 4  # the latest ones stay in the pool
    snapshots: int = 30  # the past selves of the whole run
    tremble: float = 0.15  # a past self's chance of a random action
    steps: int = 16  # taken at every table between two updates
    batch: int = 2048
    learning_rate: float = 3e-3  # at the start; it falls linearly to 0
    clip: float = 0.2
    gae_lambda: float = 0.5
    first_entropy_bonus: float = 0.15  # it falls geometrically to the last
    last_entropy_bonus: float = 0.06
    stake_power: float = 0.8  # a decision counts in the loss with its stake to this power


def strength(observations):
    """The hand's equities, and their logarithms, which are finest near the nuts."""
    equities = hunl.equities(observations)
    return np.hstack([3 * equities - 1.5, np.log(1.002 - equities) / 2 + 1])


def features(observations):
    """What the policy reads. It spares the network from learning to rank hands and to divide."""
    seen = {name: observations[:, place] for name, place in FIELDS.items()}
    hand, board = seen["hand"], seen["flop"] + seen["turn"] + seen["river"]
    ranks, board_ranks = hand @ RANKS, board @ RANKS
    suits, board_suits = hand @ SUITS, board @ SUITS
    texture = [ranks * board_ranks, suits * board_suits, suits**2 / 2]
    texture += [board_suits**2 / 8, board_ranks**2 / 4]
    own = strength(observations)
    weakness = 12 * np.sqrt(0.5 - own[:, :1] / 3)
    levels = (weakness - np.arange(12, dtype=np.float32)).clip(0, 1) - 0.5
    cards = [
        own,
        levels,
        ranks,
        board_ranks,
        *(np.einsum("ij->i", x)[:, None] - 1 for x in texture),
    ]

    sizes = 2 * seen["raise_sizes"].reshape(-1, 4, 8)[:, :, :3].reshape(-1, 12)
    raises = [8 * seen["raise_counts"] * seen["street"], sizes > 0, sizes]
    spent, faces_all_in = seen["spent"], seen["behind"][:, 1:] == 0
    owed = 1 - spent[:, :1] / spent[:, 1:]
    chips = [np.log(spent) / 2 + 1.5, 2 * spent, 2 * owed, owed > 0, faces_all_in]
    betting = [seen["position"], seen["street"], seen["checked_first"], *raises, *chips]
    return torch.from_numpy(np.hstack([*cards, *betting], dtype=np.float32))


def hidden_features(observations, cards, seats):
    """What only the critic reads: the opponent's strength, and both hands' on the river.

    A baseline that knows all the cards takes their luck out of the advantages.
    """
    tables, imagined = np.arange(len(cards))[:, None], observations.copy()
    own, other = (cards[tables, 2 * seat[:, None] + [0, 1]] for seat in (seats, 1 - seats))
    imagined[tables, own], imagined[tables, other] = 0, 1
    others_now = strength(imagined)
    fields = [FIELDS[name].start for name in ("flop", "flop", "flop", "turn", "river")]
    imagined[tables, fields + cards[:, 4:]] = 1
    others_final = strength(imagined)[:, :1]
    imagined[tables, own], imagined[tables, other] = 1, 0
    own_final = strength(imagined)[:, :1]
    wins = np.sign(own_final - others_final)
    return torch.from_numpy(np.hstack([others_now, others_final, own_final, wins]))


def perceptron(inputs, outputs):
    return nn.Sequential(
        nn.Linear(inputs, 128), nn.ReLU(), nn.Linear(128, 128), nn.ReLU(), nn.Linear(128, outputs)
    )


def log_policy(actor, inputs, masks):
    return actor(inputs[:, :FEATURES]).masked_fill(masks == 0, -1e4).log_softmax(1)


class League(hunl.NetworkAgent):
    """The policy as an agent, from a live actor or from saved weights.

    In pure self-play nobody bluffs all-in, so nobody learns to call. Past selves that tremble do.
    """

    def __init__(self, actor=None, weights=None, tremble=0.0):
        self.actor, self.tremble = actor or perceptron(FEATURES, ACTIONS), tremble
        if actor is None:
            path = Path(weights or Settings.out)
            self.actor.load_state_dict(load_file(path / FILE if path.is_dir() else path))
        super().__init__(self.probabilities)

    @torch.no_grad()
    def probabilities(self, observations, masks):
        logs = log_policy(self.actor, features(observations), torch.from_numpy(masks))
        uniform = masks / masks.sum(axis=1, keepdims=True)
        return (1 - self.tremble) * logs.exp().numpy() + self.tremble * uniform


@torch.no_grad()
def collect(envs, latest, actor, critic, settings):
    """Play on from the `latest` observations and info. Returns the decisions and the new latest."""
    steps = []
    for step in range(settings.steps + 1):
        observations, info = latest
        hidden = hidden_features(observations, envs.cards, info["seat"])
        inputs = torch.cat([features(observations), hidden], 1)
        spent = observations[:, FIELDS["spent"]] / observations[:, FIELDS["big_blind"]]
        stakes = torch.from_numpy(np.sqrt(spent[:, 0] * spent[:, 1]))
        values = critic(inputs)[:, 0] * stakes
        if step == settings.steps:
            break
        masks = torch.from_numpy(info["action_mask"])
        logs = log_policy(actor, inputs, masks)
        actions = torch.multinomial(logs.exp(), 1)
        observations, rewards, over, _, after = envs.step(actions[:, 0].numpy())
        latest = observations, after
        # The next value is the other player's if the seat changes, and is 0 after a hand's end.
        signs = torch.tensor(np.where(info["seat"] == after["seat"], 1, -1) * ~over)
        decision = inputs, masks, actions, logs.gather(1, actions)[:, 0], stakes
        steps.append((*decision, values, torch.tensor(rewards, dtype=torch.float32), signs))
    *decisions, old_values, rewards, signs = map(torch.stack, zip(*steps, strict=True))
    returns, later = torch.empty_like(rewards), values
    for step in reversed(range(settings.steps)):
        returns[step] = rewards[step] + signs[step] * later
        later = old_values[step].lerp(returns[step], settings.gae_lambda)
    has_choice = decisions[1].sum(2) > 1
    return [column[has_choice] for column in (*decisions, returns, old_values)], latest


def update(actor, critic, optimizer, decisions, entropy_bonus, settings):
    """One epoch of PPO's clipped objective, since new hands cost little. Returns some losses.

    Advantages are in stakes, so that one entropy bonus suits both small and large pots.
    """
    for rows in torch.randperm(len(decisions[0])).chunk(1 + len(decisions[0]) // settings.batch):
        inputs, masks, actions, old_logs, stakes, returns, values = (x[rows] for x in decisions)
        weights = nn.functional.normalize(stakes**settings.stake_power, p=1, dim=0)
        advantages, logs = (returns - values) / stakes, log_policy(actor, inputs, masks)
        ratios = (logs.gather(1, actions)[:, 0] - old_logs).exp()
        within = ratios.clamp(1 - settings.clip, 1 + settings.clip)
        losses = {
            "policy": -weights @ torch.min(ratios * advantages, within * advantages),
            "value": weights @ (critic(inputs)[:, 0] - returns / stakes).square(),
            "entropy": -weights @ (logs.exp() * logs).sum(1),
        }
        optimizer.zero_grad()
        (losses["policy"] + losses["value"] - entropy_bonus * losses["entropy"]).backward()
        for network in (actor, critic):
            nn.utils.clip_grad_norm_(network.parameters(), 0.5)
        optimizer.step()
    return losses


def evaluate(evaluator, actor, step, settings):
    """Start LBR and the attack in that process, which logs them. Returns the future report."""
    return evaluator.submit(
        hunl.log_step,
        League(copy.deepcopy(actor)),
        step,
        settings.out.absolute(),
        opponents=[],
        hands=settings.hands,
        attack=True,
        from_street=settings.from_street,
        deals=settings.deals,
        leaves="check-down",
    )


def train(evaluator, settings):
    deadline = time.monotonic() + 60 * settings.minutes
    torch.manual_seed(settings.seed)
    actor, critic = perceptron(FEATURES, ACTIONS), perceptron(FEATURES + HIDDEN_FEATURES, 1)
    # It begins by mostly calling. Uniform play would end most hands all-in before the flop.
    actor[-1].bias.data = torch.tensor([0.0, 2, 0, 0, -1, -3])
    parameters = [*actor.parameters(), *critic.parameters()]
    optimizer = SOAP(parameters, betas=(0.9, 0.99), weight_decay=0.0, precondition_frequency=40)

    zoo = settings.zoo.split()
    pool = hunl.OpponentPool({spec: settings.past_selves / len(zoo) for spec in zoo})
    pool.add("past self 0", League(copy.deepcopy(actor), tremble=settings.tremble))
    own = gymnasium.make_vec("hunl:HUNL-v0", settings.own_tables, opponent="self")
    league = gymnasium.make_vec("hunl:HUNL-v0", settings.league_tables, opponent=pool)
    own_latest, league_latest = own.reset(seed=settings.seed), league.reset(seed=settings.seed)

    step, snapshots, reports = 0, 1, []
    with SummaryWriter(settings.out) as board, threadpool_limits(1):
        while (progress := 1 - (deadline - time.monotonic()) / (60 * settings.minutes)) < 1:
            # Evaluations are densest at the start, where the curves fall fastest.
            if len(reports) < progress**0.5 * settings.evaluations:
                reports.append(evaluate(evaluator, actor, step, settings))
            if reports and reports[0].done():
                reports[0].result()  # raises now if the evaluations cannot work
            if snapshots < progress * settings.snapshots:
                name = f"past self {snapshots % settings.past_selves}"  # it replaces the oldest
                pool.add(name, League(copy.deepcopy(actor), tremble=settings.tremble))
                snapshots += 1
            from_own, own_latest = collect(own, own_latest, actor, critic, settings)
            from_league, league_latest = collect(league, league_latest, actor, critic, settings)
            decisions = [torch.cat(pair) for pair in zip(from_own, from_league, strict=True)]
            step += len(decisions[0])
            optimizer.param_groups[0]["lr"] = settings.learning_rate * (1 - progress)
            first, last = settings.first_entropy_bonus, settings.last_entropy_bonus
            bonus = first * (last / first) ** progress
            for name, loss in update(actor, critic, optimizer, decisions, bonus, settings).items():
                board.add_scalar(f"losses/{name}", loss.item(), step)
    save_file(actor.state_dict(), settings.out / FILE, {"format": "1"})
    reports.append(evaluate(evaluator, actor, step, settings))
    return step, [report.result() for report in reports]


if __name__ == "__main__":
    flags = argparse.ArgumentParser(description=__doc__)
    for name, default in asdict(Settings()).items():
        flags.add_argument(
            f"--{name.replace('_', '-')}",
            type=type(default),
            default=default,
            help="default: %(default)s",
        )
    settings = Settings(**vars(flags.parse_args()))
    if min(settings.minutes, settings.past_selves) <= 0:
        flags.error("--minutes and --past-selves must be above 0")
    if settings.out.exists():
        flags.error(f"{settings.out} exists: name a new folder with --out")
    try:
        hunl.OpponentPool(settings.zoo.split())
    except ValueError as error:
        flags.error(f"--zoo: {error}")
    with loky.ProcessPoolExecutor(1, env={"OMP_NUM_THREADS": "1"}) as evaluator:
        step, reports = train(evaluator, settings)
    print(f"After {step:,} decisions:\n\n{hunl.format_report(reports[-1])}")
