"""The table as text and as an image.

`names`, `hands` and `payoffs` are by position. A hand that is `None` is shown face down, and
`payoffs` is `None` until the hand is over.
"""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hunl.game.cards import RANKS, SUITS, format_cards
from hunl.game.rules import STREET_NAMES
from hunl.game.state import State

if TYPE_CHECKING:
    from PIL.ImageDraw import ImageDraw
    from PIL.ImageFont import FreeTypeFont, ImageFont

Hands: TypeAlias = Sequence[tuple[int, ...] | None]
Payoffs: TypeAlias = tuple[int, int] | None

_BLINDS = ("big blind", "small blind")
_WIDTH, _HEIGHT = 640, 448  # multiples of 16, which video encoders want
_CARD_WIDTH, _CARD_HEIGHT, _GAP = 60, 84, 8
_FELT, _WHITE, _GOLD, _BACK = "#17553b", "#f7f7f2", "#ffd75e", "#33415c"
_SUIT_COLOURS = {"c": "#1c7c33", "d": "#1f5fc4", "h": "#c92a2a", "s": "#16161a"}


def render_text(state: State, names: Sequence[str], hands: Hands, payoffs: Payoffs) -> str:
    """A line for the street and the board, one for each player, and one for the betting."""
    lines = [f"{_headline(state)}, board {format_cards(state.board) or '-'}"]
    width = max(map(len, names))
    for position, hand in enumerate(hands):
        lines.append(
            f"{names[position]:{width}}  {_BLINDS[position]:11}  "
            f"{'????' if hand is None else format_cards(hand)}  "
            f"{_chips(state, position)}  {_status(state, position, payoffs)}".rstrip()
        )
    return "\n".join([*lines, f"betting {state.betting or '-'}"])


def render_image(
    state: State, names: Sequence[str], hands: Hands, payoffs: Payoffs
) -> NDArray[np.uint8]:
    """An RGB image, as [height, width, 3]."""
    from PIL import Image, ImageDraw

    image = Image.new("RGB", (_WIDTH, _HEIGHT), _FELT)
    draw = ImageDraw.Draw(image)
    step = _CARD_WIDTH + _GAP
    left = (_WIDTH - 5 * step + _GAP) // 2
    for position, top in enumerate((20, 286)):
        for index, card in enumerate(hands[position] or (None, None)):
            _draw_card(draw, left + index * step, top, card)
        lines = (
            (f"{names[position]}, {_BLINDS[position]}", _WHITE),
            (_chips(state, position), _WHITE),
            (_status(state, position, payoffs), _GOLD),
        )
        for row, (text, colour) in enumerate(lines):
            draw.text((left + 2 * step + _GAP, top + 6 + 26 * row), text, colour, _font(17))
    draw.text((left, 132), _headline(state), _WHITE, _font(20))
    for index in range(state.game.board_size):
        if index < len(state.board):
            _draw_card(draw, left + index * step, 166, state.board[index])
        else:
            draw.rounded_rectangle(_card_box(left + index * step, 166), 7, outline="#4f8a70")
    betting = state.betting if len(state.betting) <= 128 else "..." + state.betting[-125:]
    draw.text((20, 392), "\n".join(textwrap.wrap(betting, 64)), _WHITE, _font(15))
    return np.array(image)


def _headline(state: State) -> str:
    showdown = state.is_terminal and state.folder is None
    return f"{'showdown' if showdown else STREET_NAMES[state.street]}, pot {state.pot}"


def _chips(state: State, position: int) -> str:
    spent = state.spent[position]
    return f"spent {spent}, behind {state.game.stacks[position] - spent}"


def _status(state: State, position: int, payoffs: Payoffs) -> str:
    if payoffs is not None:
        return f"{'folds, ' if state.folder == position else ''}net {payoffs[position]:+}"
    if state.player != position:
        return ""
    return f"to act, {state.to_call} to call" if state.to_call else "to act"


@cache
def _font(size: int) -> FreeTypeFont | ImageFont:
    from PIL import ImageFont

    return ImageFont.load_default(size)


def _card_box(left: int, top: int) -> tuple[int, int, int, int]:
    return left, top, left + _CARD_WIDTH, top + _CARD_HEIGHT


def _draw_card(draw: ImageDraw, left: int, top: int, card: int | None) -> None:
    draw.rounded_rectangle(_card_box(left, top), 7, _BACK if card is None else _WHITE, _WHITE, 2)
    if card is not None:
        rank, suit = RANKS[card // 4].replace("T", "10"), SUITS[card % 4]
        draw.text((left + 7, top + 2), rank, _SUIT_COLOURS[suit], _font(30))
        _draw_suit(draw, left + 36, top + 58, suit)


def _draw_suit(draw: ImageDraw, x: int, y: int, suit: str) -> None:
    """Pillow's built-in font has no suit symbols, so they are built from discs and polygons."""
    stem = [(0, 2), (5, 16), (-5, 16)]
    discs, polygons = {
        "c": ([(0, -8), (-8, 4), (8, 4)], [stem, [(0, -8), (-8, 4), (8, 4)]]),
        "d": ([], [[(0, -16), (13, 0), (0, 16), (-13, 0)]]),
        "h": ([(-7, -6), (7, -6)], [[(-13, -2), (0, -6), (13, -2), (0, 15)]]),
        "s": ([(-7, 4), (7, 4)], [stem, [(-13, 0), (0, 4), (13, 0), (0, -16)]]),
    }[suit]
    for dx, dy in discs:
        draw.ellipse((x + dx - 7, y + dy - 7, x + dx + 7, y + dy + 7), _SUIT_COLOURS[suit])
    for polygon in polygons:
        draw.polygon([(x + dx, y + dy) for dx, dy in polygon], _SUIT_COLOURS[suit])
