"""The boards of each street, one for each set of isomorphic deals, and the hands on them."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hunl.game.cards import HOLDS, NUM_CARDS, NUM_HANDS
from hunl.game.cards.ranks import ranks_on_each
from hunl.game.cards.suits import suit_permutations
from hunl.runtime.arrays import Bools, Ints
from hunl.solver.symmetry import Deals

EMPTY = np.int16(2**13)
"""The strength of a slot without a hand. It is above that of any hand."""


class Holdings(NamedTuple):
    """One player's hands on each board of a street: those that it does not block, weakest first."""

    counts: Ints  # [board]: how many slots have a hand
    hands: Ints  # [board, slot]
    strengths: Ints  # [board, slot]: equal for all hands while cards are to come
    origins: Ints  # [board, slot]: the slot that the same hand has on the board's parent

    def slots(self) -> Ints:
        """[board, hand]: each hand's slot, or the board's count if the hand has none."""
        slots = self.counts.astype(np.int16)[:, None].repeat(NUM_HANDS + 1, axis=1)
        hands = np.where(self.strengths < EMPTY, self.hands, NUM_HANDS)
        slots[np.arange(len(hands))[:, None], hands] = np.arange(hands.shape[1], dtype=np.int16)
        return slots[:, :NUM_HANDS]


class Boards:
    """The boards of one street. Those that follow the same board, their *parent*, are neighbours.

    Attributes:
        cards: [board, card], in the order of the deals.
        parents: [board]: its parent's number on the street before.
        chances: [board]: its probability given its parent and both hands, times the deals that it
            stands for.
        renamings: The renamings of the suits that the whole solve treats alike.
        unchanged: [board, renaming]: whether the renaming keeps each of the board's deals.
    """

    def __init__(self, board: tuple[int, ...], renamings: Ints) -> None:
        self.cards: Ints = np.array([board], dtype=np.int64)
        self.parents: Ints = np.zeros(1, dtype=np.int64)
        self.chances = np.ones(1, dtype=np.float32)
        self.renamings = renamings
        self.unchanged = np.ones((1, len(renamings)), dtype=bool)

    def __len__(self) -> int:
        return len(self.cards)

    def dealt(self, count: int) -> "Boards":
        """The next street's boards, which have `count` more cards."""
        after, parts = Boards((), self.renamings), []
        for cards, allowed in zip(self.cards.tolist(), self.unchanged, strict=True):
            deals = Deals(tuple(cards), count, self.renamings[allowed])
            unchanged = np.zeros((len(deals.distinct), len(allowed)), dtype=bool)
            unchanged[:, allowed] = deals.unchanged
            parts.append((deals.distinct, deals.copies, unchanged))
        new, copies, after.unchanged = map(np.concatenate, zip(*parts, strict=True))
        after.parents = np.arange(len(self)).repeat([len(part[0]) for part in parts])
        after.cards = np.hstack([self.cards[after.parents], new])
        ways = math.comb(NUM_CARDS - self.cards.shape[1] - 4, count)
        after.chances = (copies / ways).astype(np.float32)
        return after

    def find(self, board: tuple[int, ...]) -> tuple[int, Ints]:
        """The number of the board that stands for `board`, and `[renaming, hand]`.

        That is what each hand becomes, under each renaming that turns `board` into this one.
        """
        cards, hands = suit_permutations()
        renamed = map(_key, cards[self.renamings][:, list(board)].tolist())
        numbers = np.array([self._numbers.get(each, -1) for each in renamed])
        return int(numbers.max()), hands[self.renamings[numbers >= 0]]

    def blocked(self, hands: Ints) -> Bools:
        """[board, hand]: whether the board holds a card of each of `hands`."""
        return np.asarray(HOLDS.take(hands, axis=1)[self.cards].any(axis=1))

    def holdings(
        self, hands: Ints, blocked: Bools, width: int, complete: bool, before: Holdings | None
    ) -> Holdings:
        """`hands` in `width` slots. `before` is the same on the street before, if any."""
        strengths = np.full((len(self), max(width, len(hands))), EMPTY)
        ranks = ranks_on_each(self.cards).take(hands, axis=1) if complete else np.int16(0)
        strengths[:, : len(hands)] = np.where(blocked, EMPTY, -ranks)
        order = strengths.argsort(axis=1, kind="stable")[:, :width]
        sorted_hands = hands.astype(np.int16).take(order, mode="clip")
        origins: Ints = np.arange(width)[None]
        if before is not None:
            origins = before.slots()[self.parents[:, None], sorted_hands]
        strengths = strengths[np.arange(len(self))[:, None], order]
        counts = len(hands) - blocked.sum(axis=1)
        return Holdings(counts, sorted_hands, strengths, origins.astype(np.uint16))

    def images(self, holdings: Holdings) -> Ints:
        """[board, renaming, slot]: the slots of the hands that are alike on that board, in order.

        Each is listed equally often, so that alike hands have the very same list.
        """
        renamed = suit_permutations()[1][self.renamings]
        kept = [np.resize(np.flatnonzero(row), len(row)) for row in self.unchanged]
        hands = renamed[np.array(kept)[:, :, None], holdings.hands[:, None]]
        images = np.take_along_axis(holdings.slots()[:, None], hands, axis=2)
        own = np.arange(hands.shape[2], dtype=np.int16)
        return np.sort(np.where(holdings.strengths[:, None] < EMPTY, images, own), axis=1)

    @cached_property
    def _numbers(self) -> dict[tuple[int, ...], int]:
        return {_key(cards): number for number, cards in enumerate(self.cards.tolist())}


def _key(cards: list[int]) -> tuple[int, ...]:
    return (*sorted(cards[:3]), *cards[3:])
