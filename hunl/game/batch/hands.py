"""Thousands of hands at once: a compiled version of `State`, `ActionMenu` and `observe`.

Methods take `rows[n]`, the numbers of the hands to work on. Their other arrays have one row for
each of those n hands.
"""

import copy
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hunl.game.batch import rules as many_rules
from hunl.game.batch.observations import observe_many
from hunl.game.batch.rules import CARDS_PER_HAND
from hunl.game.deal import Deal
from hunl.game.evaluator import hand_ranks
from hunl.game.menu import ActionMenu, Mask
from hunl.game.observation import OBSERVATION_SIZE, RAISE_SLOTS
from hunl.game.rules import CALL, FOLD, MAX_CHIPS, Game
from hunl.game.state import NOBODY, State
from hunl.runtime.arrays import Bools, Floats, Ints

_RULES = np.dtype(
    [
        ("big_blind", np.int64),
        ("small_blind", np.int64),
        ("streets", np.int64),
        ("raise_sizes", np.int64, 4),  # 0 in no-limit
        ("max_raises", np.int64, 4),
    ]
)
_HAND = np.dtype(
    [
        ("stacks", np.int64, 2),
        ("spent", np.int64, 2),
        ("min_raise", np.int64),
        ("player", np.int64),  # NOBODY only at the hand's end: the board is dealt in advance
        ("folder", np.int64),
        ("street", np.int64),
        ("raises", np.int64, 4),  # by street, as is the next
        ("checked_first", np.uint8, 4),
        ("cards", np.int8, CARDS_PER_HAND),  # position 0's, position 1's, the board
    ],
    align=True,
)


class ManyHands:
    """`count` hands of one game, each with its own stacks. None is in play until it is dealt.

    Attributes:
        game: The rules of every hand, apart from the stacks.
        rules: Those rules as one record, for kernels.
        records: A record for each hand.
        totals: [hand, street, raise]: the total of each raise. The last axis grows as needed.
    """

    def __init__(self, game: Game, count: int) -> None:
        self.game = game
        sizes, caps = np.zeros(4), np.full(4, MAX_CHIPS)
        sizes[: game.streets] = game.raise_sizes or 0
        caps[: game.streets] = game.max_raises or MAX_CHIPS
        self.rules = np.array([(*game.blinds, game.streets, sizes, caps)], _RULES)
        self.records: NDArray[Any] = np.zeros(count, _HAND)
        self.records["player"], self.records["stacks"] = NOBODY, game.stacks
        self.totals: Ints = np.zeros((count, 4, RAISE_SLOTS), np.int32)

    @property
    def players(self) -> Ints:
        """The position to act in each hand, or -1 if it is over. A view, which play changes."""
        return self.records["player"]

    @property
    def cards(self) -> Ints:
        """[count, 9]: position 0's hand, position 1's and the whole board."""
        return self.records["cards"].astype(np.int64)

    def deal(self, rows: Ints, cards: Ints, stacks: Ints | None = None) -> None:
        """Start a new hand in each row, with cards[n, 9], and with stacks[n, 2] if they change."""
        if stacks is not None:
            self.records["stacks"][rows] = stacks
        many_rules.deal(self.records, self.rules, rows, np.ascontiguousarray(cards, np.int8))

    def play(self, rows: Ints, menu: ActionMenu, choices: Ints) -> Ints:
        """Play the legal choice nearest to each of `choices`, and return the choices played.

        A hand that is over stays as it is, and its choice is returned as a call.
        """
        played = np.array(choices, np.int64)  # a copy, which the kernel overwrites
        self._make_room(
            many_rules.play(self.records, self.totals, self.rules, rows, menu.fractions, played)
        )
        return played

    def play_chips(self, rows: Ints, actions: Ints) -> None:
        """Play chip actions, which must be legal."""
        actions = np.ascontiguousarray(actions, np.int64)
        self._make_room(many_rules.play_chips(self.records, self.totals, self.rules, rows, actions))

    def as_seen(self, rows: Ints) -> "ManyHands":
        """A copy of these hands, in which each card that the player to act cannot see is hidden."""
        seen = copy.copy(self)
        seen.records, seen.totals = self.records.take(rows), self.totals.take(rows, axis=0)
        many_rules.hide_cards(seen.records)
        return seen

    def state(self, row: int) -> State:
        """The public state of one hand."""
        hand, game = self.records[row], self.game
        stacks, last = tuple(hand["stacks"].tolist()), int(hand["street"])
        deal = Deal(((), ()), tuple(hand["cards"][4:].tolist()))
        state = State(game if stacks == game.stacks else replace(game, stacks=stacks))
        for street in range(last + 1):
            raises = self.totals[row, street, : hand["raises"][street]].tolist()
            for action in [CALL] * hand["checked_first"][street] + raises:
                state = state.apply(action)
            if state.player >= 0 and (street < last or hand["player"] == NOBODY):
                state = state.apply(FOLD if street == last and hand["folder"] >= 0 else CALL)
            state = deal.reveal(state)
        return state

    def raise_ranges(self) -> Ints:
        """[count, 2]: the smallest and largest raise of each player to act, or 0 and 0."""
        return many_rules.raise_ranges(self.records, self.rules)

    def can_fold(self) -> Bools:
        """[count]: whether the player to act faces a bet. Each hand must have such a player."""
        spent = self.records["spent"]
        return np.asarray((spent[:, 1] - spent[:, 0]) * (1 - 2 * self.players) > 0)

    def nearest_actions(self, menu: ActionMenu) -> Ints:
        """[count, choice]: the chip action that `play` would play for each choice."""
        return many_rules.nearest_actions(self.records, self.rules, menu.fractions, menu.size)

    def _make_room(self, most_raises: int) -> None:
        if most_raises == self.totals.shape[2]:
            self.totals = np.concatenate([self.totals, np.zeros_like(self.totals)], axis=2)

    def masks(self, rows: Ints, menu: ActionMenu) -> Mask:
        """The masks[n, menu.size] of the players to act; all zeros for a hand that is over."""
        masks = np.zeros((len(rows), menu.size), np.int8)
        many_rules.fill_masks(self.records, self.rules, rows, menu.fractions, masks)
        return masks

    def observe(self, rows: Ints, positions: Ints) -> Floats:
        """The observations[n, OBSERVATION_SIZE] of the players at positions[n]."""
        observations = np.empty((len(rows), OBSERVATION_SIZE), np.float32)
        observe_many(self.records, self.totals, self.rules, rows, positions, observations)
        return observations

    def payoffs(self, rows: Ints) -> Ints:
        """Position 0's net chips in hands that are over."""
        folders, spent = self.records["folder"][rows], self.records["spent"][rows]
        payoffs = np.where(folders == 1, spent[:, 1], -spent[:, 0])
        is_showdown: Bools = folders == NOBODY
        cards = self.records["cards"][rows[is_showdown]]
        board = list(range(4, 4 + self.game.board_size))
        first, second = (hand_ranks(cards[:, hand + board]) for hand in ([0, 1], [2, 3]))
        payoffs[is_showdown] = np.minimum(*spent[is_showdown].T) * np.sign(second - first)
        return payoffs
