"""A point inside a hand from which play starts, with a range for each player."""

import hashlib
from collections.abc import Sequence
from itertools import combinations
from numbers import Integral
from typing import Any

import numpy as np

from hunl.game.cards import (
    HANDS,
    NUM_CARDS,
    NUM_HANDS,
    Cards,
    format_cards,
    live_hands,
    parse_cards,
)
from hunl.game.cards.equity import opposing_mass
from hunl.game.cards.ranges import parse_range
from hunl.game.rules import BOARD_SIZES, Game
from hunl.game.state import State
from hunl.runtime.arrays import Floats, Ints, frozen
from hunl.runtime.kernels.jit import kernel

_GOLDEN_STEP = 13_659  # 22,100 over the golden ratio, with which it shares no factor


class Spot:
    """Where each hand starts: the betting so far, the board, and what each player may hold.

    Args:
        betting: In ACPC notation, such as "r300c/cc/cc/" for the start of the river.
        board: The first board cards, from none to all five. The others are dealt at random.
        ranges: A pair by position, so the big blind's first. Each is text for `parse_range`, or a
            weight for each of the 1,326 hands. None, the default, leaves it open: an environment
            then deals any hand, and `exploit` takes the agent's own range.
        flops: If given, the flop is always one of this many fixed ones, which are spread evenly
            over all flops. That makes a smaller game. It takes no board and no ranges.

    Attributes:
        betting: As it was given.
        board: The given cards, as numbers.
        flops: [flop, card]: those that can be dealt, or None for all.
        ranges: [position, hand]: the weights, with 0 for the hands that those cards block.
        open_ranges: The positions whose range was left open.

    Raises:
        ValueError: If the board or a range cannot be read, or no two hands of the ranges can meet.

    >>> spot = Spot("r300c/cc/cc/", "Ks7d2c9h4s", ranges=("AA, 65s", "KQs"))
    >>> spot.state().pot, spot.ranges.sum(axis=1).tolist()
    (600, [10.0, 3.0])
    """

    def __init__(
        self,
        betting: str = "",
        board: Cards = "",
        ranges: Sequence[str | Floats | None] = (None, None),
        *,
        flops: int | None = None,
    ) -> None:
        if not isinstance(betting, str):
            raise ValueError(f"betting is text in ACPC notation, such as 'r300c/', not {betting!r}")
        self.betting = betting
        self.board = parse_cards(board.replace("/", "") if isinstance(board, str) else board)
        if len(self.board) > BOARD_SIZES[-1]:
            raise ValueError(f"a board has at most 5 cards, not {len(self.board)}")
        if isinstance(ranges, str) or len(ranges) != 2:
            raise ValueError(f"ranges is a pair by position, as ('QQ+', 'any'), not {ranges!r:.60}")
        self.ranges = frozen(np.array([*map(_weights, ranges)]) * live_hands(self.board))
        self.open_ranges = tuple(seat for seat, given in enumerate(ranges) if given is None)
        self._first_totals = np.cumsum(self.ranges[0] * opposing_mass(self.ranges[1]))
        if not self._first_totals[-1] > 0:
            raise ValueError("no two hands of these ranges can be dealt together on this board")
        self.flops = None if flops is None else _sample_of_flops(flops)
        if self.flops is not None and (self.board or (self.ranges != 1).any()):
            raise ValueError("a sample of flops takes no board and no ranges")

    def __repr__(self) -> str:
        return f"Spot({self.betting!r}, board={format_cards(self.board)!r})"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Spot):
            return False
        return (spot_record(other), other.open_ranges) == (spot_record(self), self.open_ranges)

    def __hash__(self) -> int:
        return hash((self.betting, self.board))

    def state(self, game: Game | None = None) -> State:
        """The state after the betting, with arbitrary cards wherever the board is left open.

        Args:
            game: The rules. The default is `Game()`.

        Raises:
            ValueError: If the betting is illegal in that game, or leaves nobody to act.

        >>> Spot("r300c/c", "Ks7d2c").state().player
        1
        """
        cards = (*self.board, *(card for card in range(10) if card not in self.board))
        shown = BOARD_SIZES[min(self.betting.rstrip("/").count("/"), 3)]
        state = State.from_acpc(self.betting, cards[:shown], game)
        if state.is_terminal:
            raise ValueError(f"nobody is to act after the spot's betting {self.betting!r}")
        return state.deal(cards[shown:][: state.cards_due]) if state.cards_due else state


