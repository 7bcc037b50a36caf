"""Fitting one value network to shards of solved situations."""

import math
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np
import torch
from scipy.cluster.vq import kmeans2

from hunl.agents.deepstack.layers import bucket_shapes, forward, is_pooling, is_soft, soft_shapes
from hunl.agents.deepstack.network import ValueNetwork, cumulative, strength_features
from hunl.agents.deepstack.pooling import first_logits
from hunl.game.arrays import Ints
from hunl.train.deepstack.pooling_gradient import PARTS, loss_and_gradients
from hunl.train.deepstack.rows import Rows, tabulate
from hunl.train.deepstack.shards import Example
from hunl.train.deepstack.situations import random_situation
from hunl.train.torch_setup import Descent, initial_weights

Watch = Callable[[int, ValueNetwork, dict[str, float]], None]
"""Takes an epoch's number, the network after it, and its `training` and `held_out` losses."""

_BATCH, _LARGE_BATCH = 128, 512
_MANY_SITUATIONS = 100_000  # from here on, a pooling network is fitted in large batches
_HELD_OUT, _MOST_HELD_OUT = 0.04, 1000  # a share of the situations, and a cap on their number
_PAPER_BUCKETS = 1000


def new_network(street: int, paper: bool, rng: np.random.Generator, depth: int = 7) -> ValueNetwork:
    """An untrained network.

    Args:
        street: 0 for the auxiliary network, 1 for the flop's or 2 for the turn's.
        paper: Whether it has the paper's architecture: PReLU layers of 500 units, over 1,000
            k-means buckets after the pre-flop. If not, it has that of the shipped networks.
        rng: Draws the weights, and the hands that are clustered.
        depth: The number of hidden layers, if `paper`.

    >>> new_network(0, True, np.random.default_rng(0), depth=2).weights["dense.2.weight"].shape
    (500, 338)
    """
    if street == 0:
        shapes = bucket_shapes(169, *((500, depth) if paper else (256, 3)))
        return ValueNetwork(initial_weights(shapes, rng))
    if not paper:
        return ValueNetwork(initial_weights(soft_shapes(blocks=4 - street), rng))
    by_board = [strength_features(random_situation(street, rng).board) for _ in range(100)]
    live = np.vstack([features[features.any(axis=1)] for features in by_board])
    points = np.unique(cumulative(live), axis=0)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")  # its centre stays
        centres, _ = kmeans2(points, _PAPER_BUCKETS, minit="points", seed=rng)
    weights = initial_weights(bucket_shapes(_PAPER_BUCKETS, 500, depth), rng)
    return ValueNetwork({**weights, "centres": centres})


def new_pooling_network(rng: np.random.Generator) -> ValueNetwork:
    """An untrained turn network with pooling layers."""
    weights = initial_weights(soft_shapes(blocks=4, pooling=True), rng)
    logits = {name: first_logits() for name in weights if name.endswith("logits")}
    return ValueNetwork(weights | logits)


def from_turn_network(turn: ValueNetwork) -> ValueNetwork:
    """A soft flop network that starts from the turn's weights, which have seen far more data.

    The weights for the flop's extra block of features start at 0.
    """
    weights, blocks = dict(turn.weights), len(turn.weights["out.bias"]) // 2
    shapes = soft_shapes(blocks + 1, is_pooling(weights))
    more_inputs = shapes["in.weight"][0] - len(weights["in.weight"])
    weights["in.weight"] = np.pad(weights["in.weight"], ((0, more_inputs), (0, 0)))
    for name in ("out.weight", "out.bias"):
        by_player = weights[name].reshape(-1, 2, blocks)
        weights[name] = np.pad(by_player, ((0, 0), (0, 0), (0, 1))).reshape(shapes[name])
    return ValueNetwork(weights)


def fit(
    network: ValueNetwork,
    examples: Iterable[Example],
    epochs: int,
    rng: np.random.Generator,
    watch: Watch = lambda *_: None,
    done: int = 0,
    threads: int = 1,
    rate: float | None = None,
) -> ValueNetwork:
    """Minimise the Huber loss per hand, and return the fitted network.

    Args:
        network: The weights to start from, which are left unchanged.
        examples: Solved situations of the network's street. A few are held out.
        epochs: The number of passes over the examples, counting those that are `done`.
        rng: Draws the sampled hands, the held-out examples and the batches.
        watch: Called after each epoch.
        done: The epochs that `network` has already had, when a stopped fit goes on.
        threads: How many a pooling network's fit may use. The result does not depend on it.
        rate: The peak learning rate. By default, the one that suits untrained weights.

    Raises:
        ValueError: If there is only one example.
    """
    rows = tabulate(network, examples, rng)
    held_out, training = np.split(rng.permutation(len(rows.inputs)), [_held_out(len(rows.inputs))])
    large = is_pooling(network.weights) and len(training) >= _MANY_SITUATIONS
    batches = math.ceil(len(training) / (_LARGE_BATCH if large else _BATCH))
    soft = is_soft(network.weights)
    learned = {name: array for name, array in network.weights.items() if name != "centres"}
    # In large batches, SOAP's own work is a fair part of the time, and rarer updates lose nothing.
    options = {"precondition_frequency": 20} if large else {}
    rate = rate or (1e-2 if soft else 1e-3)
    descent = Descent(learned, epochs * batches, rate, soft, done * batches, **options)
    with ThreadPoolExecutor(min(threads, PARTS)) as executor:
        for epoch in range(done + 1, epochs + 1):
            order = np.array_split(rng.permutation(training), batches)
            mean = float(np.mean([_step(descent, rows, batch, executor) for batch in order]))
            losses = {"training": mean, "held_out": _measure(descent, rows, held_out)}
            network = ValueNetwork(network.weights | descent.arrays())
            watch(epoch, network, losses)
    return network


def _held_out(count: int) -> int:
    if count < 2:
        raise ValueError(f"a network needs at least 2 situations to train on, not {count}")
    return min(math.ceil(_HELD_OUT * count), _MOST_HELD_OUT)


def _step(descent: Descent, rows: Rows, chosen: Ints, threads: Executor) -> float:
    """Learn from the `chosen` rows, and return their loss from before."""
    if not is_pooling(descent.weights):
        return descent.step(_loss(descent.weights, rows, chosen))
    loss, gradients = loss_and_gradients(descent.arrays(), rows, chosen, threads)
    descent.follow(gradients)
    return loss


def _measure(descent: Descent, rows: Rows, chosen: Ints) -> float:
    if is_pooling(descent.weights):
        return loss_and_gradients(descent.arrays(), rows, chosen)[0]
    with torch.no_grad():
        return _loss(descent.weights, rows, chosen).item()


def _loss(weights: dict[str, torch.Tensor], rows: Rows, chosen: Ints) -> torch.Tensor:
    inputs, projected, targets, hand_weights = (
        torch.from_numpy(column[chosen])
        for column in (rows.inputs, rows.projected, rows.targets, rows.weights)
    )
    hands = torch.from_numpy(rows.hands[rows.samples[chosen]])
    outputs = forward(weights, inputs, projected)
    if hands.ndim == 2:
        predicted = outputs.gather(2, hands.long()[:, None].expand(-1, 2, -1))
    else:
        predicted = outputs / 255 @ hands.float().transpose(1, 2)
    losses = torch.nn.functional.huber_loss(predicted, targets, reduction="none")
    return (losses * hand_weights[:, None]).mean()
