"""The `deepstack` agent."""

import warnings
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cache
from pathlib import Path

from threadpoolctl import ThreadpoolController

from hunl.agents.base import Agent, Policy
from hunl.agents.baselines import uniform
from hunl.agents.deepstack.book import read_book
from hunl.agents.deepstack.continual_resolving import ContinualResolving
from hunl.agents.deepstack.intuition import SHIPPED, CheckDown, Networks
from hunl.agents.deepstack.network import SMALLEST_STAKE
from hunl.agents.deepstack.settings import PRESETS, Settings
from hunl.game.arrays import Floats, Ints
from hunl.game.equity import opposing_mass
from hunl.game.menu import pot_fractions
from hunl.game.rules import CALL, Game
from hunl.game.state import State
from hunl.game.suits import standard
from hunl.solver import ALL_IN, Menu


class DeepStack(Agent):
    """Re-solves at every decision, with value networks at the end of the pre-flop and the flop.

    Args:
        preset: `default`, or `paper` for Table S3 of the supplement.
        bets: The pot fractions of its own next action, on all streets. All-in is added.
        iterations: One number, or one for each street.
        networks: A folder from `hunl train deepstack`, or `check-down` for no networks.
    """

    suit_symmetric = True

    def __init__(
        self,
        preset: str = "default",
        bets: float | Sequence[float] | None = None,
        iterations: int | Sequence[int] | None = None,
        networks: str | Path | None = None,
    ) -> None:
        settings = _settings(preset, bets, iterations)
        if networks == "check-down":
            self._resolver = ContinualResolving(settings, CheckDown())
        else:
            folder = SHIPPED if networks is None else Path(networks)
            intuition = Networks(folder, settings.turn_groups)
            for street in range(3):
                intuition.network(street)  # a missing or damaged file is refused now
            self._resolver = ContinualResolving(settings, intuition)
            self._resolver.book = read_book(folder, self._resolver)

    def policy(self, state: State) -> Policy:
        _check_game(state.game)
        if not state.can_fold and state.raise_range is None:
            return uniform(CALL)
        renamed, rows = _in_standard_suits(state)
        with _one_thread():
            lookahead = self._resolver.lookahead(renamed)
        return Policy(lookahead.actions, lookahead.probs.T[rows])

    def value(self, state: State, ranges: Floats, position: int) -> float | None:
        """From the opponent's counterfactual values, which hold for any range of theirs.

        It offers none where that would take a re-solve that play is unlikely to need.
        """
        my_turn = state.player == position
        if state.history == ((),) or (not state.history[-1] and not state.cards_due):
            return None
        if my_turn and state.can_fold:
            return None
        renamed, rows = _in_standard_suits(state)
        with _one_thread():
            if my_turn:
                situation = self._resolver.lookahead(renamed).situations[renamed]
            else:
                situation = self._resolver.situation(renamed, position)
        theirs = ranges[1 - position]
        meetings = theirs @ opposing_mass(situation.own_range[rows])
        return float(-(theirs @ situation.opponent_values[rows]) / meetings) if meetings else None


def _one_thread() -> AbstractContextManager[object]:
    """CFR amplifies the last bits of a sum, and those depend on how many threads share it."""
    return _thread_pools().limit(limits=1)  # type: ignore[no-any-return]


_thread_pools = cache(ThreadpoolController)


def _in_standard_suits(state: State) -> tuple[State, Ints]:
    """So that renaming the suits only renames the answer. Also gives each hand's new row."""
    board, rows, _ = standard(state.board)
    return State.from_acpc(state.betting, board, state.game), rows


def _check_game(game: Game) -> None:
    if game.is_limit or game.streets != 4 or game.max_raises is not None:
        raise ValueError("deepstack plays only no-limit hold'em with four streets")
    if min(game.stacks) * SMALLEST_STAKE > game.big_blind:
        warnings.warn(
            f"deepstack's networks were trained on stacks of up to {1 / SMALLEST_STAKE:.0f} big "
            f"blinds, not {min(game.stacks) / game.big_blind:.0f}: expect it to play worse",
            stacklevel=1,
        )


def _settings(
    preset: str, bets: float | Sequence[float] | None, iterations: int | Sequence[int] | None
) -> Settings:
    if preset not in PRESETS:
        raise ValueError(f"the preset is {' or '.join(PRESETS)}, not {preset!r}")
    settings = PRESETS[preset]
    if bets is not None:
        first = (*pot_fractions(bets), ALL_IN)
        settings = replace(settings, bets=[Menu(first, *it.levels[1:]) for it in settings.bets])
    if iterations is not None:
        counts = tuple(iterations) if isinstance(iterations, Sequence) else (iterations,) * 4
        if len(counts) != 4 or not all(isinstance(it, int) and it > 0 for it in counts):
            raise ValueError(f"iterations is one whole number above 0, or four: {iterations!r}")
        settings = replace(settings, iterations=counts)
    return settings
