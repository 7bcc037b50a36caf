"""Fitting one value network to solved situations, on a CPU or a GPU."""

import math
import warnings
from collections.abc import Callable, Iterable

import numpy as np
import torch
from scipy.cluster.vq import kmeans2
from torch import Tensor

from hunl.runtime.devices import torch_device
from hunl.runtime.graphs import replayed
from hunl.train.soap import Soap
from hunl.train.torch_setup import backward, half_precision, initial_weights, rate_share
from hunl.train.valuenet.rows import Rows, tabulate
from hunl.train.valuenet.shards import Example
from hunl.train.valuenet.situations import random_situation
from hunl.valuenet.layers import POT_INPUTS, bucket_shapes, is_soft, turn_shapes
from hunl.valuenet.network import ValueNetwork, cumulative, strength_features
from hunl.valuenet.pooling import first_logits
from hunl.valuenet.torch_network import TorchNetwork

Watch = Callable[[int, ValueNetwork, dict[str, float]], None]
"""Takes an epoch's number, the network after it, and its `training` and `held_out` losses."""

_BATCH, _MANY_SITUATIONS = 128, 100_000  # four times as large from there on, and again on a GPU
_HELD_OUT, _MOST_HELD_OUT = 0.04, 1000  # a share of the situations, and a cap on their number
_PAPER_BUCKETS = 1000


def new_network(street: int, paper: bool, rng: np.random.Generator, depth: int = 7) -> ValueNetwork:
    """An untrained network.

    Args:
        street: 0 for the auxiliary network, 1 for the flop's or 2 for the turn's.
        paper: Whether it has the paper's architecture: PReLU layers of 500 units, over 1,000
            k-means buckets after the pre-flop. If not, it has that of the shipped networks, whose
            flop network starts `from_turn_network`.
        rng: Draws the weights, and the hands that are clustered.
        depth: The number of hidden layers. The shipped kind of auxiliary network always has 3.

    >>> new_network(0, True, np.random.default_rng(0), depth=2).weights["dense.2.weight"].shape
    (500, 338)
    """
    if street == 0:
        shapes = bucket_shapes(169, *((500, depth) if paper else (256, 3)))
        return ValueNetwork(initial_weights(shapes, rng))
    if not paper:
        weights = initial_weights(turn_shapes(depth), rng)
        logits = {name: first_logits() for name in weights if name.endswith("logits")}
        return ValueNetwork(weights | logits)
    by_board = [strength_features(random_situation(street, rng).board) for _ in range(100)]
    live = np.vstack([features[features.any(axis=1)] for features in by_board])
    points = np.unique(cumulative(live), axis=0)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")  # its centre stays
        centres, _ = kmeans2(points, _PAPER_BUCKETS, minit="points", seed=rng)
    weights = initial_weights(bucket_shapes(_PAPER_BUCKETS, 500, depth), rng)
    return ValueNetwork({**weights, "centres": centres})


def from_turn_network(turn: ValueNetwork) -> ValueNetwork:
    """A flop network that starts from the turn's weights, which have seen far more data.

    The weights for the flop's extra block of features start at 0.
    """
    weights, blocks = dict(turn.weights), len(turn.weights["out.bias"]) // 2
    more_inputs = (len(weights["in.weight"]) - POT_INPUTS) // blocks
    weights["in.weight"] = np.pad(weights["in.weight"], ((0, more_inputs), (0, 0)))
    for name in ("out.weight", "out.bias"):
        by_player = weights[name].reshape(-1, 2, blocks)
        weights[name] = np.pad(by_player, ((0, 0), (0, 0), (0, 1))).reshape(
            *weights[name].shape[:-1], -1
        )
    return ValueNetwork(weights)


def fit(
    network: ValueNetwork,
    examples: Iterable[Example] | Rows,
    epochs: int,
    rng: np.random.Generator,
    watch: Watch = lambda *_: None,
    done: int = 0,
    rate: float | None = None,
    device: str = "cpu",
) -> ValueNetwork:
    """Minimise the Huber loss per hand, and return the fitted network.

    A pooling network computes in bfloat16 on a GPU, and on a CPU that is quicker so.

    Args:
        network: The weights to start from, which are left unchanged.
        examples: Solved situations of the network's street. A few are held out.
        epochs: The number of passes over the examples, counting those that are `done`.
        rng: Draws the sampled hands, the held-out examples and the batches.
        watch: Called after each epoch.
        done: The epochs that `network` has already had, when a stopped fit goes on.
        rate: The peak learning rate. By default, the one that suits untrained weights.
        device: "cpu", or a GPU such as "cuda".

    Raises:
        ValueError: If there is only one example, or no such device.
    """
    where = torch_device(device)
    rows = (examples if isinstance(examples, Rows) else tabulate(network, examples, rng)).to(where)
    order = torch.from_numpy(rng.permutation(len(rows.groups))).to(where)
    held_out, training = order.tensor_split([_held_out(len(order))])
    on_gpu, many = where.type == "cuda", len(order) >= _MANY_SITUATIONS
    size = min(_BATCH * (4 if many else 1) * (4 if on_gpu else 1), len(training))
    batches, soft = len(training) // size, is_soft(network.weights)
    with half_precision(True):
        precision = torch.bfloat16 if on_gpu or torch.is_autocast_enabled("cpu") else torch.float32
    module = TorchNetwork(network, where, precision)
    optimiser = Soap(module.parameters(), decay=0.05 if soft else 0.1, stacked=True, rotate=soft)
    chosen, rate_now = training[:size].clone(), torch.zeros((), device=where)

    def learn() -> Tensor:
        loss = mean_loss(module, rows, chosen)
        backward(loss, module.parameters())
        optimiser.move(rate_now)
        return loss.detach()

    take_step, steps, taken = replayed(learn, where), epochs * batches, 0
    rate = rate or (1e-2 if soft else 1e-3)
    for epoch in range(done + 1, epochs + 1):
        shuffled = training[torch.from_numpy(rng.permutation(len(training))).to(where)]
        total = torch.zeros((), device=where)
        for batch in shuffled[: batches * size].view(batches, size):
            rate_now.fill_(rate * rate_share(taken, done * batches, steps))
            chosen.copy_(batch)
            total += take_step()
            if taken % (50 if on_gpu else 20) == 0:
                optimiser.refresh()
            taken += 1
        with torch.no_grad():
            losses = {"training": total / batches, "held_out": mean_loss(module, rows, held_out)}
        network = module.exported()
        watch(epoch, network, {name: loss.item() for name, loss in losses.items()})
    return network


def _held_out(count: int) -> int:
    if count < 2:
        raise ValueError(f"a network needs at least 2 situations to train on, not {count}")
    return min(math.ceil(_HELD_OUT * count), _MOST_HELD_OUT)


def mean_loss(module: TorchNetwork, rows: Rows, chosen: Tensor) -> Tensor:
    """The Huber loss per hand of the `chosen` rows."""
    groups = rows.groups[chosen]
    outputs = module(rows.projected[chosen], rows.uniform[groups], rows.stakes[chosen])
    hands = rows.hands[groups]
    if hands.ndim == 2:
        predicted = outputs.gather(2, hands.long()[:, None].expand(-1, 2, -1))
    else:
        predicted = outputs / 255 @ hands.float().mT
    predicted = predicted * rows.unblocked[chosen]
    losses = torch.nn.functional.huber_loss(predicted, rows.targets[chosen], reduction="none")
    return (losses * rows.weights[groups][:, None]).mean()
