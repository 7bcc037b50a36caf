"""A person's seat against one agent. It alone holds the hidden cards."""

from contextlib import ExitStack, closing
from functools import cached_property
from pathlib import Path

from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.remote.base import Meter
from hunl.evaluation.play.entrant import Entrant, alone
from hunl.explore.hands import Hand
from hunl.game.deal import Deal
from hunl.game.rules import Game
from hunl.game.seeds import keyed_rng
from hunl.game.state import State
from hunl.live.scorebook import Scorebook
from hunl.live.view import View


class Seat:
    """Deals and logs as `hunl play` does. Nothing is written before the first hand."""

    def __init__(self, entrant: Entrant, game: Game, seed: int, out: Path) -> None:
        self._entrant, self._game, self._seed, self._out = entrant, game, seed, out.absolute()
        self._view: View | None = None
        self._stack = ExitStack()
        self.number = -1

    @cached_property
    def agent(self) -> CheckedAgent:
        return self._stack.enter_context(closing(alone(self._entrant).fresh()))

    @cached_property
    def book(self) -> Scorebook:
        names, version = ("you", self._entrant.name), self._entrant.version
        return self._stack.enter_context(
            Scorebook(self._out, self._game, self._seed, names, version)
        )

    @property
    def position(self) -> int:
        return 1 - self.number % 2

    @property
    def turn(self) -> str:
        """Names the moment, so that a second click or an old tab cannot act at a later one."""
        return f"{self.number}:{self._view.state.betting if self._view else '-'}"

    def seen(self) -> Hand | None:
        """The present hand, without the agent's cards until it has ended."""
        if (view := self._view) is None:
            return None
        state, is_over = view.state, view.state.is_terminal
        names = self.book.names[::-1] if view.position else self.book.names
        cards = tuple(
            tuple(sorted(hole, reverse=True)) if is_over or seat == view.position else ()
            for seat, hole in enumerate(view.hands)
        )
        payoffs = view.payoffs if is_over else None
        return Hand(self.book.path, self.number, names, cards, state.betting, state, payoffs)

    def deal(self) -> None:
        self._leave_hand()
        self.number += 1
        self._deal = Deal.draw(keyed_rng("deal", self.book.seed, self.number))
        self._rng = keyed_rng("act", self._seed, self.number)
        self.go_to(State(self._game))

    def go_to(self, state: State) -> None:
        """Let the agent act from there, until it is the person's turn or the hand has ended."""
        hands, other = self._deal.hands, 1 - self.position
        self._view = view = View(self._deal.reveal(state), self.position, hands)
        if view.state.is_terminal:
            self.book.record(self.number, view)
            self.agent.hand_ended(view.state, other, hands, -view.won)
        elif view.state.player == other:
            try:
                with Meter(folder=self._out).running():
                    action = self.agent.own_action(view.state, hands[other], self._rng)
            except Exception:
                self._leave_hand()
                self.agent.close()  # a program may have died, and the next hand starts it anew
                raise
            self.go_to(view.state.apply(action))

    def close(self) -> None:
        with self._stack:
            self._leave_hand()

    def _leave_hand(self) -> None:
        view, self._view = self._view, None
        if view and not view.state.is_terminal:
            self.book.record(self.number, view)
