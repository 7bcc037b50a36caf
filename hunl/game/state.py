"""The public state of a hand, and the ACPC dealer's betting rules."""

import math
import operator
import re
from collections.abc import Iterator, Sequence

from hunl.game.cards import Cards, format_cards, parse_cards
from hunl.game.evaluator import hand_rank
from hunl.game.rules import BOARD_SIZES, CALL, FOLD, Game

NOBODY = -1

_TOKEN = re.compile(r"r[0-9]{0,10}|.", re.DOTALL)
_new = object.__new__


class State:
    """What both players know: the game, the betting and the board. Immutable and hashable.

    `State(game)` is the start of a hand. `apply` plays an action, and `deal` adds board cards
    whenever `cards_due` is above 0.

    >>> state = State.from_acpc("r300c/c", board="Ks7d2c")
    >>> state.player, state.spent, state.pot, state.is_terminal
    (1, (300, 300), 600, False)
    >>> state.can_fold, state.raise_range, state.raise_to(1.0)
    (False, (400, 20000), 900)
    >>> state.apply(900).apply(CALL).deal("9h").betting
    'r300c/cr900c/'
    """

    # Private slots behind read-only properties build three times faster than a frozen dataclass.
    __slots__ = ("_board", "_game", "_history", "_min_raise", "_over", "_player", "_spent")

    _game: Game
    _history: tuple[tuple[int, ...], ...]
    _board: tuple[int, ...]
    _spent: tuple[int, int]
    _player: int
    _min_raise: int
    _over: bool

    def __init__(self, game: Game | None = None) -> None:
        game = Game() if game is None else game
        if not isinstance(game, Game):
            raise ValueError(f"game must be a hunl.Game, not {game!r}")
        self._game = game
        self._history = ((),)
        self._board = ()
        self._spent = game.blinds
        # The dealer passes over a small blind that its blind has put all-in.
        self._player = 0 if game.stacks[1] == game.blinds[1] else 1
        self._min_raise = 2 * game.big_blind
        self._over = False

    @classmethod
    def from_acpc(cls, betting: str = "", board: Cards = "", game: Game | None = None) -> "State":
        """The state after ACPC `betting`. Raises ValueError if it is illegal.

        `board` holds the cards dealt so far. Cards that are due after the last action, and the
        slashes after it, may be left out.
        """
        cards = parse_cards(board.replace("/", "") if isinstance(board, str) else board)
        state = cls(game)
        slashes = 0
        for token in _TOKEN.findall(betting):
            if token == "/":
                slashes += 1
                if slashes > state._slashes():
                    raise ValueError(f"a '/' comes too early after {state.betting!r}")
                continue
            if not state._over:
                if slashes < state.street:
                    raise ValueError(f"a '/' is missing after {state.betting[:-1]!r}")
                if len(cards) < BOARD_SIZES[state.street]:
                    raise ValueError(
                        f"the betting after {state.betting!r} needs "
                        f"{BOARD_SIZES[state.street]} board cards, not {len(cards)}"
                    )
                state = state._dealt_from(cards)
            state = state.apply(state._read_action(token))
        if len(cards) > len(state._board) + state.cards_due:
            raise ValueError(
                f"{len(cards)} board cards are too many after {state.betting!r}: "
                f"it has {len(state._board) + state.cards_due}"
            )
        return state._dealt_from(cards)

    @property
    def game(self) -> Game:
        return self._game

    @property
    def history(self) -> tuple[tuple[int, ...], ...]:
        """The actions of each street so far."""
        return self._history

    @property
    def board(self) -> tuple[int, ...]:
        """The flop, highest card first because its order means nothing, then turn and river."""
        return self._board

    @property
    def spent(self) -> tuple[int, int]:
        """The chips that each position has put in during the hand."""
        return self._spent

    @property
    def player(self) -> int:
        """The position to act, or -1 if cards are due or the betting is over."""
        return self._player

    @property
    def street(self) -> int:
        """0 before the flop, to 3 on the river. It stays where an all-in was called."""
        return len(self._history) - 1

    @property
    def pot(self) -> int:
        return self._spent[0] + self._spent[1]

    @property
    def is_terminal(self) -> bool:
        """Whether the betting is over. After an all-in, cards may still be due."""
        return self._over

    @property
    def folder(self) -> int | None:
        """The position that folded, if one did."""
        if self._over and self._history[-1][-1] == FOLD:
            return int(self._spent[1] < self._spent[0])
        return None

    @property
    def cards_due(self) -> int:
        """How many board cards must come before the next action or the showdown."""
        if not self._over:
            return BOARD_SIZES[len(self._history) - 1] - len(self._board)
        return 0 if self._history[-1][-1] == FOLD else self._game.board_size - len(self._board)

    @property
    def stake(self) -> int:
        """What a showdown would win or lose, were the last bet called and no more made."""
        return min(max(self._spent), *self._game.stacks)

    @property
    def to_call(self) -> int:
        """What a call costs the player to act."""
        player = self._player
        if player == NOBODY:
            return 0
        return min(max(self._spent), self._game.stacks[player]) - self._spent[player]

    @property
    def can_fold(self) -> bool:
        """A fold is legal only when calling costs chips."""
        player = self._player
        return player != NOBODY and self._spent[player] < self._spent[1 - player]

    @property
    def raise_range(self) -> tuple[int, int] | None:
        """The smallest and largest legal raise, as totals for the hand; None if there is none."""
        player = self._player
        if player == NOBODY:
            return None
        game = self._game
        stack, high = game.stacks[player], self._spent[1 - player]
        if stack <= high or high == game.stacks[1 - player]:
            return None
        if game.max_raises is not None:
            actions = self._history[-1]
            if len(actions) - actions.count(CALL) >= game.max_raises[self.street]:
                return None
        if game.raise_sizes is not None:
            total = min(high + game.raise_sizes[self.street], stack)
            return total, total
        return (self._min_raise if self._min_raise < stack else stack), stack

    def raise_to(self, pot_fraction: float) -> int:
        """The raise by that fraction of the pot after a call, made legal. `math.inf` is all-in."""
        bounds = self.raise_range
        if bounds is None:
            raise ValueError(f"no raise is legal at {self}")
        if not pot_fraction >= 0:
            raise ValueError(f"a pot fraction must be 0 or more, not {pot_fraction!r}")
        high = self._spent[1 - self._player]
        size = pot_fraction * 2 * high
        return (
            bounds[1] if size >= bounds[1] else min(max(high + round(size), bounds[0]), bounds[1])
        )

    def is_legal(self, action: int) -> bool:
        if action == CALL:
            return self._player != NOBODY
        if action == FOLD:
            return self.can_fold
        bounds = self.raise_range
        return bounds is not None and bounds[0] <= action <= bounds[1] and action % 1 == 0

    def apply(self, action: int) -> "State":
        """The state after `action`: `FOLD`, `CALL`, or a raise to that total for the hand."""
        if type(action) is not int:
            action = _as_action(action)
        if not self.is_legal(action):
            raise ValueError(f"{self._why_illegal(action)} at {self}")
        game, player, history = self._game, self._player, self._history
        other = 1 - player
        high = self._spent[other]
        after = _new(State)
        after._game = game
        after._board = self._board
        after._history = (*history[:-1], (*history[-1], action))
        after._min_raise = self._min_raise
        after._player = other
        after._over = False
        total = self._spent[player]
        if action == FOLD:
            after._player, after._over = NOBODY, True
        elif action != CALL:
            total = action
            after._min_raise = max(self._min_raise, 2 * action - high)
        else:
            total += self.to_call
            other_is_all_in = high == game.stacks[other]
            if history[-1] or other_is_all_in:
                after._player = NOBODY
                if other_is_all_in or total == game.stacks[player] or len(history) == game.streets:
                    after._over = True
                else:
                    after._history += ((),)
                    after._min_raise = high + game.blinds[0]
        after._spent = (high, total) if player else (total, high)
        return after

    def deal(self, cards: Cards) -> "State":
        """The state after the board cards that are due. An all-in may be dealt street by street."""
        new = parse_cards(cards)
        board = parse_cards(self._board + new)
        if not 0 < len(new) <= self.cards_due or len(board) not in BOARD_SIZES:
            raise ValueError(f"{self.cards_due} cards are due at {self}, not {len(new)}")
        after = _new(State)
        after._game = self._game
        after._history = self._history
        after._board = (*sorted(board[:3], reverse=True), *board[3:])
        after._spent = self._spent
        after._player = NOBODY if self._over else 0
        after._min_raise = self._min_raise
        after._over = self._over
        return after

    def payoffs(self, hands: Sequence[Cards]) -> tuple[int, int]:
        """Each position's net chips at the end, given both hands. A fold needs no cards."""
        if not self._over or self.cards_due:
            raise ValueError(f"the hand has not ended at {self}")
        if self.folder is not None:
            won = self._spent[1] if self.folder else -self._spent[0]
            return won, -won
        holes = [parse_cards(hand) for hand in hands]
        if [len(hole) for hole in holes] != [2, 2]:
            raise ValueError("a showdown needs two hands of two cards")
        parse_cards(holes[0] + holes[1])
        first, second = (hand_rank(hole + self._board) for hole in holes)
        won = self.stake * ((first < second) - (first > second))
        return won, -won

    def decisions(self) -> Iterator[tuple["State", int]]:
        """Each earlier state at which a player acted, with the action taken."""
        state = State(self._game)
        for actions in self._history:
            for action in actions:
                state = state._dealt_from(self._board)
                yield state, action
                state = state.apply(action)

    @property
    def betting(self) -> str:
        """The betting in ACPC notation."""
        raise_text = "r" if self._game.is_limit else "r{}"
        text = "/".join(
            "".join("fc"[action] if action <= CALL else raise_text.format(action) for action in on)
            for on in self._history
        )
        return text + "/" * (self._slashes() - self.street)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, State)
            and self._history == other._history
            and self._board == other._board
            and (self._game is other._game or self._game == other._game)
        )

    def __hash__(self) -> int:
        return hash((self._history, self._board))

    def __repr__(self) -> str:
        return f"State({self.betting!r}, board={format_cards(self._board)!r})"

    def _slashes(self) -> int:
        """The ACPC writes a slash for each street that a called all-in skips."""
        return self._game.streets - 1 if self._over and self.folder is None else self.street

    def _dealt_from(self, board: tuple[int, ...]) -> "State":
        cards = board[len(self._board) :][: self.cards_due]
        return self.deal(cards) if cards else self

    def _read_action(self, token: str) -> int:
        if token in ("f", "c"):
            return FOLD if token == "f" else CALL
        if token[0] != "r":
            raise ValueError(f"{token!r} after {self.betting!r} is not f, c, r or /")
        if token == "r":
            if not self._game.is_limit:
                raise ValueError(
                    f"the raise after {self.betting!r} has no amount, but the game is no-limit"
                )
            return self.raise_to(math.inf)
        if int(token[1:]) <= CALL:
            raise ValueError(f"{token!r} after {self.betting!r} raises to less than the blind")
        return int(token[1:])

    def _why_illegal(self, action: int) -> str:
        if self._player == NOBODY:
            return "the betting is over" if self._over else "board cards are due"
        if action == FOLD:
            return "a fold is illegal when checking is free"
        if self.raise_range is None:
            return f"a raise to {action} is illegal: no raise is allowed"
        low, high = self.raise_range
        return f"a raise to {action} is illegal: the range is {low} to {high}"


def _as_action(action: int) -> int:
    try:
        return int(operator.index(action))
    except TypeError:
        raise ValueError(f"an action is a whole number, not {action!r}") from None
