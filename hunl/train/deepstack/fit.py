"""Fitting one value network to shards of solved situations."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np
import torch
from scipy.cluster.vq import kmeans2

from hunl.agents.deepstack.layers import (
    bucket_shapes,
    encode,
    first_pooling_logits,
    forward,
    is_pooling,
    is_soft,
    soft_shapes,
)
from hunl.agents.deepstack.network import (
    ValueNetwork,
    class_features,
    cumulative,
    mean_features,
    strength_features,
)
from hunl.game.arrays import Floats, Ints
from hunl.game.strength import BINS
from hunl.train.deepstack.shards import Example
from hunl.train.deepstack.situations import STACK, random_situation
from hunl.train.torch_setup import Descent, half_precision, initial_weights

Watch = Callable[[int, ValueNetwork, dict[str, float]], None]
"""Takes an epoch's number, the network after it, and its `training` and `held_out` losses."""

_HANDS_KEPT = 160  # of each situation, in the loss
_BATCH, _LARGE_BATCH = 128, 256
_MANY_SITUATIONS = 100_000  # from here on, a pooling network is fitted in large batches
_ROWS_AT_ONCE = 5000
_HELD_OUT, _MOST_HELD_OUT = 0.04, 1000  # a share of the situations, and a cap on their number
_PAPER_BUCKETS = 1000


class _Rows(NamedTuple):
    """A data set as tensors. Each situation keeps a weighted sample of its hands."""

    inputs: torch.Tensor
    projected: torch.Tensor  # [n, player, feature]
    samples: torch.Tensor  # [n]: the row of `hands`, which a group of situations shares
    targets: torch.Tensor  # [n, player, hand]: values over check-down
    unblocked: torch.Tensor  # [n, player, hand]: the factors of `with_blockers`, or [n, 1, 1] of 1
    weights: torch.Tensor  # [n, hand], with a mean of 1
    hands: torch.Tensor  # [sample, hand, feature] in 255ths, or [sample, hand] with their buckets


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
    logits = {name: first_pooling_logits() for name in weights if name.endswith("logits")}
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
) -> ValueNetwork:
    """Minimise the Huber loss per hand, and return the fitted network.

    Args:
        network: The weights to start from, which are left unchanged.
        examples: Solved situations of the network's street. A few are held out.
        epochs: The number of passes over the examples, counting those that are `done`.
        rng: Draws the sampled hands, the held-out examples and the batches.
        watch: Called after each epoch.
        done: The epochs that `network` has already had, when a stopped fit goes on.

    Raises:
        ValueError: If there is only one example.
    """
    rows = _tabulate(network, examples, rng)
    held_out, training = np.split(rng.permutation(len(rows.inputs)), [_held_out(len(rows.inputs))])
    large = is_pooling(network.weights) and len(training) >= _MANY_SITUATIONS
    batches = math.ceil(len(training) / (_LARGE_BATCH if large else _BATCH))
    soft = is_soft(network.weights)
    learned = {name: array for name, array in network.weights.items() if name != "centres"}
    descent = Descent(learned, epochs * batches, 1e-2 if soft else 1e-3, soft, done * batches)
    for epoch in range(done + 1, epochs + 1):
        order = np.array_split(rng.permutation(training), batches)
        steps = [descent.step(_loss(descent.weights, rows, batch)) for batch in order]
        mean = float(np.mean(steps))
        with torch.no_grad():
            losses = {"training": mean, "held_out": _loss(descent.weights, rows, held_out).item()}
        network = ValueNetwork(network.weights | descent.arrays())
        watch(epoch, network, losses)
    return network


def _held_out(count: int) -> int:
    if count < 2:
        raise ValueError(f"a network needs at least 2 situations to train on, not {count}")
    return min(math.ceil(_HELD_OUT * count), _MOST_HELD_OUT)


