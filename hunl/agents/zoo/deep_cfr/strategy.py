"""A trained average-strategy network, and its file."""

import dataclasses
from collections.abc import Sequence
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from hunl.agents.base import Policy
from hunl.agents.many_translations import Edges
from hunl.agents.weights import stored_game, weights_file
from hunl.agents.zoo.deep_cfr.inputs import (
    STRENGTH_INPUTS,
    VIEW_SIZE,
    bet_inputs,
    card_inputs,
    views,
)
from hunl.agents.zoo.deep_cfr.layers import bet_branch, card_branch, joint
from hunl.game.batch.decisions import Decisions
from hunl.game.bets import Menu
from hunl.game.cards import NUM_HANDS, live_hands
from hunl.game.rules import BOARD_SIZES, FOLD, Game
from hunl.game.state import State
from hunl.runtime.arrays import Floats, Ints
from hunl.runtime.tensors import Tensors, read_tensors, write_tensors
from hunl.solver.abstract.game import (
    ACTION,
    CHILDREN,
    FIRST_CHILD,
    STREET,
    AbstractGame,
    StreetBets,
)

FILE_NAME = "deep-cfr.safetensors"

_KIND, _FORMAT = "a Deep CFR strategy", 1


class NetworkStrategy:
    """A strategy for the states whose bets are all on its menu. `DeepCfr` translates the others.

    Args:
        weights: The average-strategy network's.
        game: The game that it was trained for.
        bets: The bet menu that it was trained with.
        tuned: Whether its card inputs depart from the paper's, as `views` explains.
    """

    def __init__(
        self, weights: Tensors, game: Game, bets: Sequence[StreetBets], tuned: bool
    ) -> None:
        self.game = game
        self.tuned = tuned
        self._weights = weights
        self._bets, self._menu = bets, Menu.of(bets)
        self._slots = len(weights["bets.0.weight"]) // (2 * game.streets)
        self._cards_on = lru_cache(maxsize=8)(self._card_branch)

    @classmethod
    def read(cls, path: Path) -> "NetworkStrategy":
        """From a file, or from the folder of `hunl train deep-cfr`."""
        path = weights_file(path, "deep-cfr")
        weights, metadata = read_tensors(path, _KIND, _FORMAT)
        return cls(weights, stored_game(metadata, path), metadata["bets"], metadata["tuned"])

    def write(self, path: Path, training: dict[str, Any]) -> None:
        metadata = {"game": dataclasses.asdict(self.game), "bets": self._bets, "tuned": self.tuned}
        write_tensors(path, _KIND, _FORMAT, self._weights, **metadata, training=training)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._weights, self.game, self._bets, self.tuned)

    def actions(self, state: State) -> list[int]:
        return self._menu.actions(state)

    def policy(self, state: State) -> Policy:
        actions, (cards, rows) = self.actions(state), self._cards_on(state.board)
        bets = bet_branch(self._weights, bet_inputs(state, self._slots)[None])
        logits = joint(self._weights, cards + bets).T[not state.can_fold :][: len(actions)]
        logits = np.ascontiguousarray(logits, dtype=np.float64)
        chances = np.exp(logits - logits.max(axis=0))
        return Policy(tuple(actions), (chances / chances.sum(axis=0)).take(rows, axis=1).T)

    @cached_property
    def tree(self) -> AbstractGame:
        return AbstractGame.grow(self.game, self._bets)

    def edge_chances(self, decisions: Decisions, edges: Edges) -> Floats:
        """[edge]: the probability of each, from one pass of the network."""
        keys, query_of_edge = np.unique(edges.nodes * len(decisions) + edges.rows, False, True)
        numbers, rows = np.divmod(keys, len(decisions))
        nodes, seen = self.tree.nodes[numbers], np.empty((len(rows), VIEW_SIZE), np.uint8)
        for street in np.unique(nodes[:, STREET]):
            chosen = nodes[:, STREET] == street
            boards = decisions.boards[rows[chosen], : BOARD_SIZES[street]]
            seen[chosen] = views(decisions.hands[rows[chosen]], boards, self.tuned)
        cards = self._through_card_branch(seen)
        logits = joint(self._weights, cards + bet_branch(self._weights, self._bet_inputs[numbers]))
        # Output 0 is the fold's, so a node without one starts at output 1.
        firsts = self.tree.nodes[nodes[:, FIRST_CHILD], ACTION] != FOLD
        slots = np.arange(logits.shape[1]) - firsts[:, None]
        logits = np.where((slots >= 0) & (slots < nodes[:, [CHILDREN]]), logits, -np.inf)
        chances = np.exp(logits - logits.max(axis=1, keepdims=True), dtype=np.float64)
        chances /= chances.sum(axis=1, keepdims=True)
        return np.asarray(chances[query_of_edge, firsts[query_of_edge] + edges.slots])

    @cached_property
    def _bet_inputs(self) -> Floats:
        """[node, input]: `bet_inputs` at each node of the tree."""
        inputs = np.zeros((len(self.tree.nodes), 2 * self.game.streets * self._slots), np.float32)
        for node, state in self.tree.decisions():
            inputs[node] = bet_inputs(state, self._slots)
        return inputs

    def _card_branch(self, board: tuple[int, ...]) -> tuple[Floats, Ints]:
        """The card branch's output for each distinct view on the board, and each hand's row."""
        live, rows = np.flatnonzero(live_hands(board)), np.zeros(NUM_HANDS, dtype=np.intp)
        seen = views(live, np.array([board], dtype=np.int64), self.tuned)
        _, first, rows[live] = np.unique(seen.view(np.uint64).ravel(), True, True)
        return self._through_card_branch(seen[first]), rows

    def _through_card_branch(self, seen: Ints) -> Floats:
        relations = len(self._weights["standing.weight"]) > STRENGTH_INPUTS
        inputs = card_inputs(seen, self.game.streets, relations)
        return np.asarray(card_branch(self._weights, *inputs))
