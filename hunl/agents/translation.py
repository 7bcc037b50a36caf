"""Action translation: playing the real game by a strategy for an abstract one.

The agent follows the hand in its abstract game, where each real bet is replaced by one from the
menu. A randomised translation makes the abstract state random too. `policy` must be pure, so it
draws nothing and returns the mixture over those states. Each is weighted by the probability of
its translations, times the probability that the hand would have taken its own actions there.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

import numpy as np

from hunl.agents.base import Agent, Policy
from hunl.agents.beliefs import update_range
from hunl.game.cards import NUM_HANDS
from hunl.game.rules import CALL, FOLD, Game
from hunl.game.state import State
from hunl.runtime.arrays import Floats

# Added to the probability of each of the agent's own actions, so that the agent still has an answer
# when it is asked about a line that it never takes.
FLOOR = 1e-9


class AbstractStrategy(Protocol):
    """A strategy for a game with a menu of bets."""

    def start(self, game: Game) -> State:
        """The abstract game's first state. Raises ValueError if it cannot stand for `game`."""

    def actions(self, state: State) -> Sequence[int]:
        """The menu's actions at an abstract state, in ascending order."""

    def policy(self, state: State) -> Policy:
        """The policy at an abstract state."""


def can_stand_for(abstract: Game, real: Game) -> bool:
    """Whether a strategy for the game `abstract` can play the game `real`.

    Stacks may differ. So may no-limit blinds, since bets are translated as fractions of the pot.
    """
    return _structure(abstract) == _structure(real)


def _structure(game: Game) -> tuple[object, ...]:
    fixed = (*game.blinds, *game.raise_sizes) if game.raise_sizes else ()
    return game.streets, game.max_raises, *(chips / game.big_blind for chips in fixed)


def hard(bet: float, below: float, above: float) -> float:
    """The probability of reading `bet` as `below`: 1 if it is nearer than `above` by ratio."""
    return float(bet * bet < below * above)


def pseudo_harmonic(bet: float, below: float, above: float) -> float:
    """The probability of reading `bet` as `below` (Ganzfried and Sandholm, 2013). Sizes in pots."""
    return (above - bet) * (1 + below) / ((above - below) * (1 + bet))


TRANSLATIONS: dict[str, Callable[[float, float, float], float]] = {
    "pseudo-harmonic": pseudo_harmonic,
    "hard": hard,
}


