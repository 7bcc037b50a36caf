"""A cache of what depends on the betting alone, so that most steps are a single look-up.

With a menu of bets, a learner meets the same betting again and again with different cards. This
module has no rules of its own: `State`, `ActionMenu` and `observe_betting` compute every entry.
"""

from typing import Any
from weakref import WeakValueDictionary

from hunl.game.deal import Deal
from hunl.game.menu import ActionMenu, Bets
from hunl.game.observation import observe_betting
from hunl.game.rules import Game
from hunl.game.state import State
from hunl.runtime.arrays import Floats

MAX_NODES = 16_000
_MISSES_PER_TREE = 20 * MAX_NODES
_LONGEST_KEPT_MASK = 256
_ANY_DEAL = Deal(((0, 1), (2, 3)), (4, 5, 6, 7, 8))

_shared: WeakValueDictionary[tuple[Game, Bets], "BettingCache"] = WeakValueDictionary()


class Node:
    """One betting sequence. Its `state` has placeholder cards for a board, not a table's own."""

    __slots__ = (
        "actions",
        "board_size",
        "children",
        "fold_payoff",
        "mask",
        "menu",
        "observations",
        "player",
        "state",
    )

    def __init__(self, state: State, menu: ActionMenu) -> None:
        self.state = state
        self.menu = menu
        self.player = state.player  # -1 only at the hand's end, as a node never waits for cards
        self.board_size = len(state.board)
        self.mask = menu.mask(state) if menu.size <= _LONGEST_KEPT_MASK else None
        # Position 0's net chips, if the hand ended with a fold.
        self.fold_payoff = None if state.folder is None else state.payoffs(())[0]
        # The rest is filled in when it is first needed.
        self.observations: list[Floats | None] = [None, None]  # by position, without the cards
        self.actions: dict[int, int] = {}  # the chip action of each legal choice
        self.children: dict[int, Node] = {}  # by chip action

    def cache_observation(self, position: int) -> Floats:
        """Compute, keep and return the observation of `position`, without its cards."""
        observation = self.observations[position] = observe_betting(self.state, position)
        return observation

    def __reduce__(self) -> tuple[Any, ...]:
        return Node, (self.state, self.menu)  # a pickle or a copy omits the subtree


class BettingCache:
    """A tree of the betting sequences that have been played.

    It stops growing at `MAX_NODES`. After many more misses it starts again from the root, because
    a learner's play changes and the old sequences may have become rare.
    """

    def __init__(self, game: Game, bets: Bets) -> None:
        self._key = game, bets
        self.root = Node(State(game), ActionMenu(game, bets))
        self._misses = 0

    def add(self, parent: Node, action: int) -> Node:
        """Make the node after a legal chip action, and keep it if the tree has room."""
        child = Node(_ANY_DEAL.reveal(parent.state.apply(action)), parent.menu)
        self._misses += 1
        if self._misses < MAX_NODES:
            parent.children[action] = child
        elif self._misses >= _MISSES_PER_TREE:
            self.root = Node(self.root.state, self.root.menu)
            self._misses = 0
        return child

    def __reduce__(self) -> tuple[Any, ...]:
        return shared_cache, self._key


def shared_cache(game: Game, bets: Bets) -> BettingCache:
    """The cache that all environments of this process share for a game and its parsed `bets`."""
    return _shared.get((game, bets)) or _shared.setdefault((game, bets), BettingCache(game, bets))
