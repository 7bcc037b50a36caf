"""Boards, equities and showdowns for many tables at once, on torch's device."""

import numpy as np
import torch
from torch import Tensor

from hunl.game.cards import HANDS, HOLDS, NUM_CARDS
from hunl.game.cards.best_hands import EQUITY_STEPS, equity_table, rounded_equities
from hunl.game.cards.equity import equity_on
from hunl.game.cards.ranks import rank_tables
from hunl.game.rules import BOARD_SIZES, Game


class Deck:
    """The cards of one game. A board is `held[table, card]`, of ones and zeros.

    Args:
        game: It has the boards of this game's streets.
        device: Where its tables are kept.
    """

    def __init__(self, game: Game, device: torch.device) -> None:
        def tensor(array: np.ndarray, dtype: torch.dtype = torch.int64) -> Tensor:
            return torch.tensor(array, dtype=dtype, device=device)

        self._last = game.board_size
        self.cards, self._holds = tensor(HANDS), tensor(HOLDS, torch.float32)
        self._child, self._plain, self._flush = map(tensor, rank_tables())
        self._preflop_edges = tensor(equity_on((), self._last).matrix(), torch.float32)
        self._preflop_equities = tensor(rounded_equities((), self._last), torch.float32)
        self._keys, self._on_gpu = {}, {}
        for size in BOARD_SIZES[1 : game.streets]:
            table = equity_table(size, self._last)
            self._keys[size] = tensor(table.keys)
            table.expect(len(table.keys))  # now, and not on the training's clock
            if device.type != "cpu":
                self._on_gpu[size] = tensor(table.whole().astype(np.float32), torch.float32)

    def live(self, held: Tensor) -> Tensor:
        """[table, hand]: 1 for the hands that hold no board card."""
        return (held @ self._holds == 0).float()

    def equities(self, held: Tensor, size: int) -> Tensor:
        """[table, hand, 5]: `rounded_equities` on boards of `size` cards.

        The keys and columns are those of `BoardTable`.
        """
        if not size:
            return self._preflop_equities.expand(len(held), -1, -1)
        board = held.long().view(-1, 13, 4)
        ranks, suits = torch.arange(13, device=held.device), torch.arange(4, device=held.device)
        if size == 5:
            flush = board.sum(1, keepdim=True) >= 3
            key = (board << torch.where(flush, 39 + ranks[:, None], 3 * ranks[:, None])).sum((1, 2))
            types = ranks[:, None] + 13 * flush
        else:
            sets = (board << ranks[:, None]).sum(1)
            order = 4 * sets + suits
            places = (order[:, None] < order[..., None]).sum(2)
            key, types = (sets << 13 * places).sum(1), 4 * ranks[:, None] + places[:, None]
        one, other = (types.flatten(1)[:, self.cards[:, side]] for side in range(2))
        high, low = torch.maximum(one, other), torch.minimum(one, other)
        columns = (high * (high + (1 if size == 5 else -1)) >> 1) + low
        rows = torch.searchsorted(self._keys[size], key)[:, None]
        if self._on_gpu:
            return self._on_gpu[size][rows, columns] / EQUITY_STEPS
        found = equity_table(size, self._last).at(rows.numpy(), columns.numpy())
        return torch.from_numpy(found.astype(np.float32)) / EQUITY_STEPS

    def apart(self, hands: Tensor) -> Tensor:
        """[table, hand, other hand]: 1 if they share no card, for hands[table, player, hand]."""
        bits = (1 << self.cards[hands]).sum(-1)
        return (bits[:, 0, :, None] & bits[:, 1, None] == 0).float()

    def edges(self, deck: Tensor, size: int, hands: Tensor) -> Tensor:
        """[table, hand, other hand]: the first player's wins less losses, if the hands can meet.

        They are exact, but on the flop: there each card is once the turn and once the river.

        Args:
            deck: [table, card]: shuffled, and beginning with the board.
            size: The number of board cards.
            hands: [table, player, hand].
        """
        if not size:
            return self._preflop_edges[hands[:, 0, :, None], hands[:, 1, None]]
        rest = deck[:, size:]
        cards = [deck[:, card, None] for card in range(size)]
        cards += [rest.roll(shift, 1) for shift in range(self._last - size)]
        node, seen = torch.zeros_like(cards[0]), torch.zeros_like(cards[0])
        for card in cards:
            node, seen = self._child[node, card >> 2], seen | _bit(card)
        # A flush needs three of the board's cards, so only its longest suit can make one.
        by_suit = torch.arange(0, NUM_CARDS, 13, device=deck.device)
        lengths = sum(((card & 3)[..., None] * 13 == by_suit).long() for card in cards)
        shift = 13 * torch.as_tensor(lengths).argmax(-1, keepdim=True)
        high, low = self.cards[hands.flatten(1)][:, None].unbind(-1)
        own, seen = _bit(high) | _bit(low), seen[..., None]
        plain = self._plain[self._child[self._child[node[..., None], high >> 2], low >> 2]]
        ranks = torch.minimum(plain, self._flush[(seen | own) >> shift & 8191]).float()
        possible = seen & own == 0
        mine, theirs = ranks.where(possible, torch.nan).chunk(2, -1)
        total = (theirs[:, :, None] - mine[..., None]).clamp_(-1, 1).nansum(1)
        mine, theirs = possible.float().chunk(2, -1)
        return total / (mine.mT @ theirs).clamp(min=1)


def _bit(card: Tensor) -> Tensor:
    """A set of cards has 13 bits for each suit."""
    return 1 << 13 * (card & 3) + (card >> 2)
