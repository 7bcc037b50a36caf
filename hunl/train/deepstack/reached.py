"""Situations that DeepStack's own re-solves ask the networks about.

Their ranges are those of single CFR iterations, which look little like the supplement's.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from hunl.agents.base import draw_index
from hunl.agents.deepstack.continual_resolving import ContinualResolving
from hunl.agents.deepstack.intuition import Networks, read_networks
from hunl.agents.deepstack.network import sum_by_class
from hunl.agents.deepstack.settings import VERSIONS
from hunl.game.arrays import Floats
from hunl.game.cards import live_hands
from hunl.game.deal import Deal
from hunl.game.rules import CALL, FOLD, Game
from hunl.game.state import State
from hunl.game.suits import canonical_board
from hunl.solver import LeafBatch
from hunl.train.deepstack.situations import STACK, Situation

_ITERATIONS = (60, 40, 1, 1)
_FROM_ITERATION = 6  # the first few are close to uniform
_PER_LOOKAHEAD = (60, 16, 8)  # for each network: more would be much alike
_ODD_BETS = 0.25
_SHORTER_STACKS = 0.3


class _Watched(Networks):
    def __init__(self, folder: Path, groups: int) -> None:
        super().__init__(read_networks(folder, groups).by_street, groups)
        self.asked: list[tuple[list[State], Floats]] = []

    def value_over_check_down(self, batch: LeafBatch, all_flops_after: int) -> Floats:
        if batch.iteration >= _FROM_ITERATION and 0 in batch.players:
            self.asked.append((batch.states, batch.ranges.copy()))
        return super().value_over_check_down(batch, all_flops_after)


def reached_situations(street: int, version: int, rng: np.random.Generator) -> Iterator[Situation]:
    """Situations for that street's network, without end, from that version's self-play."""
    settings = VERSIONS[version].settings["default"]
    watched = _Watched(VERSIONS[version].weights(), settings.turn_groups)
    resolver = ContinualResolving(replace(settings, iterations=_ITERATIONS), watched)
    stack = int(rng.integers(2000, STACK)) if rng.random() < _SHORTER_STACKS else STACK
    looked_from = max(street - 1, 0)
    while True:
        deal = Deal.draw(rng)
        deal = deal._replace(board=canonical_board(deal.board[:3]).board)
        state = State(Game(stack))
        while state.player >= 0 and state.street <= looked_from:
            action = _choose(resolver, state, rng)
            asked = [it for it in watched.asked if it[0][0].street == looked_from + 1]
            watched.asked.clear()
            for _ in range(_PER_LOOKAHEAD[street] if asked else 0):
                yield _draw(street, *asked[rng.integers(len(asked))], rng)
            state = state.apply(action)
            if state.street <= looked_from and not state.is_terminal:
                state = deal.reveal(state)


def _choose(resolver: ContinualResolving, state: State, rng: np.random.Generator) -> int:
    """An action as often as the whole range takes it, or now and then a bet off the menu."""
    lookahead = resolver.lookahead(state)
    weights: Floats = np.ones(1326)
    if state.history != ((),):
        weights = resolver.resolve_state(state, state.player).own_range
    chances = lookahead.probs @ weights * (np.array(lookahead.actions) != FOLD) + 1e-9
    action = lookahead.actions[draw_index(chances, rng)]
    if action > CALL and rng.random() < _ODD_BETS:
        return state.raise_to(float(np.exp(rng.uniform(np.log(0.2), np.log(4)))))
    return action


def _draw(street: int, leaves: list[State], ranges: Floats, rng: np.random.Generator) -> Situation:
    stakes = np.array([leaf.stake for leaf in leaves])
    at = draw_index(stakes**-0.5, rng)
    leaf, weights = leaves[at], ranges[:, at].astype(np.float64)
    stake = min(round(leaf.stake * STACK / min(leaf.game.stacks)), STACK - 1)
    if street == 0:
        return Situation((), stake, sum_by_class(weights))
    unseen = np.setdiff1d(np.arange(52), leaf.board)
    board = leaf.deal(rng.choice(unseen, leaf.cards_due, replace=False)).board
    weights *= live_hands(board)
    return Situation(board, stake, weights / weights.sum(axis=1, keepdims=True))
