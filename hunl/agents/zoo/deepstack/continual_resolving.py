"""Continual re-solving, as a pure function of the public state.

The paper's agent updates its own range and the opponent's counterfactual values as the hand goes,
with one rule each for its own actions, the opponent's actions and new cards. Here the same rules
derive both from the state's history, and the re-solves along that history are cached.
"""

from pathlib import Path

import numpy as np

from hunl.agents.search.base import SolveCache
from hunl.agents.zoo.deepstack.lookahead import Lookahead, ResolveState, resolve, resolve_state_at
from hunl.agents.zoo.deepstack.settings import Settings
from hunl.game.cards import live_hands
from hunl.game.cards.suits import canonical_board
from hunl.game.rules import CALL
from hunl.game.state import State
from hunl.valuenet.book import Book, by_hand
from hunl.valuenet.leaves import ValueNetworks

# How many re-solves are cached for each street. Pre-flop lines recur in every hand. A later line
# recurs only within one hand, as when LBR tries several bets at one decision.
_CACHE_SIZES = (400, 80, 80, 80)


class ContinualResolving:
    """Gives the re-solve at any state, after making the earlier ones that it depends on.

    Every state passed in must have its board in standard suits: see `canonical_board`.

    Args:
        settings: The bet menus and iterations of each street.
        networks: What values the leaves of pre-flop and flop lookaheads.
    """

    def __init__(self, settings: Settings, networks: ValueNetworks) -> None:
        self.settings = settings
        self.networks = networks
        self.book: dict[State, Lookahead] = {}
        """Pre-flop re-solves that were made beforehand, from `read_book`."""
        self._solves: SolveCache[Lookahead] = SolveCache(_CACHE_SIZES)
        self._last_deal: tuple[tuple[State, int], ResolveState] | None = None

    def lookahead(self, state: State, extra_action: int | None = None) -> Lookahead:
        """The re-solve for the player to act at `state`, who is also offered `extra_action`."""
        if extra_action is None and state in self.book:
            return self.book[state]

        def solve() -> Lookahead:
            start = self.resolve_state(state, state.player) if state.history != ((),) else None
            return resolve(state, start, self.settings, self.networks, extra_action)

        return self._solves.get(state.street, (state, extra_action), solve)

    def resolve_state(self, state: State, me: int) -> ResolveState:
        """The range and opponent's values with which position `me` arrives at `state`."""
        own = [(before, action) for before, action in state.decisions() if before.player == me]
        if not own:
            start = State(state.game)
            return self.lookahead(start).resolve_states[start]
        before, action = own[-1]
        lookahead = self.lookahead(before)
        if action not in lookahead.actions:  # the history has a bet that the agent never makes
            lookahead = self.lookahead(before, action)
        after = before.apply(action)
        if state.street == before.street:
            # An opponent's action changes neither our range nor the bounds on their values. This
            # is why DeepStack needs no action translation.
            return lookahead.resolve_states[after]
        leaf = after.apply(CALL) if after.player >= 0 else after
        if state.board == leaf.board:
            return lookahead.resolve_states[leaf]
        dealt = leaf.deal(state.board[len(leaf.board) :])
        # The result is the same whatever the opponent bets next, so the latest one is cached.
        if self._last_deal is None or self._last_deal[0] != (dealt, me):
            if lookahead.solver is not None:
                updated = resolve_state_at(lookahead.solver, dealt, me)
            else:
                updated = self._after_deal(lookahead.resolve_states[leaf], dealt, me)
            self._last_deal = (dealt, me), updated
        return self._last_deal[1]

    def write_book(self, folder: Path, states: list[State]) -> None:
        """Store the re-solves at these pre-flop states."""
        rows, lines = {}, {}
        for state in states:
            actions, probs, resolve_states, _ = self.lookahead(state)
            rows[state.betting] = np.vstack([probs, *resolve_states.values()])
            lines[state.betting] = actions, [later.betting for later in resolve_states]
        self._file().write(folder, rows, lines)

    def read_book(self, folder: Path) -> None:
        """Fill `book` from the folder's, if these networks and settings made that."""
        stored, lines = self._file().read(folder)
        for state, rows in stored.items():
            actions, later = lines[state.betting]
            probs, rest = np.split(by_hand(rows), [len(actions)])
            kept = map(ResolveState._make, np.split(rest, len(later)))
            resolve_states = dict(zip(map(State.from_acpc, later), kept, strict=True))
            self.book[state] = Lookahead(tuple(actions), probs, resolve_states, None)

    def _file(self) -> Book:
        settings = self.settings
        menu = f"Menu({', '.join(map(str, settings.bets[0].levels))})"
        sizes = f"({menu}, {settings.iterations[0]}, {settings.omitted[0]}, {settings.all_flops})"
        key = f"{self.networks.fingerprint} {sizes}"
        return Book("preflop.safetensors", "DeepStack's pre-flop cache", key)

    def _after_deal(self, at_leaf: ResolveState, dealt: State, me: int) -> ResolveState:
        """Remove the hands that the new cards block, and ask the network for that board's values.

        The network is given the lookahead's average ranges.
        """
        ranges = np.array([at_leaf.own_range, at_leaf.opponent_range]) * live_hands(dealt.board)
        own, opponent = ranges = ranges / ranges.sum(axis=1, keepdims=True)
        values = self.networks.values(dealt, ranges[::-1] if me else ranges)[1 - me]
        return ResolveState(
            *canonical_board(dealt.board).symmetrised(np.array([own, values, opponent]))
        )
