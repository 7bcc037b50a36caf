"""The network that gives each hand's policy or value, and the file of the policy's weights."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hunl.agents.weights import read_weights, stored_game
from hunl.agents.zoo.self_taught.arrays import constant, floats, joined, library
from hunl.agents.zoo.self_taught.betting import BETTING_INPUTS, Betting, Menu
from hunl.agents.zoo.self_taught.cards import BOARD_INPUTS, HAND_INPUTS
from hunl.agents.zoo.self_taught.ranges import PLACE_INPUTS, RANGE_INPUTS, Hands, range_inputs
from hunl.game.rules import Game
from hunl.runtime.layers import Array, Shapes, linear_shapes
from hunl.runtime.tensors import Tensors, write_tensors

FILE_NAME = "self-taught.safetensors"

TREMBLE = 2e-4
"""Added to an action's chance, times the share of its total that a call is. So every hand is in
every range, and the networks have an answer to a bet that they would never make."""

_KIND, _FORMAT = "a self-taught policy", 1
_FACTORS = 16


class Size(NamedTuple):
    """A network's size.

    Attributes:
        wide: The width of the tower that reads the public state.
        blocks: Its residual blocks.
        narrow: The width of the tower that reads a hand.
        layers: That tower's steered layers, of which the first needs no product.
    """

    wide: int
    blocks: int
    narrow: int
    layers: int

    def shapes(self, outputs: int) -> Shapes:
        wide, narrow = self.wide, self.narrow
        layers = {
            "public": (BETTING_INPUTS + BOARD_INPUTS + RANGE_INPUTS, wide),
            "steer": (wide, (self.layers + 1) * narrow),
            "head": (wide, (_FACTORS + 1) * outputs),
            "hand": (HAND_INPUTS, narrow),
            "hand.more": (narrow, narrow),
            "factors": (narrow, _FACTORS),
        }
        for block in range(self.blocks):
            layers |= {f"block.{block}.{part}": (wide, wide) for part in ("first", "second")}
        shapes: Shapes = {"place.weight": (PLACE_INPUTS, narrow)}
        shapes |= {f"layer.{layer}.weight": (narrow, narrow) for layer in range(1, self.layers)}
        for name, pair in layers.items():
            shapes |= linear_shapes(name, *pair)
        return shapes


class Network:
    """A wide tower reads the public state once, and steers a narrow one that reads each hand.

    Args:
        weights: NumPy arrays or torch tensors, in the precision that the towers are to use.
    """

    def __init__(self, weights: Mapping[str, Array]) -> None:
        self._weights = weights
        self._blocks = sum(name.endswith("first.weight") for name in weights)
        self._layers = 1 + sum(name.startswith("layer.") for name in weights)

    def embed(self, hands: Hands) -> Array:
        """[board, hand, unit]: what the narrow tower makes of the cards, before any betting."""
        plain = self._linear("hand", hands.inputs)
        return plain + self._linear("hand.more", _relu(1 * plain))

    def outputs(
        self, public: Array, hands: Hands, embedded: Array, own: Array, other: Array
    ) -> Array:
        """[board, decision, output, hand].

        Args:
            public: [board, decision, input]: the inputs of the betting, and then of the board.
            hands: Those of the player whose play or values are wanted.
            embedded: Their `embed`.
            own: [board, decision, trait]: the `Hands.summary` of that player's range.
            other: That of the opponent's.
        """
        shapes, places = range_inputs(hands, own, other)
        wide = self._linear("public", joined(public, shapes))
        for block in range(self._blocks):
            step = _relu(self._linear(f"block.{block}.first", _relu(1 * wide)))
            wide = wide + self._linear(f"block.{block}.second", step)
        wide = _relu(wide)
        steer = self._linear("steer", wide).reshape(*wide.shape[:2], self._layers + 1, 1, -1)
        head = floats(self._linear("head", wide)).reshape(*wide.shape[:2], -1, _FACTORS + 1)

        narrow = embedded[:, None] * (1 + steer[:, :, 0])
        narrow += self._linear("place", places)
        for layer in range(self._layers):
            if layer:
                narrow = self._linear(f"layer.{layer}", narrow)
            narrow += steer[:, :, layer + 1]
            narrow = _relu(narrow)
        return head[..., 1:] @ floats(self._linear("factors", narrow)).mT + head[..., :1]

    def _linear(self, name: str, inputs: Array) -> Array:
        weight, bias = self._weights[f"{name}.weight"], self._weights.get(f"{name}.bias")
        rows = inputs.reshape(-1, inputs.shape[-1])
        if library(rows) is np:
            rows = rows @ weight if bias is None else rows @ weight + bias
        else:
            rows = rows.to(weight.dtype)
            rows = rows @ weight if bias is None else bias.addmm(rows, weight)
        return rows.reshape(*inputs.shape[:-1], -1)


def public_inputs(betting: Betting, board: Array, menu: Menu | None = None) -> Array:
    """[board, decision, input], for betting[board, decision] and each one's `board_inputs`."""
    inputs = betting.inputs(menu)
    shape = *inputs.shape[:2], BOARD_INPUTS
    return joined(inputs, library(board).broadcast_to(board[:, None], shape))


def logits(outputs: Array, offered: Array) -> Array:
    """[..., slot, hand], from the policy's outputs, with no chance for what is not offered."""
    return outputs + (constant(prior, outputs) - 1e4 * floats(~offered))[..., None]


def prior() -> Array:
    """[slot]: the logits that training starts from, and that its entropy term pulls towards."""
    return np.array([0, 1, 0, -0.5, -3])


def trembles(betting: Betting, menu: Menu) -> Array:
    """[..., slot]: what is added to each action's chance when a range is updated."""
    return TREMBLE * (betting.other[..., None] / menu.totals.clip(1e-3, None)).clip(0, 1)


def _relu(values: Array) -> Array:
    """In place, since the narrow tower is bound by memory."""
    return np.maximum(values, 0, out=values) if library(values) is np else values.relu_()


def read_policy(path: Path) -> tuple[Tensors, Game, dict[str, Any]]:
    """The weights, their game and how they were trained, from a file or a training folder.

    Raises:
        ValueError: If the file is missing or damaged.
    """
    path = path / FILE_NAME if path.is_dir() else path
    weights, metadata = read_weights(path, "self-taught", _KIND, _FORMAT)
    return weights, stored_game(metadata, path), metadata


def write_policy(path: Path, weights: Tensors, game: Game, **metadata: Any) -> None:
    halves: Tensors = {name: array.astype(np.float16) for name, array in weights.items()}
    write_tensors(path, _KIND, _FORMAT, halves, game=asdict(game), **metadata)
