"""Heads-up hold'em hands in the Poker Hand History format (phh.readthedocs.io).

Its `p1` is our position 0, the big blind. It counts a bet per street, where we count per hand.
"""

import math
import re
from collections.abc import Callable, Iterable
from typing import Any

from hunl.game.cards import format_cards, parse_cards
from hunl.game.evaluator import hand_rank
from hunl.game.histories.phh_file import PhhHand, split_hands
from hunl.game.histories.report import ReplayReport
from hunl.game.histories.text import Line, excerpt
from hunl.game.rules import CALL, FOLD, MAX_CHIPS, Game
from hunl.game.state import State

_SEATS = ("p1", "p2")
_LIMIT_RAISES = (4, 4, 4, 4)  # PHH names no cap; this is PokerKit's
_UNKNOWN_CARD = re.compile(r"\?[?cdhs]|[?2-9TJQKA]\?", re.IGNORECASE)
_AMOUNT = re.compile(r"([0-9]{1,20})(\.0*)?")


def replay_phh(
    lines: Iterable[Line], choose_game: Callable[[Game], Game], report: ReplayReport
) -> None:
    """Replay each hand into `report`. Raises ValueError at a hand of a game that we do not play."""
    for hand in split_hands(lines):
        _replay_hand(hand, choose_game(_game(hand)), report)


def _replay_hand(hand: PhhHand, game: Game, report: ReplayReport) -> None:
    names, actions = _names(hand), _field(hand, "actions")
    if not _is_list_of(actions, str):
        raise _refusal(hand, "actions", "must be a list of strings")
    report.hands += 1
    table = _Table(game)
    for index, action in enumerate(actions):
        try:
            table.play(action.partition("#")[0].split())
        except ValueError as error:
            report.flag(hand.line_of("actions", index), f"{excerpt(action)}: {error}")
            return
    try:
        payoffs = table.payoffs()
    except ValueError as error:
        report.flag(hand.line_of("actions"), error)
        return
    report.pay(names, payoffs)
    stacks = hand.fields["starting_stacks"]
    right_values = {
        "_results": [list(payoffs)],
        "finishing_stacks": [[stack + won for stack, won in zip(stacks, payoffs, strict=True)]],
        "winnings": table.winnings(payoffs),
    }
    for key, values in right_values.items():
        if key in hand.fields and hand.fields[key] not in values:
            given = excerpt(hand.fields[key])
            report.flag(hand.line_of(key), f"{key} should be {values[0]}, not {given}")


def _game(hand: PhhHand) -> Game:
    variant = _field(hand, "variant")
    if variant not in ("NT", "FT"):
        raise _refusal(hand, "variant", "must be 'NT' or 'FT', as we play only Texas hold'em")
    # An unknown stack is written as infinite.
    stacks = [
        MAX_CHIPS if stack == math.inf else _chips(hand, "starting_stacks", stack)
        for stack in _pair(hand, "starting_stacks")
    ]
    if _pair(hand, "antes") != [0, 0]:
        raise _refusal(hand, "antes", "must be 0, as we play without antes")
    key = "blinds_or_straddles"
    small, big = (_chips(hand, key, blind) for blind in _pair(hand, key))
    if big < max(small, 1):
        raise _refusal(hand, key, "must be the small and then the big blind")
    raise_sizes = max_raises = None
    if variant == "FT":
        early, late = (_chips(hand, key, _field(hand, key)) for key in ("small_bet", "big_bet"))
        raise_sizes, max_raises = (early, early, late, late), _LIMIT_RAISES
    elif _chips(hand, "min_bet", _field(hand, "min_bet")) != big:
        raise _refusal(hand, "min_bet", f"must be the big blind, {big}, under our rules")
    try:
        return Game(stacks, (big, small), raise_sizes=raise_sizes, max_raises=max_raises)
    except ValueError as error:
        raise ValueError(f"line {hand.line_of('starting_stacks')}: {error}") from None


def _names(hand: PhhHand) -> list[str]:
    names = _pair(hand, "players") if "players" in hand.fields else list(_SEATS)
    if not _is_list_of(names, str):
        raise _refusal(hand, "players", "must be strings")
    return [name or seat for name, seat in zip(names, _SEATS, strict=True)]


def _field(hand: PhhHand, key: str) -> Any:
    if key not in hand.fields:
        raise ValueError(f"line {hand.first_line}: the hand has no {key} field")
    return hand.fields[key]


def _pair(hand: PhhHand, key: str) -> list[Any]:
    values = _field(hand, key)
    if not isinstance(values, list) or len(values) != 2:
        raise _refusal(hand, key, "must list two players, as we play only heads-up")
    return values


def _chips(hand: PhhHand, key: str, value: Any) -> int:
    if type(value) not in (int, float) or not 0 <= value <= MAX_CHIPS or value % 1:
        raise _refusal(hand, key, f"must be numbers, in whole chips from 0 to {MAX_CHIPS:,}")
    return int(value)


def _is_list_of(values: object, kind: type) -> bool:
    return isinstance(values, list) and all(isinstance(value, kind) for value in values)


def _refusal(hand: PhhHand, key: str, rule: str) -> ValueError:
    return ValueError(f"line {hand.line_of(key)}: {key} {rule}; it is {excerpt(hand.fields[key])}")


