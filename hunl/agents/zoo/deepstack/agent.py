"""The `deepstack` agent."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from hunl.agents.base import Policy
from hunl.agents.search.base import SearchAgent, by_street
from hunl.agents.zoo.deepstack.continual_resolving import ContinualResolving
from hunl.agents.zoo.deepstack.settings import PRESETS, Settings
from hunl.game.menu import pot_fractions
from hunl.game.rules import Game
from hunl.game.state import State
from hunl.runtime.arrays import Floats
from hunl.solver import ALL_IN, Menu
from hunl.valuenet.leaves import ValueNetworks, warn_of_deep_stacks
from hunl.valuenet.network import SHIPPED


class DeepStack(SearchAgent):
    """Re-solves at every decision, with value networks at the end of the pre-flop and the flop.

    Args:
        preset: `default`, or `paper` for the lookahead sizes in Table S3 of the supplement.
        bets: The pot fractions that the agent may bet at the root of each lookahead, on all
            streets. All-in is always added. By default, the preset's.
        iterations: CFR iterations of each re-solve: one number, or one for each street.
        leaves: `network`, or `check-down` to value the leaves without the networks.
        weights: A folder from `hunl train deepstack`. By default, the shipped networks.
        device: Where the networks value the leaves: `cpu`, or a GPU such as `cuda`.

    Raises:
        ValueError: For an invalid option, or if a network's file is missing or damaged.

    >>> DeepStack(bets=[1], iterations=2, leaves="check-down").policy(State()).actions
    (0, 1, 300, 20000)
    """

    def __init__(
        self,
        preset: str = "default",
        bets: float | Sequence[float] | None = None,
        iterations: int | Sequence[int] | None = None,
        leaves: str = "network",
        weights: str | Path | None = None,
        device: str = "cpu",
    ) -> None:
        if leaves not in ("network", "check-down"):
            raise ValueError(f"leaves is network or check-down, not {leaves!r}")
        settings = self._preset(preset)
        if bets is not None:
            first = (*pot_fractions(bets), ALL_IN)
            menus = [Menu(first, *menu.levels[1:]) for menu in settings.bets]
            settings = replace(settings, bets=menus)
        if iterations is not None:
            settings = replace(settings, iterations=by_street(iterations))
        folder, networks = Path(weights or SHIPPED), ValueNetworks({})
        if leaves == "network":
            networks = ValueNetworks.read(folder, settings.turn_groups, device)
        elif device != "cpu":
            raise ValueError("only the networks run on a GPU, and check-down leaves have none")
        self._resolver = ContinualResolving(settings, networks)
        self._resolver.read_book(folder)

    def _preset(self, name: str) -> Settings:
        if name not in PRESETS:
            raise ValueError(f"the preset is {' or '.join(PRESETS)}, not {name!r}")
        return PRESETS[name]

    def _solved_policy(self, state: State) -> Policy:
        lookahead = self._resolver.lookahead(state)
        return Policy(lookahead.actions, lookahead.probs.T)

    def _range_and_values(self, state: State, me: int) -> tuple[Floats, Floats] | None:
        if state.player != me:
            return self._resolver.resolve_state(state, me)[:2]
        return None if state.can_fold else self._resolver.lookahead(state).resolve_states[state][:2]

    def require_game(self, game: Game) -> None:
        super().require_game(game)
        warn_of_deep_stacks("deepstack", game)