def _loss(weights: dict[str, torch.Tensor], rows: _Rows, chosen: Ints) -> torch.Tensor:
    index = torch.from_numpy(chosen)
    batch = _Rows._make([*(column[index] for column in rows[:-1]), rows.hands[rows.samples[index]]])
    with half_precision(is_pooling(weights)):
        outputs = forward(weights, batch.inputs, batch.projected)
    if batch.hands.ndim == 2:
        predicted = outputs.gather(2, batch.hands.long()[:, None].expand(-1, 2, -1))
    else:
        predicted = outputs / 255 @ batch.hands.float().transpose(1, 2)
    predicted = predicted * batch.unblocked
    losses = torch.nn.functional.huber_loss(predicted, batch.targets, reduction="none")
    return (losses * batch.weights[:, None]).mean()


def _tabulate(
    network: ValueNetwork, examples: Iterable[Example], rng: np.random.Generator
) -> _Rows:
    """Built in pieces, since a list of all the rows would double the memory."""
    rows = _rows(network, examples, rng)
    pieces: list[list[torch.Tensor]] = [[] for _ in _Rows._fields]
    while some := list(islice(rows, _ROWS_AT_ONCE)):
        for column, values in zip(pieces, zip(*some, strict=True), strict=True):
            if given := [value for value in values if value is not None]:
                column.append(torch.from_numpy(np.array(given)))
    return _Rows(*(torch.cat(pieces.pop(0)) for _ in _Rows._fields))


def _rows(
    network: ValueNetwork, examples: Iterable[Example], rng: np.random.Generator
) -> Iterator[tuple[np.ndarray | None, ...]]:
    """The fields of `_Rows`, for one example at a time. `hands` is None where it is shared."""
    soft, pooling = is_soft(network.weights), is_pooling(network.weights)
    # Only a pooling network's data comes in groups. The others draw hands for each example.
    groups = groupby(examples, lambda example: example.situation.board if pooling else object())
    for sample, (_, (first, *others)) in enumerate(groups):
        features, uniform, kept, weights, hands = _sample(network, first.situation.board, rng)
        for number, ((_, stake, ranges), targets) in enumerate([first, *others]):
            ranges, unblocked = network.with_blockers(ranges)
            projected = ranges @ features
            stakes = np.array([stake / STACK])
            factors = np.ones((1, 1)) if unblocked is None else unblocked[:, kept]
            yield (
                encode(projected[None], uniform[None], stakes, soft, pooling)[0],
                projected.astype(np.float32),
                np.array(sample),
                targets[:, kept].astype(np.float32),
                factors.astype(np.float16),
                weights.astype(np.float32),
                None if number else hands,
            )


def _sample(
    network: ValueNetwork, board: tuple[int, ...], rng: np.random.Generator
) -> tuple[Floats, Floats, Ints, Floats, Ints]:
    """All hands' features and their mean; then a sample of hands, its weights and its features."""
    if not board:
        sizes, classes = class_features().sum(axis=0), np.arange(169, dtype=np.int16)
        return np.eye(169, dtype=np.float32), sizes, classes, sizes / sizes.mean(), classes
    strength = strength_features(board)
    features, (kept, weights) = network.features(strength), _sample_hands(strength, rng)
    if is_soft(network.weights):
        hands = np.round(255 * features[kept]).astype(np.uint8)
    else:
        hands = features[kept].argmax(axis=1).astype(np.int16)
    return features, mean_features(features), kept, weights, hands


def _sample_hands(strength: Floats, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """A stratified sample of hands that favours strong ones, and its importance weights."""
    live = rng.permutation(np.flatnonzero(strength.any(axis=1)))
    best_first = live[np.argsort(strength[live, BINS : 2 * BINS] @ np.arange(BINS), kind="stable")]
    chances = (np.arange(len(live)) + 30.0) ** -0.5
    chances /= chances.sum()
    points = (np.arange(_HANDS_KEPT) + rng.random(_HANDS_KEPT)) / _HANDS_KEPT
    picks = np.minimum(chances.cumsum().searchsorted(points), len(live) - 1)
    return best_first[picks], 1 / (chances[picks] * len(live))