def spot_record(spot: Spot) -> dict[str, Any]:
    """For a run's settings: all that tells one spot from another."""
    return {
        "betting": spot.betting,
        "board": format_cards(spot.board),
        "ranges": hashlib.sha256(spot.ranges.tobytes()).hexdigest()[:16],
        "flops": None if spot.flops is None else len(spot.flops),
    }


def own_ranges(spot: Spot) -> tuple[int, ...]:
    """The positions whose range follows from how an agent plays the spot's betting."""
    return spot.open_ranges if spot.betting else ()


def describe_spot(spot: Spot) -> str:
    """For the title of `exploit`'s table.

    >>> print(describe_spot(Spot("r300c/", "Ks7d2c", ("QQ+", "any"))))
    from r300c/ on Ks7d2c, with ranges of 15 (BB) and 1,176 (SB) hands
    """
    start = {"from": spot.betting, "on": format_cards(spot.board)}
    parts = [" ".join(f"{word} {text}" for word, text in start.items() if text)]
    if spot.flops is not None:
        parts.append(f"on a sample of {len(spot.flops):,} flop{'s' if len(spot.flops) > 1 else ''}")
    own, counts = own_ranges(spot), np.count_nonzero(spot.ranges, axis=1)
    if len(own) == 2:
        parts.append("with each agent's own ranges")
    elif own:
        seats, other = ("BB", "SB"), 1 - own[0]
        given = f"{counts[other]:,} hands ({seats[other]})"
        parts.append(f"with each agent's own range ({seats[own[0]]}) and one of {given}")
    elif spot.betting or (spot.ranges != live_hands(spot.board)).any():
        parts.append(f"with ranges of {counts[0]:,} (BB) and {counts[1]:,} (SB) hands")
    return ", ".join(filter(None, parts))


def drawn_cards(spot: Spot, uniforms: Floats) -> Ints:
    """[n, 9]: the cards that the spot sets, drawn by uniforms[n, 2]. The rest is -1."""
    cards = np.full((len(uniforms), 9), -1, np.int8)
    if spot.flops is not None:
        cards[:, 4:7] = spot.flops[(uniforms[:, 0] * len(spot.flops)).astype(np.int64)]
        return cards
    totals = spot._first_totals
    firsts = HANDS[totals.searchsorted(uniforms[:, 0] * totals[-1], side="right")]
    cards[:, :2], cards[:, 2:4] = (
        firsts,
        HANDS[_draw_seconds(spot.ranges[1], HANDS, firsts, uniforms)],
    )
    cards[:, 4 : 4 + len(spot.board)] = spot.board
    return cards


def _sample_of_flops(count: int) -> Ints:
    """Steps of the golden ratio through all flops. They are even at any count, and fixed."""
    every = np.array(list(combinations(range(NUM_CARDS), 3)))[:, ::-1]
    if not isinstance(count, Integral) or not 1 <= count <= len(every):
        raise ValueError(f"flops is a whole number from 1 to {len(every):,}, not {count!r}")
    return frozen(every[(1 + np.arange(count)) * _GOLDEN_STEP % len(every)])


@kernel()
def _draw_seconds(weights: Floats, hands: Ints, firsts: Ints, uniforms: Floats) -> Ints:
    """For each first hand, one that shares no card with it, in proportion to `weights`."""
    held, seconds = np.flatnonzero(weights), np.empty(len(firsts), np.int64)
    cards, totals = 1 << hands[held, 0] | 1 << hands[held, 1], np.empty(len(held))
    for row in range(len(firsts)):
        taken, total = 1 << firsts[row, 0] | 1 << firsts[row, 1], 0.0
        for index in range(len(held)):
            total += 0.0 if cards[index] & taken else weights[held[index]]
            totals[index] = total
        seconds[row] = held[np.searchsorted(totals, uniforms[row, 1] * total, side="right")]
    return seconds


def _weights(given: str | Floats | None) -> Floats:
    if given is None:
        return np.ones(NUM_HANDS)
    if isinstance(given, str):
        return parse_range(given)
    try:
        weights = np.array(given, dtype=np.float64)
    except (TypeError, ValueError):
        weights = np.zeros(0)
    if weights.shape != (NUM_HANDS,) or not (weights.min() >= 0 and weights.max() < np.inf):
        raise ValueError(f"a range is text or 1,326 weights of 0 or more, not {given!r:.60}")
    return weights
