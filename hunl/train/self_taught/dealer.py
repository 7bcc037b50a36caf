"""All that is drawn at random: stacks, lines to go on from, cards, hands and bet sizes."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
import torch
from torch import Tensor

from hunl.agents.zoo.self_taught.arrays import constant
from hunl.agents.zoo.self_taught.betting import SIZED_RAISES, Betting, usual_sizes
from hunl.game.cards import NUM_CARDS, NUM_HANDS
from hunl.game.rules import BOARD_SIZES, Game
from hunl.runtime.layers import Array
from hunl.train.self_taught.deck import Deck
from hunl.train.self_taught.settings import Settings

_SHALLOWEST = 8  # big blinds

_Batch = TypeVar("_Batch")


class Lines(NamedTuple):
    """Hands between two streets.

    Attributes:
        betting: [line, 1], at the end of the street.
        held: [line, card]: the board.
        ranges: [line, position, 1326].
    """

    betting: Betting
    held: Tensor
    ranges: Tensor


class Tables(NamedTuple):
    """Streets about to be played. Player 0 acts first.

    Attributes:
        betting: [table, 1].
        held: [table, card]: the board.
        ranges: [table, player, 1326].
        equities: [table, 1326, 5].
        hands: [table, player, hand]: a sample of the 1,326.
        weights: [table, player, hand]: each one's share of its player's range.
        spread: [table, player, hand]: weights that count rare hands too. Like `weights`, they undo
            the draw's favour for strong hands, which would make every leaf look lucky.
        apart: [table, hand, other hand]: 1 if player 0's hand can meet player 1's.
        edges: [table, hand, other hand]: player 0's wins less losses.
    """

    betting: Betting
    held: Tensor
    ranges: Tensor
    equities: Tensor
    hands: Tensor
    weights: Tensor
    spread: Tensor
    apart: Tensor
    edges: Tensor


class Dealer:
    """Keeps the latest lines that ended each street, and deals the next street from them.

    A line's ranges come from a network that is a few steps old. That does no harm, since the
    networks are shown the ranges.

    Args:
        game: The rules. Its smaller stack is the deepest that is dealt.
        settings: The sizes.
        deck: The game's cards.
        rng: The source of all draws, on the deck's device.
    """

    def __init__(self, game: Game, settings: Settings, deck: Deck, rng: torch.Generator) -> None:
        self._game, self._settings, self._deck, self._rng = game, settings, deck, rng
        # Until self-play has replaced them, the lines are those in which nobody bets.
        self._lines = []
        for street, count in enumerate(settings.lines[: game.streets - 1]):
            betting, held, ranges = self._openings(count * settings.kept)
            for earlier in range(street + 1):
                betting = betting.next_street() if earlier else betting
                betting = betting.after(betting.other).after(betting.other)
            held = held.scatter(1, self._shuffled(held)[:, : BOARD_SIZES[street]], 1)
            self._lines.append(Lines(Betting._make(it.clone() for it in betting), held, ranges))

    def deal(self) -> tuple[Tables, Tables | None]:
        """A step's tables, street by street, and those after the pre-flop with their last board.

        The second have the betting, board and equities with which the street before ended.
        """
        counts = self._settings.tables
        dealt, before = [self._tables(self._openings(counts[0]), 0)], []
        for street, lines in enumerate(self._lines, 1):
            rows = (self._random(counts[street]) * len(lines.held)).long() % len(lines.held)
            ended, held = lines.betting.at(rows), lines.held[rows]
            dealt.append(self._tables(Lines(ended.next_street(), held, lines.ranges[rows]), street))
            equities = self._deck.equities(held, BOARD_SIZES[street - 1])
            before.append(dealt[-1]._replace(betting=ended, held=held, equities=equities))
        return joined(dealt), joined(before) if before else None

    def keep(self, new: Lines) -> None:
        """Replace the oldest lines by `settings.lines` new ones for each street."""
        start = 0
        for lines, count in zip(self._lines, self._settings.lines, strict=False):
            fields = zip([*lines.betting, *lines[1:]], [*new.betting, *new[1:]], strict=True)
            for kept, added in fields:
                kept.copy_(torch.cat([kept[count:], added[start : start + count]]))
            start += count

    def sizes(self, betting: Betting) -> Tensor:
        """[table, decision, slot]: the usual sizes, some of them replaced by random ones."""
        street, raises = betting.street.long(), betting.raises.long().clamp(max=SIZED_RAISES - 1)
        usual = constant(usual_sizes, street)[street, raises]
        low, high, skew = constant(_random_sizes, street)[raises].unbind(-1)
        drawn: Tensor = low * (high / low) ** self._random(*usual.shape) ** skew
        # Every hand starts from the same ranges, so the pre-flop needs fewer random sizes.
        chance = self._settings.random_sizes * (0.5 + 0.5 * (street > 0))
        return drawn.where(self._random(*usual.shape) < chance[..., None], usual)

    def choose(self, odds: Tensor) -> Tensor:
        """[row]: a column, drawn in proportion to odds[row, column]."""
        return (odds / -self._random(*odds.shape).clamp(min=1e-30).log()).argmax(1)

    def _random(self, *shape: int) -> Tensor:
        return torch.rand(shape, generator=self._rng, device=self._rng.device)

    def _shuffled(self, held: Tensor) -> Tensor:
        """[table, card]: a deck that begins with the board."""
        return (self._random(*held.shape) - held).argsort(1)

    def _openings(self, count: int) -> Lines:
        deepest, draws = min(self._game.stacks) / self._game.big_blind, self._random(2, count, 1)
        share = 0 if self._game.is_limit else self._settings.shallow
        stacks = (
            deepest
            * (math.log(min(_SHALLOWEST / deepest, 1)) * draws[0] * (draws[1] < share)).exp()
        )
        held, ranges = draws.new_zeros(count, NUM_CARDS), draws.new_ones(count, 2, NUM_HANDS)
        return Lines(Betting.opening(self._game, stacks), held, ranges)

    def _tables(self, lines: Lines, street: int) -> Tables:
        """Deal the street's cards, and draw hands that stand for the ranges.

        The draw is stratified by strength, and finer among the strong hands. Some hands are drawn
        whatever the range, since their values decide whether they should be in it.
        """
        size, deck, count = BOARD_SIZES[street], self._shuffled(lines.held), self._settings.hands
        held = lines.held.scatter(1, deck[:, :size], 1)
        live, equities = self._deck.live(held)[:, None], self._deck.equities(held, size)
        ranges = shares(lines.ranges * live)
        odds = shares(live).lerp(ranges, self._settings.by_range)
        strength = live * (1 + equities[:, None, :, 0]) + 1e-5 * self._random(*live.shape)
        order = strength.argsort(2, descending=True).expand_as(odds)
        strata = (
            torch.arange(count, device=held.device) + self._random(len(held), 2, count)
        ) / count
        places = torch.searchsorted(odds.gather(2, order).cumsum(2), strata * (1 + 3 * strata) / 4)
        hands = order.gather(2, places.clamp(max=math.comb(NUM_CARDS - size, 2) - 1))
        spread = shares(1 + 6 * strata)
        weights = shares(spread * ranges.gather(2, hands) / odds.gather(2, hands))
        apart = self._deck.apart(hands)
        edges = apart * self._deck.edges(deck, size, hands)
        return Tables(lines.betting, held, ranges, equities, hands, weights, spread, apart, edges)


def shares(weights: Tensor) -> Tensor:
    """Scaled so that the last axis sums to 1."""
    return weights / (weights.sum(-1, keepdim=True) + 1e-30)


def joined(parts: Sequence[_Batch], axis: int = 0) -> _Batch:
    """Tensors, or named tuples of them, end to end."""
    first: Any = parts[0]
    fields: Any = parts
    if isinstance(first, Tensor):
        return torch.cat(fields, axis)  # type: ignore[return-value]
    return first._make(joined(field, axis) for field in zip(*fields, strict=True))  # type: ignore[no-any-return]


def _random_sizes() -> Array:
    """[raises so far, slot, 3]: the least and the most pots, and a skew towards the least."""
    raises = [[0.15, 4, 0.9]] * 2
    return np.array([[[0.07, 0.7, 0.8], [0.7, 20, 1.6]], raises, raises])
