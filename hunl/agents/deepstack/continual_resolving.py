"""Continual re-solving, as a pure function of the public state.

The paper's agent updates its range and the opponent's values as the hand goes. Here they are
derived from the state's history by the same three rules, and the re-solves on the way are cached.
"""

import numpy as np

from hunl.agents.deepstack.intuition import Intuition
from hunl.agents.deepstack.lookahead import Knowledge, Lookahead, knowledge_at, resolve
from hunl.agents.deepstack.settings import Settings
from hunl.agents.search import Solves
from hunl.game.cards import live_hands
from hunl.game.rules import CALL
from hunl.game.state import State
from hunl.game.suits import canonical_board

# By street. After the pre-flop, a line comes back only while LBR tries its bets.
_CACHE_SIZES = (400, 80, 80, 80)


class ContinualResolving:
    """All states here have standard suits."""

    def __init__(self, settings: Settings, intuition: Intuition) -> None:
        self.settings = settings
        self.intuition = intuition
        self.book: dict[State, Lookahead] = {}
        """Re-solves that were made beforehand."""
        self._solves: Solves[Lookahead] = Solves(_CACHE_SIZES)
        self._last_deal: tuple[tuple[State, int], Knowledge] | None = None

    def lookahead(self, state: State, extra: int | None = None) -> Lookahead:
        if extra is None and state in self.book:
            return self.book[state]

        def solve() -> Lookahead:
            knowledge = self.knowledge(state, state.player) if state.history != ((),) else None
            return resolve(state, knowledge, self.settings, self.intuition, extra)

        return self._solves.get(state.street, (state, extra), solve)

    def knowledge(self, state: State, me: int) -> Knowledge:
        """What position `me` knows at `state`, before it re-solves there."""
        own = [(before, action) for before, action in state.decisions() if before.player == me]
        if not own:
            start = State(state.game)
            return self.lookahead(start).knowledge_after[start]
        before, action = own[-1]
        lookahead = self.lookahead(before)
        if action not in lookahead.actions:  # asked about a line that it never takes itself
            lookahead = self.lookahead(before, action)
        after = before.apply(action)
        if state.street == before.street:
            # The opponent's actions change nothing, so they need no translation.
            return lookahead.knowledge_after[after]
        leaf = after.apply(CALL) if after.player >= 0 else after
        if state.board == leaf.board:
            return lookahead.knowledge_after[leaf]
        dealt = leaf.deal(state.board[len(leaf.board) :])
        # Kept for each of the opponent's bets that may follow; the last deal is enough.
        if self._last_deal is None or self._last_deal[0] != (dealt, me):
            if lookahead.solver is not None:
                knowledge = knowledge_at(lookahead.solver, dealt, me)
            else:
                knowledge = self._after_deal(lookahead.knowledge_after[leaf], dealt, me)
            self._last_deal = (dealt, me), knowledge
        return self._last_deal[1]

    def _after_deal(self, knowledge: Knowledge, dealt: State, me: int) -> Knowledge:
        """The network's values for the cards that came, at the lookahead's average ranges."""
        ranges = np.array([knowledge.own_range, knowledge.estimate]) * live_hands(dealt.board)
        own, estimate = ranges = ranges / ranges.sum(axis=1, keepdims=True)
        values = self.intuition.values(dealt, ranges[::-1] if me else ranges)[1 - me]
        return Knowledge(
            *canonical_board(dealt.board).symmetrised(np.array([own, values, estimate]))
        )
