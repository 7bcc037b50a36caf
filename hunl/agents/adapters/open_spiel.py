"""The adapter that makes an agent of a policy for OpenSpiel's `universal_poker`."""

import re
from typing import Any

import numpy as np

from hunl.agents.base import Policy
from hunl.agents.translation import Translating, can_stand_for
from hunl.game.cards import HANDS, NUM_HANDS, live_hands
from hunl.game.rules import CALL, FOLD, Game
from hunl.game.state import State

_SPENT = re.compile(r"Spent: \[P0: (\d+) +P1: (\d+)")
_HOLDEM = {"numPlayers": 2, "numSuits": 4, "numRanks": 13, "numHoleCards": 2}
_FROM_THE_START = {"potSize": 0, "boardCards": "", "handReaches": ""}


class OpenSpielAgent(Translating):
    """An agent from an OpenSpiel policy for `universal_poker`, with any betting abstraction.

    A bet that the abstraction lacks is translated, as `blueprint` translates it. The policy is
    asked once for each hand, at a state whose other hand is a placeholder.

    Args:
        policy: It has OpenSpiel's `action_probabilities(state)`.
        game: The OpenSpiel game that it was trained in. By default, `policy.game`.
        translation: `pseudo-harmonic` or `hard`.

    Raises:
        ValueError: If the policy lacks that method, or the game is not heads-up hold'em.

    >>> import pyspiel
    >>> from open_spiel.python.policy import UniformRandomPolicy
    >>> policy = UniformRandomPolicy(pyspiel.load_game(pyspiel.hunl_game_string("fcpa")))
    >>> OpenSpielAgent(policy).policy(State()).actions
    (0, 1, 300, 20000)
    """

    suit_symmetric = False

    def __init__(self, policy: Any, game: Any = None, translation: str = "pseudo-harmonic") -> None:
        if not callable(getattr(policy, "action_probabilities", None)):
            raise ValueError(f"expected a policy with action_probabilities, not {policy!r:.60}")
        game = getattr(policy, "game", None) if game is None else game
        if not hasattr(game, "get_type") or game.get_type().short_name != "universal_poker":
            raise ValueError(f"game must be one of OpenSpiel's universal_poker, not {game!r:.60}")
        super().__init__(_Strategy(policy, game), translation)


class _Strategy:
    """The policy as an `AbstractStrategy`. The two libraries number the cards alike."""

    def __init__(self, policy: Any, game: Any) -> None:
        self._policy, self._their_game = policy, game
        parameters = game.get_parameters()
        self._game, self._big_blinds_seat = _read_game(parameters)
        self._numbers_chips = parameters["bettingAbstraction"] == "fullgame" and (
            not self._game.is_limit
        )

    def start(self, game: Game) -> State:
        if not can_stand_for(self._game, game):
            raise ValueError(f"the OpenSpiel policy is for {self._game}, so it cannot play {game}")
        return State(self._game)

    def actions(self, state: State) -> list[int]:
        return sorted(set(self._betting(state)[1].values()))

    def policy(self, state: State) -> Policy:
        moves, chips_of = self._betting(state)
        columns: dict[int, np.ndarray] = {}
        for hand in np.flatnonzero(live_hands(state.board)):
            theirs = self._replay(state, HANDS[hand].tolist(), moves)
            for move, chance in self._policy.action_probabilities(theirs).items():
                if chance and move not in chips_of:
                    raise ValueError(f"the policy takes OpenSpiel's illegal action {move}")
                if chance:
                    columns.setdefault(chips_of[move], np.zeros(NUM_HANDS))[hand] += chance
        actions = tuple(sorted(columns))
        probs = np.column_stack([columns[action] for action in actions])
        probs[~live_hands(state.board)] = 1 / len(actions)  # translation divides by these rows too
        return Policy(actions, probs)

    def _betting(self, state: State) -> tuple[list[int], dict[int, int]]:
        """OpenSpiel's moves that lead to `state`, and the chip action of each legal move there."""
        hand, moves = _other_cards(state.board), list[int]()
        for _, action in state.decisions():
            chips_of = self._chips_of_moves(self._replay(state, hand, moves))
            moves.append(next(move for move, chips in chips_of.items() if chips == action))
        return moves, self._chips_of_moves(self._replay(state, hand, moves))

    def _chips_of_moves(self, theirs: Any) -> dict[int, int]:
        chips_of = {}
        for move in theirs.legal_actions():
            if move in (FOLD, CALL) or self._numbers_chips:
                chips_of[move] = move
            else:
                spent = _SPENT.search(str(theirs.child(move)))
                assert spent is not None
                chips_of[move] = int(spent[1 + theirs.current_player()])
        return chips_of

    def _replay(self, state: State, hand: list[int], moves: list[int]) -> Any:
        """OpenSpiel's state after `moves`, where the player to act at `state` holds `hand`."""
        other = _other_cards((*hand, *state.board))
        is_first = state.player == self._big_blinds_seat
        cards = iter([*(hand + other if is_first else other + hand), *state.board])
        theirs = self._their_game.new_initial_state()
        for move in [*moves, None]:
            while theirs.is_chance_node():
                theirs.apply_action(next(cards))
            if move is not None:
                theirs.apply_action(move)
        return theirs


def _other_cards(taken: tuple[int, ...]) -> list[int]:
    return [card for card in range(len(taken) + 2) if card not in taken][:2]


def _read_game(parameters: dict[str, Any]) -> tuple[Game, int]:
    """The game of `universal_poker`'s parameters, and which of its two players is the big blind."""

    def numbers(name: str) -> list[int]:
        return [int(word) for word in str(parameters.get(name, "")).split()]

    streets, firsts = parameters["numRounds"], numbers("firstPlayer")
    # The big blind acts last before the flop, and first after it.
    seat = firsts[0] % 2 if firsts else 0
    wanted = _HOLDEM | _FROM_THE_START
    found = {name: parameters.get(name, value) for name, value in wanted.items()}
    wanted |= {"numBoardCards": [0, 3, 1, 1][:streets]}
    wanted |= {"firstPlayer": [2 - seat, *[1 + seat] * (streets - 1)]}
    found |= {name: numbers(name)[:streets] for name in ("numBoardCards", "firstPlayer")}
    for name, value in wanted.items():
        if found[name] != value:
            raise ValueError(f"in heads-up hold'em {name} is {value!r}, not {found[name]!r}")
    order, is_limit = -1 if seat else 1, parameters["betting"] == "limit"
    return Game(
        Game().stacks if is_limit else numbers("stack")[::order],
        numbers("blind")[::order],
        streets=streets,
        raise_sizes=numbers("raiseSize")[:streets] if is_limit else None,
        max_raises=numbers("maxRaises")[:streets] or None,
    ), seat
