"""Fitting one value network to shards of solved situations."""

import math
import warnings
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import torch
from scipy.cluster.vq import kmeans2

from hunl.agents.deepstack.layers import Shapes, dense_shapes, encode, forward, soft_shapes
from hunl.agents.deepstack.network import (
    ValueNetwork,
    class_features,
    cumulative,
    mean_features,
    strength_features,
)
from hunl.agents.tensors import Tensors
from hunl.game.arrays import Floats, Ints
from hunl.game.strength import BINS
from hunl.train.deepstack.shards import Example
from hunl.train.deepstack.situations import STACK, random_situation

_HANDS_KEPT = 160
_BATCH = 64
_HELD_OUT = 0.04
_PAPER_BUCKETS = 1000


class _Rows(NamedTuple):
    """A data set as tensors. Each situation keeps a weighted sample of its hands."""

    inputs: torch.Tensor
    projected: torch.Tensor  # [n, player, feature]
    hands: torch.Tensor  # [n, hand, feature] in 255ths, or [n, hand]: its one bucket
    gains: torch.Tensor  # [n, player, hand]
    weights: torch.Tensor  # [n, hand], with a mean of 1


def new_network(street: int, paper: bool, rng: np.random.Generator, depth: int = 7) -> ValueNetwork:
    """Untrained: ours, or the paper's `depth` × 500 PReLU layers over 1,000 buckets."""
    if street == 0:
        return ValueNetwork(
            _initial(dense_shapes(169, *((500, depth) if paper else (256, 3))), rng)
        )
    if not paper:
        return ValueNetwork(_initial(soft_shapes(BINS * (4 - street)), rng))
    described = [strength_features(random_situation(street, rng).board) for _ in range(100)]
    points = np.unique(cumulative(np.vstack([it[it.any(axis=1)] for it in described])), axis=0)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")  # it keeps its centre
        centres, _ = kmeans2(points, _PAPER_BUCKETS, minit="points", seed=rng)
    weights = _initial(dense_shapes(_PAPER_BUCKETS, 500, depth), rng)
    return ValueNetwork({**weights, "centres": centres})


def fit(
    network: ValueNetwork,
    examples: Iterable[Example],
    epochs: int,
    rng: np.random.Generator,
    log: Callable[[str, float, int], None],
) -> ValueNetwork:
    """AdamW on the Huber loss per hand, with one cycle of the learning rate."""
    rows = _tabulate(network, examples, rng)
    held_out, training = np.split(rng.permutation(len(rows.inputs)), [_held_out(len(rows.inputs))])
    weights = {
        name: torch.tensor(array, requires_grad=True)
        for name, array in network.weights.items()
        if name != "centres"
    }
    batches, rate = math.ceil(len(training) / _BATCH), 4e-3 if network.is_soft else 1e-3
    optimiser = torch.optim.AdamW(weights.values(), rate, weight_decay=0.1, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, rate, total_steps=max(epochs * batches, 20), pct_start=0.1
    )
    for epoch in range(1, epochs + 1):
        total = 0.0
        for batch in np.array_split(rng.permutation(training), batches):
            loss = _loss(weights, rows, batch)
            optimiser.zero_grad()
            loss.backward()  # type: ignore[no-untyped-call]
            torch.nn.utils.clip_grad_norm_(weights.values(), 0.3)
            optimiser.step()
            schedule.step()
            total += loss.item()
        log("training", total / batches, epoch)
        with torch.no_grad():
            log("held_out", _loss(weights, rows, held_out).item(), epoch)
    return ValueNetwork(network.weights | {k: it.detach().numpy() for k, it in weights.items()})


def _held_out(count: int) -> int:
    if count < 2:
        raise ValueError(f"a network needs at least 2 situations to train on, not {count}")
    return min(math.ceil(_HELD_OUT * count), 2000)


def _loss(weights: dict[str, torch.Tensor], rows: _Rows, chosen: Ints) -> torch.Tensor:
    batch = _Rows(*(column[torch.from_numpy(chosen)] for column in rows))
    outputs = forward(weights, batch.inputs, batch.projected)
    if batch.hands.ndim == 2:
        gains = outputs.gather(2, batch.hands.long()[:, None].expand(-1, 2, -1))
    else:
        gains = outputs @ batch.hands.float().transpose(1, 2) / 255
    losses = torch.nn.functional.huber_loss(gains, batch.gains, reduction="none")
    return (losses * batch.weights[:, None]).mean()


def _tabulate(
    network: ValueNetwork, examples: Iterable[Example], rng: np.random.Generator
) -> _Rows:
    sizes: Floats = class_features().sum(axis=0)
    projected: Floats
    rows: list[tuple[np.ndarray, ...]] = []
    for (board, stake, ranges), gains in examples:
        if board:
            strength = strength_features(board)
            features = network.features(strength)
            kept, weights = _sample_hands(strength, rng)
            projected, uniform = ranges @ features, mean_features(features)
            if network.is_soft:
                hands = np.round(255 * features[kept]).astype(np.uint8)
            else:
                hands = features[kept].argmax(axis=1).astype(np.int16)
        else:
            kept = hands = np.arange(169, dtype=np.int16)
            projected, uniform, weights = ranges, sizes, sizes / sizes.mean()
        inputs = encode(projected[None], uniform[None], np.array([stake / STACK]), network.is_soft)
        projected, gains, weights = (
            it.astype(np.float32) for it in (projected, gains[:, kept], weights)
        )
        rows.append((inputs[0], projected, hands, gains, weights))
    return _Rows(*(torch.from_numpy(np.array(column)) for column in zip(*rows, strict=True)))


def _sample_hands(strength: Floats, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """Hands from all strengths, more of the strong ones, with weights that undo the tilt."""
    live = rng.permutation(np.flatnonzero(strength.any(axis=1)))
    best_first = live[np.argsort(strength[live, BINS : 2 * BINS] @ np.arange(BINS), kind="stable")]
    chances = (np.arange(len(live)) + 30.0) ** -0.5
    chances /= chances.sum()
    points = (np.arange(_HANDS_KEPT) + rng.random(_HANDS_KEPT)) / _HANDS_KEPT
    picks = np.minimum(chances.cumsum().searchsorted(points), len(live) - 1)
    return best_first[picks], 1 / (chances[picks] * len(live))


def _initial(shapes: Shapes, rng: np.random.Generator) -> Tensors:
    weights: Tensors = {}
    for name, shape in shapes.items():
        if name.endswith("weight"):
            weights[name] = rng.uniform(-1, 1, shape) / math.sqrt(shape[0])
        else:
            weights[name] = np.full(shape, 0.25 if name.endswith("slope") else 0.0)
    return {name: array.astype(np.float32) for name, array in weights.items()}
