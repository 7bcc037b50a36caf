"""Cards and the 1,326 two-card hands.

A card is `4 * rank + suit`, as at the ACPC dealer: 0 is `2c` and 51 is `As`.
"""

import operator
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from hunl.runtime.arrays import Bools, Ints, frozen

RANKS = "23456789TJQKA"
SUITS = "cdhs"
NUM_CARDS = 52
NUM_HANDS = 1326

Cards: TypeAlias = str | Iterable[int] | Iterable[str]

HANDS: Ints = frozen(np.array([(high, low) for high in range(NUM_CARDS) for low in range(high)]))
"""A read-only [1326, 2] array of each hand's cards, the higher first.

Every policy and every range lists the hands in this order. `hand_index` finds a hand's row.
"""

HOLDS: Bools = frozen((np.arange(NUM_CARDS)[:, None, None] == HANDS).any(axis=2))
"""`HOLDS[card, hand]` is true if the hand has that card."""

_NAMES = tuple(rank + suit for rank in RANKS for suit in SUITS)
_CARD_BY_NAME = {name.lower(): card for card, name in enumerate(_NAMES)}
# Turns suit symbols into letters, and removes the invisible characters that pasted text may hold:
# emoji selectors, zero-width spaces and a byte-order mark.
_PLAIN = str.maketrans("♣♦♥♠♧♢♡♤", SUITS * 2, "\ufe0e\ufe0f\u200b\u2060\ufeff")
_SEPARATORS = re.compile(r"""[\s,;\[\]()'"-]+""")


def parse_cards(cards: Cards) -> tuple[int, ...]:
    """Convert cards to their numbers, `4 * rank + suit`, from 0 for `2c` to 51 for `As`.

    Args:
        cards: Text such as "AsKd", "as kd", "10h" or "[A♠, K♦]", a list of such texts, or card
            numbers.

    Returns:
        The numbers, in the order given.

    Raises:
        ValueError: If something is not a card, or a card appears twice.

    >>> parse_cards("AsKd"), parse_cards("[10h, 2♣]"), parse_cards([51, 0]), parse_cards(["As"])
    ((51, 45), (34, 0), (51, 0), (51,))
    """
    parsed = _from_text(cards) if isinstance(cards, str) else _from_items(cards)
    if len(set(parsed)) < len(parsed):
        repeated = next(card for card in parsed if parsed.count(card) > 1)
        raise ValueError(f"the card {_NAMES[repeated]} appears twice")
    return parsed


def plain_cards(text: str) -> str:
    """Normalise text about cards: lower case, with letters for suits and `t` for ten."""
    return unicodedata.normalize("NFKC", text).translate(_PLAIN).lower().replace("10", "t")


def _from_text(text: str) -> tuple[int, ...]:
    plain = _SEPARATORS.sub("", plain_cards(text))
    try:
        return tuple([_CARD_BY_NAME[plain[start : start + 2]] for start in range(0, len(plain), 2)])
    except KeyError as error:
        raise ValueError(
            f"{error.args[0]!r} in {text[:40]!r} is not a card: write a rank from {RANKS} "
            f"and a suit from {SUITS}, as in AsKd"
        ) from None


def _from_items(cards: Iterable[Any]) -> tuple[int, ...]:
    items: tuple[Any, ...] = ()
    try:
        items = tuple(cards)
        parsed = tuple(map(operator.index, items))
    except TypeError:
        if items and all(isinstance(item, str) for item in items):
            return _from_text(" ".join(items))
        raise ValueError(
            f"cards are text like 'AsKd' or numbers 0 to 51, not {cards!r:.60}"
        ) from None
    if parsed and not 0 <= min(parsed) <= max(parsed) < NUM_CARDS:
        raise ValueError(f"cards are numbered 0 to 51, not {parsed!r:.60}")
    return parsed


def format_cards(cards: Iterable[int]) -> str:
    """Write card numbers as text, in the notation of the ACPC.

    Args:
        cards: Numbers from 0 to 51, such as a row of `HANDS` or a state's `board`.

    Returns:
        A rank and a suit for each card, in the order given and with no separators.

    Raises:
        IndexError: If a number is above 51.

    >>> format_cards(HANDS[1325])
    'AsAh'
    """
    return "".join([_NAMES[card] for card in cards])


def hand_index(hand: Cards) -> int:
    """The row of a two-card hand in `HANDS`, in a policy and in a range.

    Args:
        hand: Two cards in either order, in any form that `parse_cards` reads.

    Returns:
        A number from 0 to 1325.

    Raises:
        ValueError: If `hand` is not two different cards.

    >>> hand_index("AsKd") == hand_index("KdAs") == 1320
    True
    """
    cards = parse_cards(hand)
    if len(cards) != 2:
        raise ValueError(f"a hand has two cards, not {len(cards)}: {format_cards(cards)!r}")
    high = max(cards)
    return high * (high - 1) // 2 + min(cards)


def hand_indexes(cards: Ints) -> Ints:
    """`hand_index` of each pair in `cards[..., 2]`. For speed, the cards are not checked."""
    high, low = np.maximum(cards[..., 0], cards[..., 1]), np.minimum(cards[..., 0], cards[..., 1])
    return np.asarray(high * (high - 1) // 2 + low)


@lru_cache(maxsize=256)
def live_hands(dead: tuple[int, ...]) -> Bools:
    """Which of the 1,326 hands hold none of the `dead` cards. Read-only."""
    return frozen(np.asarray(~HOLDS[list(dead)].any(axis=0)))
