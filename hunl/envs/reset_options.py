"""Reading the options of an environment's `reset`."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from hunl.envs.openings import FixedCards, Openings
from hunl.game.cards import parse_cards
from hunl.runtime.arrays import Bools

_DEAL_SIZES = (2, 2, 5)


def fixed_seat(options: Mapping[str, Any] | None) -> int | None:
    """The learner's position, if the options set it. Raises ValueError unless it is 0 or 1."""
    seat = options.get("seat") if options else None
    if seat not in (None, 0, 1):
        raise ValueError(f"the option seat is 0 or 1, not {seat!r}")
    return None if seat is None else int(seat)


def tables_to_reset(options: Mapping[str, Any] | None, count: int) -> Bools:
    """Gymnasium's option `reset_mask`, or all tables. Raises ValueError for a bad mask."""
    if not options or "reset_mask" not in options:
        return np.ones(count, np.bool_)
    mask = np.array(options["reset_mask"])
    if mask.shape != (count,) or mask.dtype != np.bool_:
        raise ValueError(f"reset_mask must be {count} booleans, not {mask.dtype}{mask.shape}")
    return mask


def fixed_cards(
    options: Mapping[str, Any] | None, openings: Openings, also_known: Collection[str] = ()
) -> FixedCards:
    """The cards that the options of `reset` set, or `()` without options.

    It warns of board cards that the game never deals.

    Raises:
        ValueError: If the options are not a mapping, have a key other than `hands`, `board` and
            those in `also_known`, or their cards are not part of one deal.
    """
    if not options:
        return ()
    if not isinstance(options, Mapping):
        raise ValueError(f"options is a dict, such as {{'board': 'Ks7d2c'}}, not {options!r:.60}")
    known = ("hands", "board", *also_known)
    for key, value in options.items():
        is_pettingzoo_test = key == "options" and isinstance(value, int)  # sent by its api_test
        if key not in known and not is_pettingzoo_test:
            raise ValueError(f"reset() has no option {key!r}, only {', '.join(known)}")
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
    openings.require_free_cards(fixed)
    if len(fixed[-1]) > (dealt := openings.game.board_size):
        warnings.warn(
            f"this game deals {dealt} board cards: the rest of the option 'board' is "
            "only kept out of the hands",
            stacklevel=3,
        )
    return fixed
