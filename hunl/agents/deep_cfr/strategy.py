"""A trained average-strategy network, and its file."""

import dataclasses
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from hunl.agents.base import Policy
from hunl.agents.deep_cfr.inputs import bet_inputs, card_inputs, views
from hunl.agents.deep_cfr.layers import bet_branch, card_branch, joint
from hunl.agents.stored_game import stored_game
from hunl.game.arrays import Floats, Ints
from hunl.game.cards import NUM_HANDS, live_hands
from hunl.game.rules import Game
from hunl.game.state import State
from hunl.runtime.tensors import Tensors, read_tensors, write_tensors
from hunl.solver.abstract_game import StreetBets, abstract_actions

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
        self._bets = bets
        self._slots = len(weights["bets.0.weight"]) // (2 * game.streets)
        self._cards_on = lru_cache(maxsize=8)(self._card_branch)

    @classmethod
    def read(cls, path: Path) -> "NetworkStrategy":
        """From a file, or from the folder of `hunl train deep-cfr`."""
        path = path / FILE_NAME if path.is_dir() else path
        if not path.is_file():
            raise ValueError(f"{path} is missing: `hunl train deep-cfr` makes it")
        weights, facts = read_tensors(path, _KIND, _FORMAT)
        return cls(weights, stored_game(facts, path), facts["bets"], facts["tuned"])

    def write(self, path: Path, training: dict[str, Any]) -> None:
        facts = {"game": dataclasses.asdict(self.game), "bets": self._bets, "tuned": self.tuned}
        write_tensors(path, _KIND, _FORMAT, self._weights, **facts, training=training)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._weights, self.game, self._bets, self.tuned)

    def actions(self, state: State) -> list[int]:
        return abstract_actions(state, self._bets)

    def policy(self, state: State) -> Policy:
        actions, (cards, rows) = self.actions(state), self._cards_on(state.board)
        bets = bet_branch(self._weights, bet_inputs(state, self._slots)[None])
        logits = joint(self._weights, cards + bets).T[not state.can_fold :][: len(actions)]
        logits = np.ascontiguousarray(logits, dtype=np.float64)
        chances = np.exp(logits - logits.max(axis=0))
        return Policy(tuple(actions), (chances / chances.sum(axis=0)).take(rows, axis=1).T)

    def _card_branch(self, board: tuple[int, ...]) -> tuple[Floats, Ints]:
        """The card branch's output for each distinct view on the board, and each hand's row."""
        live, rows = np.flatnonzero(live_hands(board)), np.zeros(NUM_HANDS, dtype=np.intp)
        seen = views(live, np.array([board], dtype=np.int64), self.tuned)
        _, first, rows[live] = np.unique(seen.view(np.uint64).ravel(), True, True)
        return card_branch(self._weights, *card_inputs(seen[first], self.game.streets)), rows
