"""Episodes in which a teacher sits in one seat, and labels every decision that it could meet.

One answer of the teacher labels all hands. A searching teacher solves a street once, so all the
lines of a street that stay in its tree cost almost nothing. The opponent has no strategy: its
actions are listed, and weighted by a style that each episode draws.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hunl.agents.base import Agent, Policy, draw_index
from hunl.agents.zoo.distilled.network import BETS, CHOICES
from hunl.game.bets import raises_so_far
from hunl.game.cards import live_hands
from hunl.game.deal import deal_next
from hunl.game.menu import ActionMenu
from hunl.game.rules import CALL, FOLD, Game
from hunl.game.state import State
from hunl.runtime.arrays import Floats, Ints

HANDS_KEPT = 96  # of each decision

_NEXT_STREETS = (4, 2, 1)  # how many lines go on after the pre-flop, each flop and each turn
_OTHER_STACKS = 0.3  # the share of episodes with a random stack below the standard one
_SHORTEST_STACK = 1000
_ODD_BETS = (1.5, 0.7, 0.8, 0.8)  # by street, about how many bets of a random size it gets
_ODD_SIZES = 0.12, 10  # in pots
_ANY_HAND = 0.2  # the share of labelled hands that ignore the teacher's range: a student strays
_RAREST_LINE = 0.002  # of a street, by its weight
_MOST_RAISES = 4
_STAKE_POWER = 0.5  # a decision counts with its chance times its stake to this power


class Label(NamedTuple):
    """The teacher's play at one state, with some of its hands."""

    state: State
    weight: float
    hands: Ints
    chances: Floats  # [hand, choice of `BETS`]


class _Line(NamedTuple):
    state: State
    chance: float  # of the street's betting so far
    own_range: Floats


class Episodes:
    """Labels for a teacher, whose usual bet sizes it learns from the answers as it goes."""

    def __init__(self, teacher: Agent, rng: np.random.Generator) -> None:
        self._teacher, self._rng = teacher, rng
        self._usual_sizes: dict[tuple[int, int], set[float]] = {}  # by street and raises so far
        self._seat, self._call_chance = 0, 0.5

    def play(self, seat: int) -> Iterator[Label]:
        """The labels of one episode with the teacher at the position `seat`."""
        game = draw_game(self._rng)
        self._seat, self._call_chance = seat, self._rng.uniform(0.35, 0.75)
        return self._street(State(game), np.ones(len(live_hands(()))))

    def _street(self, start: State, own_range: Floats) -> Iterator[Label]:
        ends: list[_Line] = []
        yield from self._walk(_Line(start, 1.0, own_range), start.stake, ends)
        weights = np.array([end.chance * end.state.stake**0.3 for end in ends])
        for _ in range(_NEXT_STREETS[start.street] if ends else 0):
            state, _, weights_now = ends[draw_index(weights, self._rng)]
            state = deal_next(state, self._rng)
            if (weights_now := weights_now * live_hands(state.board)).any():
                yield from self._street(state, weights_now)

    def _walk(self, line: _Line, first_stake: int, ends: list[_Line]) -> Iterator[Label]:
        """The labels from `line` to the street's end. The lines that get there go into `ends`."""
        state, chance, own_range = line
        if state.player < 0:
            ends += [line] * (not state.is_terminal)
            return
        weight = chance * (state.stake / first_stake) ** _STAKE_POWER
        if weight < _RAREST_LINE:
            return
        if state.player != self._seat:
            for action, share in self._opponents_actions(state, chance).items():
                after = _Line(state.apply(action), chance * share, own_range)
                yield from self._walk(after, first_stake, ends)
            return
        policy = self._teacher.policy(state)
        self._learn_sizes(state, policy)
        yield label_of(state, weight, own_range, policy, self._rng)
        for action, chances in zip(policy.actions, policy.probs.T, strict=True):
            share = own_range @ chances / own_range.sum()
            if action != FOLD and share > 0:
                after = _Line(state.apply(action), chance * share, own_range * chances)
                yield from self._walk(after, first_stake, ends)

    def _opponents_actions(self, state: State, chance: float) -> dict[int, float]:
        """Its actions but the fold, and the share of each."""
        raises = raises_so_far(state)
        if state.raise_range is None:
            return {CALL: self._call_chance}
        usual = (
            self._usual_sizes.get((state.street, raises), {1.0}) if raises < _MOST_RAISES else ()
        )
        shares = dict.fromkeys(map(state.raise_to, sorted(usual)), 1 / max(len(usual), 1))
        # Each odd size costs the teacher a solve, so they are drawn, and count for all the others.
        odd_chance = _ODD_BETS[state.street] * chance**0.5 / (1 + raises) / 1.5
        if raises < _MOST_RAISES and self._rng.random() < odd_chance:
            size = np.exp(self._rng.uniform(*np.log(_ODD_SIZES)))
            shares[state.raise_to(size)] = 0.8 / min(max(odd_chance, 0.3), 1)
        shares.setdefault(state.raise_range[1], 0.12)
        raising = (1 - self._call_chance) / 2 / (1 + raises)
        return {CALL: self._call_chance} | {bet: raising * share for bet, share in shares.items()}

    def _learn_sizes(self, state: State, policy: Policy) -> None:
        if state.raise_range is None:
            return
        (smallest, all_in), high = state.raise_range, max(state.spent)
        for action in policy.actions:
            # After the flop, the smallest raise may be any smaller size that the rules have lifted.
            if (smallest if state.board else CALL) < action < all_in:
                key, size = (state.street, raises_so_far(state)), (action - high) / (2 * high)
                self._usual_sizes.setdefault(key, set()).add(round(size, 2))


def draw_game(rng: np.random.Generator) -> Game:
    """The standard game, or now and then one with shorter stacks."""
    if rng.random() >= _OTHER_STACKS:
        return Game()
    return Game(round(np.exp(rng.uniform(*np.log([_SHORTEST_STACK, Game().stacks[0]])))))


def label_of(
    state: State, weight: float, own_range: Floats, policy: Policy, rng: np.random.Generator
) -> Label:
    """`policy` on the network's menu, for hands that are mostly drawn from `own_range`."""
    live = live_hands(state.board)
    drawn_by = (1 - _ANY_HAND) * own_range / own_range.sum() + _ANY_HAND * live / live.sum()
    hands = rng.choice(len(live), HANDS_KEPT, p=drawn_by / drawn_by.sum())
    menu, chances = ActionMenu(state.game, BETS), np.zeros((HANDS_KEPT, CHOICES))
    choices = dict(
        zip(menu.legal_actions(state), np.flatnonzero(menu.mask(state)).tolist(), strict=True)
    )
    for action, own in zip(policy.actions, policy.probs[hands].T, strict=True):
        nearest = action if action <= CALL else _nearest_raise(state, action, choices)
        chances[:, choices[nearest]] += own
    return Label(state, weight, hands, chances)


def _nearest_raise(state: State, action: int, totals: dict[int, int]) -> int:
    """The raise among `totals` whose size is nearest to that of `action`, by ratio."""
    high = max(state.spent)
    raises = (total for total in totals if total > CALL)
    return min(raises, key=lambda total: abs(np.log((total - high) / (action - high))))
