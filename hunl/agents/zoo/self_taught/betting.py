"""The betting as the networks see it: many decisions at once, with amounts in big blinds."""

from typing import NamedTuple, Self

import numpy as np

from hunl.agents.zoo.self_taught.arrays import columns, floats, joined, library, steps
from hunl.game.rules import Game
from hunl.runtime.layers import Array

SMALL, LARGE, ALL_IN, SLOTS = 2, 3, 4, 5
"""The policy's outputs, which follow `FOLD` and `CALL`. Only a street's first bet can be large."""

SIZED_RAISES = 3
"""After this many bets and raises on a no-limit street, the only raise is all-in."""

DEEPEST = 200
"""Big blinds. The networks take a deeper stack for one of this depth."""

_STREET_INPUTS, _SIZE_STEPS, _DEPTH_STEPS = 8, 12, 8
BETTING_INPUTS = 18 + _SIZE_STEPS + _DEPTH_STEPS + 4 * _STREET_INPUTS
_NEARLY_ALL = 0.9  # of the stack. A larger bet is left to all-in


class Menu(NamedTuple):
    """What the player to act can do, as arrays [..., slot].

    Attributes:
        totals: The player's chips in the pot after the action.
        offered: Whether the action is on the menu.
    """

    totals: Array
    offered: Array


class Betting(NamedTuple):
    """Decisions, as arrays of floats that have one shape.

    Attributes:
        street: From 0 to 3.
        position: Of the player to act.
        stack: The smaller of the two.
        own: What the player to act has put in.
        other: What the opponent has put in.
        least: The smallest raise, over a call.
        start: What each player had put in when the street began.
        checked: 1 if the street began with a check or a limp.
        raises: The street's bets and raises so far.
        first: The first of them, in pots, or 0.
        last: The last of them, likewise.
        earlier: [..., input]: the earlier streets' betting, the latest first.
    """

    street: Array
    position: Array
    stack: Array
    own: Array
    other: Array
    least: Array
    start: Array
    checked: Array
    raises: Array
    first: Array
    last: Array
    earlier: Array

    @classmethod
    def opening(cls, game: Game, stack: Array) -> Self:
        """The start of a hand, for each `stack`."""
        zero, xp = stack * 0, library(stack)
        one, small = zero + 1, stack.clip(None, game.blinds[1] / game.big_blind)
        earlier = xp.stack([zero] * 3 * _STREET_INPUTS, -1)
        return cls(zero, one, stack, small, one, one, one, zero, zero, zero, zero, earlier)

    def at(self, index: object) -> Self:
        return type(self)(*(field[index] for field in self))

    def menu(self, game: Game, sizes: Array) -> Menu:
        """The actions, given sizes[..., 2] in pots for the slots `SMALL` and `LARGE`."""
        xp, other, stack = library(self.own), self.other, self.stack
        always, can_raise = other > 0, other < stack
        if game.max_raises is not None:
            can_raise = can_raise & (self.raises < self._by_street(game.max_raises))
        if game.raise_sizes is not None:
            fixed = xp.minimum(other + self._by_street(game.raise_sizes) / game.big_blind, stack)
            totals, raises = [fixed] * 3, [can_raise, ~always, ~always]
        else:
            small, large = (
                xp.minimum(other + xp.maximum(2 * other * sizes[..., slot], self.least), stack)
                for slot in range(2)
            )
            totals = [small, large, stack]
            raises = [
                can_raise & (small < _NEARLY_ALL * stack) & (self.raises < SIZED_RAISES),
                can_raise & (large < _NEARLY_ALL * stack) & (self.raises == 0),
                can_raise,
            ]
        offered = xp.stack([self.own < other, always, *raises], -1)
        return Menu(columns(self.own, other, *totals), offered)

    def after(self, total: Array) -> Self:
        """The opponent's turn after a call or a raise to `total`, or the end of the street."""
        xp, rise, unraised = library(total), total - self.other, self.raises == 0
        size = rise / (2 * self.other)
        return self._replace(
            position=1 - self.position,
            own=self.other,
            other=total,
            least=xp.maximum(self.least, rise),
            checked=xp.maximum(self.checked, floats(unraised & (rise == 0))),
            raises=self.raises + (rise > 0),
            first=xp.where(unraised, size, self.first),
            last=xp.where(rise > 0, size, self.last),
        )

    def next_street(self) -> Self:
        """The first decision after a street that has ended."""
        zero = self.own * 0
        return self._replace(
            street=self.street + 1,
            position=zero,
            least=zero + 1,
            start=self.other,
            checked=zero,
            raises=zero,
            first=zero,
            last=zero,
            earlier=joined(self._this_street(), self.earlier[..., :-_STREET_INPUTS]),
        )

    def inputs(self, menu: Menu | None = None) -> Array:
        """[..., BETTING_INPUTS]. A street that has ended has no menu."""
        xp, own, other = library(self.own), self.own, self.other
        faced = (other - own) / (2 * own).clip(0.5, None)
        depth = xp.log((self.stack / other).clip(1, DEEPEST))
        sizes = [own * 0] * 2
        if menu is not None:
            sizes = [
                _log_size((menu.totals[..., slot] - other) / (2 * other)) * menu.offered[..., slot]
                for slot in (SMALL, LARGE)
            ]
        plain = columns(
            *(floats(self.street == street) for street in range(4)),
            2 * self.position - 1,
            xp.log(other.clip(1, DEEPEST)) / 2 - 1,
            xp.log(self.stack.clip(1, DEEPEST)) - 4,
            depth / 2 - 1,
            2 * other / self.stack,
            2 * own / self.stack,
            floats(other >= self.stack),
            floats(faced > 0),
            3 * (other - own) / other,  # the pot odds
            _log_size(faced) * (faced > 0),
            *sizes,
            *(xp.exp(-size.clip(-1, None)) * (size != 0) / 2 for size in sizes),
        )
        return joined(
            plain,
            steps(4 * _log_size(faced) + 5.5, _SIZE_STEPS) - 0.5,
            steps(1.5 * depth, _DEPTH_STEPS) - 0.5,
            self._this_street(),
            self.earlier,
        )

    def _this_street(self) -> Array:
        raised = self.raises > 0
        return columns(
            self.checked,
            *(floats(self.raises > count) for count in range(3)),
            raised * (2 * ((self.checked + self.raises + (self.street == 0)) % 2) - 1),
            raised * _log_size(self.first),
            raised * _log_size(self.last),
            library(raised).log((self.other / self.start).clip(1, DEEPEST)) / 2,
        )

    def _by_street(self, values: tuple[int, ...]) -> Array:
        return sum(floats(self.street == street) * value for street, value in enumerate(values))


def usual_sizes() -> Array:
    """[street, raises so far, slot]: the agent's own bets and raises, in pots."""
    preflop = [[0.5, 1], [1.25, 1], [0.8, 1]]
    later = [[0.4, 1], [0.8, 1], [0.8, 1]]
    return np.array([preflop, later, later, later], np.float32)


def _log_size(pots: Array) -> Array:
    return library(pots).log(pots.clip(0.04, DEEPEST / 2)) / 2
