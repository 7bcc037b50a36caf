"""The `self-taught` agent."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from hunl.agents.base import Agent, Policy
from hunl.agents.search.base import SolveCache, one_thread
from hunl.agents.zoo.self_taught.betting import (
    ALL_IN,
    LARGE,
    SIZED_RAISES,
    SMALL,
    Betting,
    Menu,
    usual_sizes,
)
from hunl.agents.zoo.self_taught.cards import HAND_INPUTS, board_inputs, hand_inputs
from hunl.agents.zoo.self_taught.network import (
    Network,
    logits,
    public_inputs,
    read_policy,
    trembles,
)
from hunl.agents.zoo.self_taught.ranges import Hands
from hunl.game.cards import NUM_CARDS, NUM_HANDS, live_hands
from hunl.game.cards.best_hands import equities_of_many, rounded_equities
from hunl.game.description import describe_game
from hunl.game.rules import CALL, FOLD, Game
from hunl.game.state import State
from hunl.runtime.arrays import Floats, Ints

SHIPPED = Path(__file__).parent / "weights"

# Taken off each probability, since a softmax gives even the worst action some.
_TRIM = 0.002
_LARGE_FROM = 0.7  # pots
# Hands whose inputs have equal products with these numbers are taken to be alike.
_FINGERPRINT = np.random.default_rng(0).random(HAND_INPUTS)
_KEPT = 64, 64, 256, 256

_Size = tuple[int, float]  # a slot, and its bet in pots


class _Board(NamedTuple):
    """A board's classes of hands, each of which holds the hands that have the same inputs."""

    inputs: Floats
    live: Ints  # the hands that the board allows
    classes: Ints  # of each of those
    hands: Hands  # one of each class
    embedded: Floats

    def summary(self, reach: Floats) -> Floats:
        by_class = np.bincount(self.classes, reach[self.live])
        return np.asarray(self.hands.summary((by_class / by_class.sum()).astype("f")[None, None]))


class _Situation(NamedTuple):
    """A decision, with both ranges as the network's own play along the line gives them."""

    betting: Betting  # [1, 1]
    reach: Floats  # [position, hand]
    start: Floats  # that at the street's start


class _Choice(NamedTuple):
    actions: dict[int, int]  # by slot, for those that are offered
    probs: Floats  # [slot, class]
    odds: Floats  # the same with the trembles, which update a range


