"""The discrete action space of the environments.

A learner picks a *choice*, which is an index into a menu. The rules take an *action*, which is
`FOLD`, `CALL` or a total of chips to raise to. `ActionMenu` translates between the two.
"""

import math
import operator
from collections.abc import Iterable, Sequence
from functools import cached_property
from numbers import Real
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hunl.game.rules import CALL, FOLD, Game
from hunl.game.state import State
from hunl.runtime.arrays import Floats

Bets: TypeAlias = Iterable[float] | Literal["all"]
Mask: TypeAlias = NDArray[np.int8]  # the only type that Gymnasium's `sample` takes

DEFAULT_BETS = (0.5, 1, 2)
MAX_STACK_FOR_ALL_BETS = 10_000_000


class ActionMenu:
    """Choice 0 folds and 1 calls. Then come the pot fractions in `bets`, and last all-in.

    A limit game has one raise, choice 2. With `bets="all"` each choice is the action of the same
    number, so every legal raise is on the menu.

    >>> menu, state = ActionMenu(Game(stacks=400), bets=(0.5, 1, 2)), State(Game(stacks=400))
    >>> menu.mask(state).tolist(), menu.legal_actions(state)
    ([1, 1, 1, 1, 0, 1], [0, 1, 200, 300, 400])
    >>> menu.nearest(state, 4), menu.action(state, 5)
    (5, 400)
    """

    def __init__(self, game: Game, bets: Bets = DEFAULT_BETS) -> None:
        bets = parse_bets(bets)
        self._fractions: tuple[float, ...] | None
        if bets == "all":
            if max(game.stacks) > MAX_STACK_FOR_ALL_BETS:
                raise ValueError(
                    f"bets='all' has an action per chip, and takes stacks up to "
                    f"{MAX_STACK_FOR_ALL_BETS:,}, not {max(game.stacks):,}"
                )
            self._fractions = None
            self.size = max(game.stacks) + 1
        else:
            self._fractions = () if game.is_limit else bets
            self.size = len(self._fractions) + 3

    @cached_property
    def fractions(self) -> Floats:
        """For kernels: each raise's pot fraction, ending with all-in. Empty for `bets="all"`."""
        return np.array(() if self._fractions is None else (*self._fractions, math.inf), np.float64)

    def mask(self, state: State) -> Mask:
        """1 for each legal choice and 0 for the others, so that no action is marked twice.

        If several choices raise to the same total, only one is marked: all-in if it is among them,
        and otherwise the first.
        """
        mask = np.zeros(self.size, np.int8)
        mask[FOLD] = state.can_fold
        mask[CALL] = state.player >= 0
        bounds = state.raise_range
        if bounds is not None:
            if self._fractions is None:
                mask[bounds[0] : bounds[1] + 1] = 1
            else:
                for choice in self._raises(state, bounds[1]).values():
                    mask[choice] = 1
        return mask

    def legal_actions(self, state: State) -> Sequence[int]:
        """The action of each choice that the mask marks, in the mask's order."""
        actions = [action for action in (FOLD, CALL) if state.is_legal(action)]
        bounds = state.raise_range
        if bounds is None:
            return actions
        if self._fractions is None:
            return [*actions, *range(bounds[0], bounds[1] + 1)]
        return [*actions, *self._raises(state, bounds[1])]

    def action(self, state: State, choice: int) -> int:
        """The action that a choice stands for. The caller must check that the mask marks it."""
        if choice <= CALL or self._fractions is None:
            return choice
        return state.raise_to(math.inf if choice == self.size - 1 else self._fractions[choice - 2])

    def nearest(self, state: State, choice: int) -> int:
        """The legal choice that puts in the number of chips nearest to that of `choice`.

        An amount exactly halfway between a call and the smallest raise becomes a call.
        """
        if choice <= CALL:
            return choice if state.can_fold else CALL
        bounds = state.raise_range
        if bounds is None:
            return CALL
        if self._fractions is not None:
            return self._raises(state, bounds[1])[self.action(state, choice)]
        if choice - max(state.spent) <= bounds[0] - choice:
            return CALL
        return min(max(choice, bounds[0]), bounds[1])

    def parse(self, choice: object) -> int:
        """`choice` as an int. Raises ValueError if it is not on the menu."""
        try:
            index: int = operator.index(choice)  # type: ignore[arg-type]
        except TypeError:
            index = -1
        if not 0 <= index < self.size:
            raise ValueError(
                f"an action is a whole number from 0 to {self.size - 1}, not {choice!r}"
            )
        return index

    def _raises(self, state: State, largest: int) -> dict[int, int]:
        """The marked choice for each total that the menu can raise to, in the mask's order."""
        choices: dict[int, int] = {}
        for choice, fraction in enumerate(self._fractions or (), start=2):
            total = state.raise_to(fraction)
            if total < largest and total not in choices:
                choices[total] = choice
        choices[largest] = self.size - 1
        return choices


def pot_fractions(bets: float | Iterable[float]) -> tuple[float, ...]:
    """Check one pot fraction or several, and return them as a tuple. `math.inf` is all-in."""
    given = tuple(bets) if isinstance(bets, Iterable) and not isinstance(bets, str) else (bets,)
    for bet in given:
        if not (isinstance(bet, Real) and float(bet) >= 0):
            raise ValueError(f"a bet is a pot fraction of 0 or more, not {bet!r}")
    return tuple(map(float, given))


def parse_bets(bets: Bets) -> tuple[float, ...] | Literal["all"]:
    """Check the `bets` of a menu, and return them in an immutable form."""
    if isinstance(bets, str):
        if bets != "all":
            raise ValueError(f"bets is 'all' or pot fractions such as (0.5, 1, 2), not {bets!r}")
        return "all"
    fractions = pot_fractions(bets)
    if math.inf in fractions or len(set(fractions)) < len(fractions):
        raise ValueError(f"bets must be distinct and finite (all-in is added), not {fractions}")
    return fractions
