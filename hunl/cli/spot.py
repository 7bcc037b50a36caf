"""The spot of `hunl solve` in the user's units: its amounts, and the names of its actions."""

import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from hunl.game.action_names import describe_action
from hunl.game.cards import HANDS, NUM_HANDS, format_cards, live_hands
from hunl.game.cards.ranges import parse_range
from hunl.game.description import game_as_json
from hunl.game.rules import MAX_CHIPS, STREET_NAMES
from hunl.game.state import State
from hunl.runtime.arrays import Floats
from hunl.solver import Tree, spot

_AMOUNT = re.compile(r"\+?([0-9](_?[0-9]){0,20}(\.[0-9]{0,20})?|\.[0-9]{1,20})")
_DEFAULT_BIG_BLIND = 100
# A scaled pot has at least this many chips, so rounding moves a bet by at most 0.05% of the pot.
_MIN_SCALED_POT = 1000


@dataclass(frozen=True)
class ScaledSpot:
    """The root of a solve, and the conversion between the user's amounts and chips.

    The rules count whole chips, but a user may give amounts such as 16.4. So all amounts are
    multiplied by `scale`, a power of 10, and results are divided by it again.
    """

    root: State
    scale: int

    @classmethod
    def parse(cls, board: str, pot: str, stack: str, big_blind: str | None) -> "ScaledSpot":
        """The spot that these four flags describe. Raises ValueError if there is no such spot."""
        texts = {"--pot": pot, "--stack": stack, "--big-blind": big_blind}
        given = {flag: text for flag, text in texts.items() if text is not None}
        amounts = [_amount(flag, text) for flag, text in given.items()]
        middle, behind = amounts[:2]
        scale = 1
        if middle % 2 or "." in "".join(given.values()):
            while middle * scale < _MIN_SCALED_POT or any(
                amount * scale % 1 for amount in (middle / 2, *amounts)
            ):
                scale *= 10
        if (middle / 2 + behind) * scale > MAX_CHIPS:
            raise ValueError(f"{', '.join(given)} have too many digits between them: round them")
        chips = [amount * scale for amount in amounts]
        blind = int(chips[2]) if big_blind is not None else None
        if blind is None and scale > 1:
            blind = min(_DEFAULT_BIG_BLIND * scale, int(chips[0]) // 4)
        return cls(spot(board, int(chips[0]), int(chips[1]), big_blind=blind), scale)

    def units(self, chips: int) -> float:
        """Chips in the user's units. Whole amounts stay integers, and so print without a point."""
        return chips / self.scale if chips % self.scale else chips // self.scale

    def describe(self) -> str:
        """The game and the stacks in words."""
        root = self.root
        return (
            f"no-limit hold'em on {format_cards(root.board)}, pot {self.units(root.pot):,}, "
            f"stacks of {self.units(root.game.stacks[0] - root.stake):,} behind, "
            f"big blind {self.units(root.game.big_blind):,}"
        )

    def as_json(self) -> dict[str, Any]:
        """The part of the JSON result that describes the spot.

        The stacks in `game` are those at the start of the hand, so they include half of the pot.
        """
        root, game = self.root, self.root.game
        in_units = {
            "description": self.describe(),
            "stacks": [self.units(stack) for stack in game.stacks],
            "blinds": [self.units(blind) for blind in game.blinds],
        }
        return {
            "game": game_as_json(game) | in_units,
            "board": format_cards(root.board),
            "pot": self.units(root.pot),
            "stack": self.units(game.stacks[0] - root.stake),
        }

    def name(self, state: State, action: int) -> str:
        """An action in words. An amount is what the player has then bet on this street."""
        return describe_action(state, action, brief=True, scale=self.scale)

    def after(self, tree: Tree, line: str) -> tuple[State, Tree]:
        """The decision that a line leads to, and its tree. Raises ValueError if there is none."""
        state, word = tree.root, ""
        for word in filter(None, map(str.strip, line.split(","))):
            if state.is_terminal:
                raise ValueError(f"the betting is over before {word[:40]!r}")
            if state.cards_due:
                tree = tree.next_street[tree.leaves.index(tree.node(state))]
                state = _with_card(state, word)
            else:
                state = state.apply(self._action(tree, state, word))
        if state.player < 0:
            card = f", so add the {STREET_NAMES[state.street]} card, as in check,check,4s"
            advice = "" if state.is_terminal else card
            raise ValueError(f"the street ends with {word!r}{advice}")
        return state, tree

    def locks(self, tree: Tree, texts: list[str], ranges: Floats) -> dict[State, Floats]:
        """`probs[hand, action]` at each decision that `--lock` names.

        Each text is `LINE=RANGE`. Those hands take the line's last action as often as their weights
        say, as far as the earlier texts have left them any probability.
        """
        locks: dict[State, Floats] = {}
        for text in texts:
            line, equals, hands = text.partition("=")
            if not equals:
                raise ValueError(f"write a line and a range, as in check=any, not {text[:40]!r}")
            before, _, word = line.rpartition(",")
            state, street = self.after(tree, before)
            actions = list(street.children[street.node(state)])
            probs = locks.setdefault(state, np.zeros((NUM_HANDS, len(actions))))
            column = actions.index(self._action(street, state, word.strip()))
            probs[:, column] += np.minimum(parse_range(hands), (1 - probs.sum(axis=1)).clip(0))
        for state, probs in locks.items():
            held = (ranges[state.player] > 0) & live_hands(state.board)
            if (short := held & (probs.sum(axis=1) < 1 - 1e-9)).any():
                raise ValueError(
                    f"the chances of {format_cards(HANDS[short.argmax()])} do not sum to 1: give "
                    "the rest an action with a last flag, as in --lock check=any"
                )
        return locks

    def _action(self, tree: Tree, state: State, word: str) -> int:
        named = {self.name(state, action): action for action in tree.children[tree.node(state)]}
        plain = re.sub(
            r"(\.[0-9]*[1-9])0+$|\.0*$", r"\1", word
        )  # drops trailing zeros: 8.20 is 8.2
        for name, action in named.items():
            if plain in (name, name.split()[-1]):
                return action
        raise ValueError(f"{word[:40]!r} is not one of {', '.join(named)}")


def _amount(flag: str, text: str) -> Fraction:
    if not _AMOUNT.fullmatch(text.strip()) or not Fraction(text) > 0:
        raise ValueError(f"{flag} takes a number above 0, as in 200 or 16.4, not {text[:40]!r}")
    return Fraction(text)


def _with_card(state: State, word: str) -> State:
    try:
        return state.deal(word)
    except ValueError as error:
        card = f"the {STREET_NAMES[state.street]} card"
        raise ValueError(f"{card} comes next, not {word[:40]!r}: {error}") from None