class SelfTaught(Agent):
    """Our own agent: a network that learnt by self-play alone, and plays without search.

    Args:
        weights: A file or folder from `hunl train self-taught`. By default, the shipped network.

    Raises:
        ValueError: If the network's file is missing or damaged.
    """

    suit_symmetric = True

    def __init__(self, weights: str | Path | None = None) -> None:
        arrays, self._game, _ = read_policy(Path(weights or SHIPPED))
        self._network = Network(arrays)
        self._boards: SolveCache[_Board] = SolveCache([1, 8, 8, 56])
        self._situations: SolveCache[_Situation] = SolveCache(_KEPT)
        self._choices: SolveCache[_Choice] = SolveCache(_KEPT)

    def require_game(self, game: Game) -> None:
        """Raises ValueError if the agent cannot play `game`."""
        if _structure(game) != _structure(self._game):
            raise ValueError(f"its weights are for a game of {describe_game(self._game)}")

    def policy(self, state: State) -> Policy:
        self.require_game(state.game)
        with one_thread():
            choice = self._choice(state, self._situation(state))
        board, slots = self._board(state), list(choice.actions)
        trimmed = np.maximum(choice.probs[slots].T.astype(float) - _TRIM, 0)
        probs = np.zeros((NUM_HANDS, len(slots)))
        probs[board.live] = (trimmed / trimmed.sum(axis=1, keepdims=True))[board.classes]
        return Policy(tuple(choice.actions.values()), probs)

    def _situation(self, state: State) -> _Situation:
        """Follows the line from the last decision whose situation is kept."""
        line = list(state.decisions())
        states = [*(before for before, _ in line), state]
        done, found = len(states), None
        while found is None and done:
            done -= 1
            found = self._situations.find(states[done].street, states[done])
        situation = found or _opening(states[0])
        for (before, action), after in zip(line[done:], states[done + 1 :], strict=True):
            situation = self._after(before, situation, action, after)
            self._situations.get(after.street, after, lambda: situation)  # noqa: B023
        return situation

    def _after(self, state: State, situation: _Situation, action: int, after: State) -> _Situation:
        """Bayes' rule for one action, whoever took it: as if it had been on the network's menu."""
        betting, reach, start = situation
        ended = betting.after(np.full_like(betting.own, _blinds(state, after.stake)))
        slots, size = _slots(state, _menu(state, betting)), None
        slot = next((slot for slot in slots if slots[slot] == action), None)
        if slot is None:
            pots = ended.last.item()
            slot = LARGE if betting.raises == 0 and pots >= _LARGE_FROM else SMALL
            size = slot, pots
            if slot not in _slots(state, _menu(state, betting, size)):
                slot, size = ALL_IN, None
        board, reach = self._board(state), reach.copy()
        reach[state.player, board.live] *= self._choice(state, situation, size).odds[
            slot, board.classes
        ]
        reach *= live_hands(after.board)
        # The floor keeps a range alive through any number of raises.
        reach = np.maximum(reach / reach.max(axis=1, keepdims=True), 1e-30)
        if after.street > state.street:
            return _Situation(ended.next_street(), reach, reach)
        return _Situation(ended, reach, start)

    def _choice(self, state: State, situation: _Situation, size: _Size | None = None) -> _Choice:
        """The network's answer on its usual menu, or with another `size` in one slot."""

        def ask() -> _Choice:
            (betting, reach, start), board, me = situation, self._board(state), state.player
            menu = _menu(state, betting, size)
            own, other = board.summary(reach[me]), board.summary(start[1 - me])
            public = public_inputs(betting, board.inputs, menu)
            outputs = self._network.outputs(public, board.hands, board.embedded, own, other)
            scores = logits(outputs, menu.offered)[0, 0]
            weights = np.exp(scores - scores.max(axis=0))
            probs = weights / weights.sum(axis=0)
            return _Choice(_slots(state, menu), probs, probs + trembles(betting, menu)[0].T)

        return self._choices.get(state.street, (state, size), ask)

    def _board(self, state: State) -> _Board:
        def read() -> _Board:
            held, live = np.zeros((1, NUM_CARDS), "f"), np.flatnonzero(live_hands(state.board))
            held[0, list(state.board)] = 1
            equities = _equities(state, live)[None].astype("f")
            inputs = hand_inputs(held, live[None], equities)
            keys = np.einsum("ij,j->i", inputs[0], _FINGERPRINT)
            _, firsts, classes = np.unique(keys, return_index=True, return_inverse=True)
            hands = Hands.of(inputs[:, firsts], equities[:, firsts])
            return _Board(board_inputs(held), live, classes, hands, self._network.embed(hands))

        return self._boards.get(state.street, state.board, read)


def _opening(state: State) -> _Situation:
    stack = np.full((1, 1), _blinds(state, min(state.game.stacks)), "f")
    betting, reach = Betting.opening(state.game, stack), np.ones((2, NUM_HANDS))
    return _Situation(betting._replace(position=0 * stack + state.player), reach, reach)


def _menu(state: State, betting: Betting, size: _Size | None = None) -> Menu:
    sizes = usual_sizes()[state.street, min(int(betting.raises.item()), SIZED_RAISES - 1)]
    if size is not None:
        sizes[size[0] - SMALL] = size[1]
    menu = betting.menu(state.game, sizes)
    # The rules have the last word, where a stack is so short that a blind puts it all-in.
    can_raise = state.raise_range is not None
    menu.offered[..., FOLD] = state.can_fold
    menu.offered[..., SMALL:] &= can_raise
    menu.offered[..., SMALL if state.game.is_limit else ALL_IN] = can_raise
    return menu


def _slots(state: State, menu: Menu) -> dict[int, int]:
    """The action of each slot that is offered. All-in is for the player's own stack."""
    low, high = state.raise_range or (CALL, CALL)
    totals = np.rint(menu.totals[0, 0, SMALL:ALL_IN].astype(float) * state.game.big_blind)
    actions = [FOLD, CALL, *totals.clip(low, high).astype(int).tolist(), high]
    return {slot: action for slot, action in enumerate(actions) if menu.offered[0, 0, slot]}


def _equities(state: State, hands: Ints) -> Floats:
    if state.street != 1:
        return rounded_equities(state.board, state.game.board_size)[hands]
    # A flop's take the longest to count, and have the smallest table.
    boards, streets = np.tile(state.board, (len(hands), 1)), np.ones_like(hands)
    return equities_of_many(boards, hands, streets, state.game.board_size)


def _blinds(state: State, chips: int) -> float:
    return chips / state.game.big_blind


def _structure(game: Game) -> tuple[object, ...]:
    """The rules, but for the stacks and the value of a chip."""
    sizes = [size / game.big_blind for size in game.raise_sizes or ()]
    return game.streets, sizes, game.max_raises
