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
from hunl.agents.blueprint.card_abstraction import CardAbstraction
from hunl.agents.stored_game import stored_game
from hunl.agents.translation import can_stand_for
from hunl.agents.versions import Version, Versions
from hunl.game.arrays import Ints
from hunl.game.rules import FOLD, Game
from hunl.game.state import State
from hunl.runtime.tensors import Tensors, read_tensors, write_tensors
from hunl.solver.abstract_game import (
    ACTION,
    CHILDREN,
    COLUMNS,
    FIRST_CHILD,
    FIRST_EDGE,
    STREET,
    AbstractGame,
)
from hunl.solver.mccfr import CERTAIN

FILE_NAME = "blueprint.safetensors"
VERSIONS = Versions("blueprint", {1: Version(None, Path(__file__).parent / "weights")})
SHIPPED = VERSIONS[VERSIONS.newest].weights() / FILE_NAME

_KIND, _FORMAT = "a blueprint", 1


@dataclass(frozen=True, eq=False)
class BlueprintStrategy:
    """It answers at the states of its abstract game. `facts` say how it was trained."""

    betting: AbstractGame
    cards: CardAbstraction
    chances: Ints  # laid out by `betting`, out of `CERTAIN`
    facts: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def read(cls, path: Path) -> "BlueprintStrategy":
        """From a file, or from the folder of `hunl train blueprint`."""
        path = path / FILE_NAME if path.is_dir() else path
        if not path.is_file():
            raise ValueError(f"{path} is missing: `hunl train blueprint` makes it")
        tensors, facts = read_tensors(path, _KIND, _FORMAT)
        game = stored_game(facts, path)
        cards = CardAbstraction([tensors[f"centres.{it}"] for it in range(1, game.streets)])
        nodes = np.frombuffer(zlib.decompress(tensors["nodes"].data), np.int32)
        betting = AbstractGame(game, nodes.reshape(COLUMNS, -1).T.copy(), cards.sizes)
        chances = np.frombuffer(bytearray(zlib.decompress(tensors["chances"].data)), np.uint8)
        _swap_calls(betting, chances)
        return cls(betting, cards, chances, facts["training"])

    def write(self, path: Path) -> None:
        tensors: Tensors = {f"centres.{at}": it for at, it in enumerate(self.cards.centres, 1)}
        chances = self.chances.copy()
        _swap_calls(self.betting, chances)
        for name, array in (("nodes", self.betting.nodes.T), ("chances", chances)):
            tensors[name] = np.frombuffer(zlib.compress(array.tobytes()), np.uint8)
        game = dataclasses.asdict(self.betting.game)
        write_tensors(path, _KIND, _FORMAT, tensors, game=game, training=self.facts)

    @cached_property
    def fingerprint(self) -> str:
        return hashlib.sha256(self.chances.data).hexdigest()[:16]

    def start(self, game: Game) -> State:
        if not can_stand_for(self.betting.game, game):
            raise ValueError(
                "this blueprint was trained for a game with other streets or limits: "
                "`hunl train blueprint --game ...` trains one for yours"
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


def _swap_calls(betting: AbstractGame, chances: Ints) -> None:
    """Turn each call's chance into the 0 that is stored for it, or that 0 back into the chance."""
    nodes = betting.nodes[betting.nodes[:, CHILDREN] > 0]
    for street, buckets in enumerate(betting.buckets):
        rows = chances[betting.starts[street] : betting.starts[street + 1]].reshape(-1, buckets)
        own = nodes[nodes[:, STREET] == street]
        own = own[own[:, FIRST_EDGE].argsort()]
        calls = own[:, FIRST_EDGE] + (betting.nodes[own[:, FIRST_CHILD], ACTION] == FOLD)
        rows[calls] = CERTAIN - np.add.reduceat(rows, own[:, FIRST_EDGE], dtype=np.uint8)
