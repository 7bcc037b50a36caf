"""One hand in play and what each seat sees of it, for the two-player and single environments."""

import warnings
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from hunl.envs.betting_cache import Node, shared_cache
from hunl.envs.openings import SETUP_DRAWS, FixedCards, Openings
from hunl.envs.render import render_image, render_text
from hunl.game.deal import DEALS_AT_ONCE, Deal
from hunl.game.evaluator import hand_ranks
from hunl.game.menu import Bets, parse_bets
from hunl.game.observation import show_cards
from hunl.game.state import State
from hunl.runtime.arrays import Floats

RENDER_MODES = ("human", "ansi", "rgb_array")

Frame: TypeAlias = str | NDArray[np.uint8] | None

_NO_DRAWS = np.zeros((1, SETUP_DRAWS))


class SingleTable:
    """Deals the cards, plays chip actions and turns over the board.

    Args:
        openings: The game, and how each hand begins.
        bets: The menu that numbers the actions.
        render_mode: One of `RENDER_MODES` or `None`. It is only checked here.

    Raises:
        ValueError: If the bets or the render mode are not valid.
    """

    def __init__(self, openings: Openings, bets: Bets, render_mode: str | None) -> None:
        if render_mode is not None and render_mode not in RENDER_MODES:
            raise ValueError(f"render_mode is None or one of {RENDER_MODES}, not {render_mode!r}")
        self.openings, self.game = openings, openings.game
        self._cache = shared_cache(self.game, parse_bets(bets))
        self._node = self._cache.root
        self.menu = self._node.menu
        self.player = self._node.player
        """The position to act, or -1 once the hand is over."""
        self._deal: Deal | None = None
        self._dealer: np.random.Generator | None = None
        self._next_deals: list[Deal] = []
        self._no_mask = np.zeros(self.menu.size, np.int8)
        # A step needs only the cached node. The `State` with this table's own board is brought up
        # to date from `_unapplied` when someone asks for it.
        self._state = self._node.state
        self._unapplied: list[int] = []

    @property
    def deal(self) -> Deal:
        """All cards of the hand, hidden ones too. Raises ResetNeeded before the first deal."""
        if self._deal is None:
            raise ResetNeeded("no cards are dealt yet: call reset() first")
        return self._deal

    @property
    def state(self) -> State:
        """The betting and the board so far."""
        for action in self._unapplied:
            self._state = self.deal.reveal(self._state.apply(action))
        self._unapplied.clear()
        return self._state

    def start(self, rng: np.random.Generator, fixed: FixedCards, setup: Floats = _NO_DRAWS) -> None:
        """Begin a hand with the `fixed` cards, and random ones for the rest.

        Unless the openings are plain, they need the random numbers `setup[1, SETUP_DRAWS]`.
        """
        if rng is not self._dealer or not self._next_deals:
            self._dealer, self._next_deals = rng, Deal.draw_many(rng, DEALS_AT_ONCE)[::-1]
        deal, root, openings = self._next_deals.pop(), self._cache.root, self.openings
        if fixed or not openings.is_plain:
            shuffled = np.array([[*chain(*deal.hands, deal.board)]])
            cards = tuple(openings.cards(shuffled, setup, fixed)[0].tolist())
            deal = Deal((cards[:2], cards[2:4]), cards[4:])
            if (stacks := openings.stacks(setup)) is not None:
                root = Node(State(replace(self.game, stacks=stacks[0].tolist())), self.menu)
        self._deal, self._node = deal, root
        self.player = root.player
        self._state = root.state
        self._unapplied.clear()
        for action in openings.line:
            self.play(action)

    def action(self, choice: Any) -> int | None:
        """The chip action of a choice, or `None` if it is masked. Off the menu, a ValueError."""
        node = self._node
        if type(choice) is not int:
            choice = self.menu.parse(choice)
        action = node.actions.get(choice)
        if action is None and self.menu.nearest(node.state, self.menu.parse(choice)) == choice:
            action = node.actions[choice] = self.menu.action(node.state, choice)
        return action

    def play(self, action: int) -> None:
        """Play a legal chip action."""
        node = self._node = self._node.children.get(action) or self._cache.add(self._node, action)
        self.player = node.player
        self._unapplied.append(action)

    def observe(self, position: int) -> dict[str, Any]:
        """The `observation` and `action_mask` of a position, as arrays that the caller may keep."""
        node, (hands, board) = self._node, self._deal or self.deal
        betting = node.observations[position]
        if betting is None:
            betting = node.cache_observation(position)
        mask = node.mask if node.player == position else self._no_mask
        return {
            "observation": show_cards(betting.copy(), hands[position], board[: node.board_size]),
            "action_mask": self.menu.mask(node.state) if mask is None else mask.copy(),
        }

    def rewards(self) -> tuple[float, float]:
        """Each position's net big blinds, once the hand is over."""
        node = self._node
        payoff = node.fold_payoff
        if payoff is None:
            hands, board = self.deal
            board = board[: node.board_size]
            first, second = hand_ranks(np.array((hands[0] + board, hands[1] + board))).tolist()
            payoff = node.state.stake * ((first < second) - (first > second))
        big_blind = self.game.blinds[0]
        return payoff / big_blind, -payoff / big_blind

    @property
    def is_showdown(self) -> bool:
        """Whether the hand has ended with both hands face up."""
        return self.player < 0 and self._node.fold_payoff is None

    def render(self, mode: str | None, names: Sequence[str], shown: Collection[int]) -> Frame:
        """Draw the table with the hands of the positions in `shown` face up."""
        if mode is None:
            warnings.warn("render() does nothing without a render_mode", stacklevel=3)
            return None
        hands = [hand if seat in shown else None for seat, hand in enumerate(self.deal.hands)]
        payoffs = self.state.payoffs(self.deal.hands) if self.state.is_terminal else None
        if mode == "rgb_array":
            return render_image(self.state, names, hands, payoffs)
        text = render_text(self.state, names, hands, payoffs)
        if mode == "human":
            print(text, end="\n\n")
            return None
        return text
