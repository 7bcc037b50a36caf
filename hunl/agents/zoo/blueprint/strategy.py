"""A trained blueprint, and its file."""

import dataclasses
import hashlib
import zlib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from hunl.agents.base import Policy
from hunl.agents.many_translations import Edges
from hunl.agents.translation import can_stand_for
from hunl.agents.weights import stored_game, weights_file
from hunl.agents.zoo.blueprint.card_abstraction import CardAbstraction
from hunl.game.batch.decisions import Decisions
from hunl.game.rules import BOARD_SIZES, FOLD, Game
from hunl.game.state import State
from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.tensors import read_tensors, write_tensors
from hunl.solver.abstract.game import (
    ACTION,
    CHILDREN,
    COLUMNS,
    FIRST_CHILD,
    FIRST_EDGE,
    STREET,
    AbstractGame,
)
from hunl.solver.abstract.mccfr import CERTAIN

FILE_NAME = "blueprint.safetensors"
SHIPPED = Path(__file__).parent / "weights" / FILE_NAME

_KIND, _FORMAT = "a blueprint", 1


@dataclass(frozen=True, eq=False)
class BlueprintStrategy:
    """A strategy for the states of an abstract game. `Blueprint` translates real states to those.

    Attributes:
        betting: The abstract game's betting tree.
        cards: Its card abstraction.
        chances: Each action's probability for each bucket at each node, as a whole number out of
            `CERTAIN`. `betting.strategy_at` picks out one node's.
        metadata: How it was trained.
    """

    betting: AbstractGame
    cards: CardAbstraction
    chances: Ints
    metadata: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def read(cls, path: Path) -> "BlueprintStrategy":
        """From a file, or from the folder of `hunl train blueprint`."""
        path = weights_file(path, "blueprint")
        tensors, metadata = read_tensors(path, _KIND, _FORMAT)
        game = stored_game(metadata, path)
        cards = CardAbstraction.from_tensors(tensors, game.streets)
        nodes = np.frombuffer(zlib.decompress(tensors["nodes"].data), np.int32)
        betting = AbstractGame(game, nodes.reshape(COLUMNS, -1).T.copy(), cards.sizes)
        chances = np.frombuffer(bytearray(zlib.decompress(tensors["chances"].data)), np.uint8)
        _swap_calls(betting, chances)
        return cls(betting, cards, chances, metadata["training"])

    def write(self, path: Path) -> None:
        tensors = self.cards.tensors()
        chances = self.chances.copy()
        _swap_calls(self.betting, chances)
        for name, array in (("nodes", self.betting.nodes.T), ("chances", chances)):
            tensors[name] = np.frombuffer(zlib.compress(array.tobytes()), np.uint8)
        game = dataclasses.asdict(self.betting.game)
        write_tensors(path, _KIND, _FORMAT, tensors, game=game, training=self.metadata)

    @cached_property
    def fingerprint(self) -> str:
        return hashlib.sha256(self.chances.data).hexdigest()[:16]

    def start(self, game: Game) -> State:
        if not can_stand_for(self.betting.game, game):
            advice = ": `hunl train blueprint --game ...` trains one for yours" * (game.streets > 1)
            raise ValueError(
                f"this blueprint was trained for a game with other streets or limits{advice}"
            )
        return State(self.betting.game)

    def actions(self, state: State) -> list[int]:
        return list(self.betting.children(self.betting.node(state)))

    def policy(self, state: State) -> Policy:
        node = self.betting.node(state)
        rows = self.betting.strategy_at(self.chances, node).take(
            self.cards.buckets(state.board), axis=1
        )
        return Policy(tuple(self.betting.children(node)), rows.T / CERTAIN)

    def tree(self, game: Game) -> AbstractGame:
        self.start(game)
        return self.betting

    def edge_chances(self, decisions: Decisions, edges: Edges) -> Floats:
        tree, nodes = self.betting, self.betting.nodes.take(edges.nodes, axis=0)
        streets = nodes[:, STREET]
        is_needed = np.zeros((tree.game.streets, len(decisions)), np.bool_)
        is_needed[streets, edges.rows] = True
        buckets = np.zeros(is_needed.shape, np.int64)
        for street, size in enumerate(BOARD_SIZES[: len(buckets)]):
            if len(rows := np.flatnonzero(is_needed[street])):
                boards, hands = decisions.boards[rows, :size], decisions.hands[rows]
                buckets[street, rows] = self.cards.buckets_of_many(boards, hands)
        places = tree.starts[streets] + (nodes[:, FIRST_EDGE] + edges.slots) * tree.buckets[streets]
        return np.asarray(self.chances[places + buckets[streets, edges.rows]] / CERTAIN)


def _swap_calls(betting: AbstractGame, chances: Ints) -> None:
    """Replace each call's probability by 0, in place, or restore it if it is 0 from a file.

    The other actions imply it, and the file compresses better without it. One formula does both:
    `CERTAIN` less the sum over all of a node's actions.
    """
    nodes = betting.nodes[betting.nodes[:, CHILDREN] > 0]
    for street, buckets in enumerate(betting.buckets):
        rows = chances[betting.starts[street] : betting.starts[street + 1]].reshape(-1, buckets)
        own = nodes[nodes[:, STREET] == street]
        own = own[own[:, FIRST_EDGE].argsort()]
        calls = own[:, FIRST_EDGE] + (betting.nodes[own[:, FIRST_CHILD], ACTION] == FOLD)
        rows[calls] = CERTAIN - np.add.reduceat(rows, own[:, FIRST_EDGE], dtype=np.uint8)