class _Table:
    """One hand in progress: the public state, and what is known of the hole cards."""

    def __init__(self, game: Game) -> None:
        self._state = State(game)
        self._street_start = 0  # each player's chips in the pot before this street
        self._board: tuple[int, ...] = ()
        self._holes: list[tuple[int, ...]] = [(), ()]  # the known cards
        self._dealt = [0, 0]  # unknown cards included
        self._shown: dict[int, tuple[int, ...]] = {}
        self._mucker: int | None = None

    def play(self, words: list[str]) -> None:
        match words:
            case []:
                pass
            case ["d", "dh", seat, *cards] if seat in _SEATS and cards:
                self._deal_hole(_SEATS.index(seat), "".join(cards))
            case ["d", "db", *cards] if cards:
                self._deal_board("".join(cards))
            case [seat, "f"] if seat in _SEATS:
                self._act(seat, FOLD)
            case [seat, "cc"] if seat in _SEATS:
                self._act(seat, CALL)
            case [seat, "cbr", amount] if seat in _SEATS:
                self._act(seat, self._raise_total(amount))
            case [seat, "sm", *cards] if seat in _SEATS:
                self._show_or_muck(_SEATS.index(seat), "".join(cards))
            case _:
                raise ValueError("not an action of heads-up hold'em")

    def payoffs(self) -> tuple[int, int]:
        self._check_if_forced()
        state = self._state
        if state.folder is not None:
            return state.payoffs(())
        if self._mucker is not None:
            won = state.stake if self._mucker else -state.stake
            return won, -won
        if not state.is_terminal or state.cards_due:
            raise ValueError(f"the actions stop before the hand has ended, at {state}")
        first, second = (self._showdown_rank(position) for position in (0, 1))
        won = state.stake * ((first < second) - (first > second))
        return won, -won

    def winnings(self, payoffs: tuple[int, int]) -> list[list[int]]:
        """The pots collected, in each of the ways that writers count the winner's own last bet."""
        spent = self._state.spent
        own_chips = [(min(spent), min(spent)), spent]
        if self._state.folder is not None:
            own_chips.append((self._street_start, self._street_start))
        return [
            [won + own if won >= 0 else 0 for won, own in zip(payoffs, owns, strict=True)]
            for owns in own_chips
        ]

    def _deal_hole(self, position: int, text: str) -> None:
        known, count = _read_cards(text)
        self._dealt[position] += count
        if self._dealt[position] > 2:
            raise ValueError("a hand has two cards")
        self._holes[position] += known
        self._require_distinct_cards()

    def _deal_board(self, text: str) -> None:
        known, count = _read_cards(text)
        if len(known) < count:
            raise ValueError("board cards must be known")
        self._check_if_forced()
        state = self._state
        self._board += known
        self._require_distinct_cards()
        # A flop may come one card at a time.
        new = self._board[len(state.board) :]
        if len(self._board) >= 3 or not state.cards_due:
            self._state = state.deal(new)
            self._street_start = min(state.spent)

    def _raise_total(self, amount: str) -> int:
        match = _AMOUNT.fullmatch(amount)
        total = self._street_start + int(match[1]) if match else 0
        if total <= max(CALL, self._street_start):
            raise ValueError("the amount must be whole chips, and above the last bet")
        bounds = self._state.raise_range
        if bounds is not None and not bounds[0] <= total <= bounds[1]:
            low, high = (bound - self._street_start for bound in bounds)
            raise ValueError(f"the bet is illegal: the range on this street is {low} to {high}")
        return total

    def _act(self, seat: str, action: int) -> None:
        if self._dealt != [2, 2]:
            raise ValueError("the hole cards have not been dealt")
        if self._state.player == 1 - _SEATS.index(seat):
            raise ValueError(f"it is {_SEATS[self._state.player]}'s turn")
        self._state = self._state.apply(action)

    def _show_or_muck(self, position: int, text: str) -> None:
        self._check_if_forced()
        if not self._state.is_terminal:
            raise ValueError("the betting is not over")
        if not text:
            # The last hand left wins unseen, even if it is mucked too.
            self._mucker = position if self._mucker is None else self._mucker
            return
        dealt = self._holes[position]
        if text == "-":
            self._shown.pop(position, None)
            return
        shown, count = _read_cards(text)
        self._holes[position] = tuple({*dealt, *shown})
        if count > 2:
            raise ValueError("a hand has two cards")
        if len(self._holes[position]) > 2:
            raise ValueError(f"the player was dealt {format_cards(dealt)}")
        self._require_distinct_cards()
        self._shown[position] = tuple({*self._shown.get(position, ()), *shown})

    def _showdown_rank(self, position: int) -> int:
        """As in PokerKit, a player who keeps cards hidden plays only those shown."""
        if position not in self._shown and len(self._holes[position]) < 2:
            raise ValueError(f"the showdown needs {_SEATS[position]} to show or muck")
        return hand_rank(self._shown.get(position, self._holes[position]) + self._board)

    def _check_if_forced(self) -> None:
        """The dealer asks for a check against an all-in of no more than the blind; PHH does not."""
        state = self._state
        facing_all_in = state.spent[1] == state.game.stacks[1]
        if state.player == 0 and facing_all_in and not state.to_call:
            self._state = state.apply(CALL)

    def _require_distinct_cards(self) -> None:
        parse_cards(self._holes[0] + self._holes[1] + self._board)


def _read_cards(text: str) -> tuple[tuple[int, ...], int]:
    """The known cards, and how many there are with the unknown ones."""
    rest, unknown = _UNKNOWN_CARD.subn("", text) if "?" in text else (text, 0)
    known = parse_cards(rest)
    return known, len(known) + unknown
