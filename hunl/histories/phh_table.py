"""Play the actions of one PHH hand.

PHH's `p1` is position 0, the big blind. PHH gives a bet as a total for the street, whereas `State`
takes a total for the hand.
"""

import re
from decimal import Decimal

from hunl.game.cards import NUM_CARDS, format_cards, parse_cards
from hunl.game.evaluator import hand_rank
from hunl.game.rules import BOARD_SIZES, CALL, FOLD, Game
from hunl.game.state import State
from hunl.histories.report import PlayedHand
from hunl.histories.stakes import Amount, Stakes, plain, rounded

SEATS = ("p1", "p2")

_UNKNOWN_CARD = re.compile(r"\?[?cdhs]|[?2-9TJQKA]\?", re.IGNORECASE)
_AMOUNT = re.compile(r"[0-9]{1,15}(\.[0-9]*)?|\.[0-9]+")


def read_bet(word: str) -> Amount:
    """The amount of a `cbr` (complete, bet or raise) action, or 0 if the word is not a number."""
    return rounded(Decimal(word)) if _AMOUNT.fullmatch(word) else 0


class PhhTable:
    """One hand in progress: the public state, and what is known of the hole cards.

    Args:
        game: The rules, with amounts in whole chips.
        scale: How many chips make one unit of the file, such as 100 for dollars and cents. The
            methods take and return amounts in the file's units.
    """

    def __init__(self, game: Game, scale: int) -> None:
        self.game = game
        self._scale = scale
        self._state = State(game)
        self._street_start = 0  # each player's chips in the pot before this street
        self._board: tuple[int, ...] = ()  # the known cards, of all run-outs
        self._board_count = 0  # how many board cards are dealt, known or not
        self._shared = 0  # how many of them came before the betting was over
        self._holes: list[tuple[int, ...]] = [(), ()]  # the known cards
        self._dealt = [0, 0]  # how many hole cards each position has, known or not
        self._shown: dict[int, tuple[int, ...]] = {}
        self._mucker: int | None = None
        self._free_folder: int | None = None  # who folded where `State` allows only a check

    def played(
        self, number: int, names: list[str], payoffs: tuple[Amount, Amount] | None, stakes: Stakes
    ) -> PlayedHand:
        """The finished hand, with what the method `payoffs` gave."""
        betting = self._state.betting + ("" if self._free_folder is None else "f")
        return PlayedHand(
            *(number, self._state, self._holes, betting, names, payoffs or (0, 0), stakes),
            undecided=0 if payoffs else self._in_units(self._state.stake),
            scale=self._scale,
            is_board_known=len(self._board) == self._board_count,
        )

    def play(self, words: list[str]) -> None:
        """Play one PHH action, split into words. Raises ValueError if it is illegal."""
        match words:
            case []:
                pass
            case _ if self._free_folder is not None and words[1:2] != ["sm"]:
                raise ValueError("the betting is over")
            case ["d", "dh", seat, *cards] if seat in SEATS and cards:
                self._deal_hole(SEATS.index(seat), "".join(cards))
            case ["d", "db", *cards] if cards:
                self._deal_board("".join(cards))
            case [seat, "f"] if seat in SEATS:
                self._act(seat, FOLD)
            case [seat, "cc"] if seat in SEATS:
                self._act(seat, CALL)
            case [seat, "cbr", amount] if seat in SEATS:
                self._act(seat, self._raise_total(amount))
            case [seat, "sm", *cards] if seat in SEATS:
                self._show_or_muck(SEATS.index(seat), "".join(cards))
            case _:
                raise ValueError("not an action of heads-up hold'em")

    def payoffs(self) -> tuple[Amount, Amount] | None:
        """Each seat's net result; None if unknown cards leave the showdown undecided."""
        self._play_forced_check()
        state = self._state
        chips: Amount
        if state.folder is not None:
            chips = state.payoffs(())[0]
        elif self._free_folder is not None:
            chips = min(state.spent) if self._free_folder else -min(state.spent)
        elif self._mucker is not None:
            chips = state.stake if self._mucker else -state.stake
        elif not state.is_terminal or state.cards_due:
            raise ValueError(f"the actions stop before the hand has ended, at {state}")
        elif (outcomes := self._showdowns()) is None:
            return None
        else:
            chips = rounded(Decimal(state.stake * sum(outcomes)) / len(outcomes))
        return self._in_units(chips), self._in_units(-chips)

    def is_in_whole_chips(self, amount: Amount) -> bool:
        return amount * self._scale % 1 == 0

    def own_shares(self) -> list[tuple[Amount, ...]]:
        """How much of the pot is each seat's own money, in each of the ways that sites count it.

        PHH's `winnings` is the pot collected, so it is the net result plus this amount. The ways
        are: without an uncalled bet, with it, and after a fold, without any bet of the last street.
        """
        spent = self._state.spent
        shares = [(min(spent), min(spent)), spent]
        if self._state.folder is not None:
            shares.append((self._street_start, self._street_start))
        return [tuple(map(self._in_units, pair)) for pair in shares]

    def _in_units(self, chips: Amount) -> Amount:
        return chips if self._scale == 1 else Decimal(chips) / self._scale

    def _deal_hole(self, position: int, text: str) -> None:
        known, count = _read_cards(text)
        self._dealt[position] += count
        if self._dealt[position] > 2:
            raise ValueError("a hand has two cards")
        self._holes[position] += known
        self._require_distinct_cards()

    def _deal_board(self, text: str) -> None:
        known, count = _read_cards(text)
        self._play_forced_check()
        state = self._state
        self._board += known
        self._board_count += count
        self._require_distinct_cards()
        if not state.is_terminal:
            self._shared = self._board_count
        elif state.folder is None and not state.cards_due and self._shared < len(state.board):
            return  # another run-out after an all-in
        new = self._board[len(state.board) :]
        if len(self._board) < self._board_count:  # the betting is the same with any cards
            spare = [card for card in range(NUM_CARDS) if card not in state.board]
            new = tuple(spare[: self._board_count - len(state.board)])
        # A flop may come one card at a time.
        if self._board_count >= BOARD_SIZES[1] or not state.cards_due:
            self._state = state.deal(new)
            self._street_start = min(state.spent)

    def _raise_total(self, amount: str) -> int:
        total = self._street_start + int(read_bet(amount) * self._scale)
        if total <= max(CALL, self._street_start):
            raise ValueError(
                "the amount must be a number such as 300 or 2.50, and above the last bet"
            )
        bounds = self._state.raise_range
        if bounds is not None and not bounds[0] <= total <= bounds[1]:
            low, high = (plain(self._in_units(bound - self._street_start)) for bound in bounds)
            raise ValueError(f"the bet is illegal: the range on this street is {low} to {high}")
        return total

    def _act(self, seat: str, action: int) -> None:
        if self._dealt != [2, 2]:
            raise ValueError("the hole cards have not been dealt")
        if self._state.player == 1 - SEATS.index(seat):
            raise ValueError(f"it is {SEATS[self._state.player]}'s turn")
        if action == FOLD and self._state.player >= 0 and not self._state.can_fold:
            self._free_folder = self._state.player
        else:
            self._state = self._state.apply(action)

    def _show_or_muck(self, position: int, text: str) -> None:
        self._play_forced_check()
        if not self._state.is_terminal and self._free_folder is None:
            raise ValueError("the betting is not over")
        if not text:
            # The first player to muck loses. The other wins without showing, even after a muck.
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

    def _showdowns(self) -> list[int] | None:
        """The outcome on each run-out, which is for an equal part of the pot. None if unknown."""
        if len(self._board) < self._board_count:
            return None
        shared, rest = self._board[: self._shared], self._board[self._shared :]
        size = self.game.board_size - len(shared)
        if size and len(rest) % size:
            raise ValueError(f"each run-out has {size} cards, but {len(rest)} are dealt in all")
        boards = [shared + rest[at : at + size] for at in range(0, len(rest), size or 1)]
        outcomes = [self._showdown(board) for board in boards or [shared]]
        return None if None in outcomes else [outcome or 0 for outcome in outcomes]

    def _showdown(self, board: tuple[int, ...]) -> int | None:
        """1 if position 0 wins, -1 if it loses, 0 for a split, and None if we cannot tell.

        Sites record a beaten hand by showing it as `??`. So, as in PokerKit, a player who shows
        unknown cards plays only the known ones. The showdown is undecided if both hands are
        incomplete, if an incomplete hand was never shown, or if it would tie.
        """
        hands = [self._shown.get(position, self._holes[position]) for position in (0, 1)]
        hidden = [position for position in (0, 1) if len(hands[position]) < 2]
        if len(hidden) == 2 or any(position not in self._shown for position in hidden):
            return None
        first, second = (hand_rank(hand + board) for hand in hands)
        return None if hidden and first == second else (first < second) - (first > second)

    def _play_forced_check(self) -> None:
        """Check for a player whose opponent is all-in and who has nothing to call.

        This happens when a blind puts a player all-in. The ACPC's rules ask for that check, but PHH
        does not record it.
        """
        state = self._state
        if state.player in (0, 1) and not state.to_call:
            other = 1 - state.player
            if state.spent[other] == state.game.stacks[other]:
                self._state = state.apply(CALL)

    def _require_distinct_cards(self) -> None:
        parse_cards(self._holes[0] + self._holes[1] + self._board)


def _read_cards(text: str) -> tuple[tuple[int, ...], int]:
    """The cards in `text` that are known, and the number of all its cards, known or not."""
    rest, unknown = _UNKNOWN_CARD.subn("", text) if "?" in text else (text, 0)
    known = parse_cards(rest)
    return known, len(known) + unknown