class Translating(Agent):
    """Plays an abstract strategy in the real game.

    Args:
        strategy: The strategy, with its game and its menu of bets.
        translation: How a bet between two of the menu's is read: `pseudo-harmonic` or `hard`.

    Raises:
        ValueError: If `translation` is neither.
    """

    suit_symmetric = True

    def __init__(self, strategy: AbstractStrategy, translation: str) -> None:
        if translation not in TRANSLATIONS:
            raise ValueError(f"translation is {' or '.join(TRANSLATIONS)}, not {translation!r}")
        self._strategy = strategy
        self._chance_below = TRANSLATIONS[translation]

    def require_game(self, game: Game) -> None:
        """Raises ValueError if the agent cannot play `game`."""
        self._strategy.start(game)

    def line(self, state: State) -> list[tuple[State, int]]:
        """The decisions that lead to `state`, from the one that the abstract game begins with."""
        return list(state.decisions())

    def policy(self, state: State) -> Policy:
        start, line = self._strategy.start(state.game), self.line(state)
        if start.game == state.game and all(
            action in self._strategy.actions(before) for before, action in line
        ):
            return self._strategy.policy(state)
        # For each hand, the probability of each abstract state. They sum to 1 over the states.
        beliefs: dict[State, Floats] = {start: np.ones(NUM_HANDS)}
        for before, action in line:
            follow = self._after_own if before.player == state.player else self._after_theirs
            later: dict[State, Floats] = {}
            for abstract, weights in beliefs.items():
                for after, updated in follow(weights, _dealt(abstract, before), before, action):
                    later[after] = later.get(after, 0.0) + updated
            total = sum(later.values())
            beliefs = {abstract: weights / total for abstract, weights in later.items()}
        columns: dict[int, Floats] = {}
        for abstract, weights in beliefs.items():
            for action, _, chances in self._choices(_dealt(abstract, state), state):
                columns[action] = columns.get(action, 0.0) + weights * chances
        actions = tuple(sorted(columns))
        return Policy(actions, np.column_stack([columns[action] for action in actions]))

    def _choices(self, abstract: State, real: State) -> Iterator[tuple[int, State, Floats | float]]:
        """Each real action, with the abstract state after it and each hand's chance of it."""
        if not _same_turn(abstract, real):
            # The abstract game has no decision here. Either a small bet was read as a check or a
            # call, or a large one as all-in.
            all_in = abstract.is_terminal and abstract.stake == min(abstract.game.stacks)
            yield real.raise_range[1] if all_in and real.raise_range else CALL, abstract, 1.0
            return
        actions, probs = self._strategy.policy(abstract)
        for action, chances in zip(actions, probs.T, strict=True):
            yield _real_action(abstract, action, real), abstract.apply(action), chances

    def _after_own(
        self, weights: Floats, abstract: State, real: State, action: int
    ) -> list[tuple[State, Floats]]:
        """The abstract states that the agent's own `action` can lead to, each with its weights."""
        explained = [
            (after, update_range(weights, chances, floor=FLOOR))
            for taken, after, chances in self._choices(abstract, real)
            if taken == action
        ]
        # An action that it never takes is translated as an opponent's would be.
        return explained or [
            (after, update_range(weights, FLOOR * chance))
            for after, chance in self._translations(abstract, real, action)
        ]

    def _after_theirs(
        self, weights: Floats, abstract: State, real: State, action: int
    ) -> list[tuple[State, Floats]]:
        """The abstract states that the opponent's `action` can lead to, each with its weights."""
        return [
            (after, update_range(weights, chance))
            for after, chance in self._translations(abstract, real, action)
        ]

    def _translations(self, abstract: State, real: State, action: int) -> list[tuple[State, float]]:
        """The abstract states that stand for a real `action`, each with its probability."""
        if not _same_turn(abstract, real):
            return [(abstract, 1.0)]
        sizes = {
            option: _in_pots(abstract, option)
            for option in self._strategy.actions(abstract)
            if option != FOLD
        }
        bet = _in_pots(real, action)
        below = max(option for option, size in sizes.items() if size <= bet)
        above = min((option for option, size in sizes.items() if size >= bet), default=below)
        if below == above or (real.game.is_limit and action > CALL):
            return [(abstract.apply(max(sizes) if below != above else below), 1.0)]
        chance = self._chance_below(bet, sizes[below], sizes[above])
        shares = ((below, chance), (above, 1 - chance))
        return [(abstract.apply(option), share) for option, share in shares if share > 0]


def _dealt(abstract: State, real: State) -> State:
    """The abstract state, with the cards of its street if the real one has them."""
    if abstract.cards_due and not abstract.is_terminal and abstract.street <= real.street:
        return abstract.deal(real.board[len(abstract.board) :][: abstract.cards_due])
    return abstract


def _same_turn(abstract: State, real: State) -> bool:
    """Whether the same player is to act on the same street in both games."""
    return (abstract.player, abstract.street) == (real.player, real.street)


def _in_pots(state: State, action: int) -> float:
    """A raise as a fraction of the pot after a call, counting only callable chips. A call is 0."""
    return (min(action, *state.game.stacks) - state.stake) / (2 * state.stake) * (action > CALL)


def _real_action(abstract: State, action: int, real: State) -> int:
    """The legal action in `real` that is the same fraction of the pot as the abstract `action`."""
    if action == FOLD and real.can_fold:
        return FOLD
    if action <= CALL or real.raise_range is None:
        return CALL
    if action >= min(abstract.game.stacks):
        return real.raise_range[1]
    return real.raise_to(_in_pots(abstract, action))
