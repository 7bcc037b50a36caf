"""One hand in play and what each seat sees of it, for the two-player and single environments."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from itertools import chain, islice
from typing import Any, TypeAlias

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from hunl.envs.betting_cache import shared_cache
from hunl.envs.render import render_image, render_text
from hunl.game.cards import parse_cards
from hunl.game.deal import Deal
from hunl.game.evaluator import hand_ranks
from hunl.game.menu import Bets, parse_bets
from hunl.game.observation import OBSERVATION_SIZE, show_cards
from hunl.game.rules import Game
from hunl.game.state import State

RENDER_MODES = ("human", "ansi", "rgb_array")

Frame: TypeAlias = str | NDArray[np.uint8] | None
FixedCards: TypeAlias = tuple[tuple[int, ...], ...]  # position 0's, position 1's, the board's

_DEAL_SIZES = (2, 2, 5)


class Table:
    """Deals the cards, plays chip actions and turns over the board.

    Args:
        game: The game to play.
        bets: The menu that numbers the actions.
        render_mode: One of `RENDER_MODES` or `None`. It is only checked here.

    Raises:
        ValueError: If the bets or the render mode are not valid.
    """

    def __init__(self, game: Game, bets: Bets, render_mode: str | None) -> None:
        if render_mode is not None and render_mode not in RENDER_MODES:
            raise ValueError(f"render_mode is None or one of {RENDER_MODES}, not {render_mode!r}")
        self.game = game
        self._cache = shared_cache(game, parse_bets(bets))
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

    def start(self, rng: np.random.Generator, fixed: FixedCards) -> None:
        """Begin a hand with the `fixed` cards, and random ones for the rest."""
        if rng is not self._dealer or not self._next_deals:
            # Decks are shuffled in batches: one at a time would take a sixth of a hand's time.
            self._dealer, self._next_deals = rng, Deal.draw_many(rng, 64)[::-1]
        deal = self._next_deals.pop()
        if fixed:
            taken = set(chain(*fixed))
            spare = (card for card in chain(*deal.hands, deal.board) if card not in taken)
            first, second, board = (
                (*cards, *islice(spare, size - len(cards)))
                for cards, size in zip(fixed, _DEAL_SIZES, strict=True)
            )
            deal = Deal((first, second), board)
        self._deal = deal
        root = self._node = self._cache.root
        self.player = root.player
        self._state = root.state
        self._unapplied.clear()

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


def observation_space() -> spaces.Space[Any]:
    """The space of one observation vector."""
    return spaces.Box(0.0, 1.0, (OBSERVATION_SIZE,), np.float32)


def fixed_cards(
    options: Mapping[str, Any] | None, game: Game, also_known: Collection[str] = ()
) -> FixedCards:
    """The cards that the options of `reset` set, or `()` without options.

    It warns of board cards that `game` never deals, and of any option but `hands`, `board` and
    those in `also_known`.

    Raises:
        ValueError: If the options are not a mapping, or their cards are not part of one deal.
    """
    if not options:
        return ()
    if not isinstance(options, Mapping):
        raise ValueError(f"options is a dict, such as {{'board': 'Ks7d2c'}}, not {options!r:.60}")
    known = ("hands", "board", *also_known)
    for key, value in options.items():
        # An unknown option is not an error, because both libraries let wrappers add their own.
        is_pettingzoo_test = key == "options" and isinstance(value, int)  # sent by its api_test
        if key not in known and not is_pettingzoo_test:
            warnings.warn(f"reset() ignores the option {key!r}: it knows {known}", stacklevel=3)
    hands, board = options.get("hands"), options.get("board")
    if hands is None:
        hands = (None, None)
    if isinstance(hands, str) or not isinstance(hands, Sequence | np.ndarray) or len(hands) != 2:
        raise ValueError(f"hands is a pair by position, such as ('AsKd', None), not {hands!r}")
    if isinstance(board, str):
        board = board.replace("/", "")
    fixed = tuple(() if cards is None else parse_cards(cards) for cards in (*hands, board))
    for cards, size, name in zip(fixed, _DEAL_SIZES, ("hand", "hand", "board"), strict=True):
        if len(cards) > size:
            raise ValueError(f"a {name} has at most {size} cards, not {len(cards)}")
    parse_cards(chain(*fixed))  # raises if a card appears twice
    if len(fixed[-1]) > game.board_size:
        warnings.warn(
            f"this game deals {game.board_size} board cards: the rest of the option 'board' is "
            "only kept out of the hands",
            stacklevel=3,
        )
    return fixed
