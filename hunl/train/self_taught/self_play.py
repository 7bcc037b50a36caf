"""One step of self-play: deal streets, respond to the network on each, and give the losses."""

from itertools import accumulate
from typing import NamedTuple

import torch
from torch import Tensor

from hunl.agents.zoo.self_taught.arrays import constant
from hunl.agents.zoo.self_taught.betting import Betting, Menu
from hunl.agents.zoo.self_taught.network import Network, prior
from hunl.game.rules import CALL, Game
from hunl.train.self_taught.asking import (
    Cards,
    Decisions,
    leaf_values,
    play_street,
    ranges_after,
)
from hunl.train.self_taught.dealer import Dealer, Lines, Tables, shares
from hunl.train.self_taught.deck import Deck
from hunl.train.self_taught.descent import Descent, Street, descend, unit
from hunl.train.self_taught.settings import Settings
from hunl.train.self_taught.street_tree import StreetTree

_LARGEST_VALUE = 12  # stakes. Only the first steps' wild play goes beyond
_RAREST = 0.003


class Losses(NamedTuple):
    """Means over a step's tables.

    Attributes:
        policy: Its gradient lowers what the responses win.
        value: The squared error of the leaves' values, in stakes.
        gap: What the responses win on their streets, in pots.
    """

    policy: Tensor
    value: Tensor
    gap: Tensor


class SelfPlay:
    """The tables of one worker. Every shape is fixed, so that a GPU can replay a step as a graph.

    The arguments are those of `Dealer`.
    """

    def __init__(self, game: Game, settings: Settings, deck: Deck, rng: torch.Generator) -> None:
        self._game, self._settings = game, settings
        self._dealer, self._tree = Dealer(game, settings, deck, rng), StreetTree(game, rng.device)
        # The tables are in the order of their streets, and the first few of each street go on.
        starts = [0, *accumulate(settings.tables[: game.streets - 1])]
        rows = [
            at + row
            for at, count in zip(starts[:-1], settings.lines, strict=False)
            for row in range(count)
        ]
        self._before_last, self._going_on = starts[-1], torch.tensor(rows, device=rng.device)

    def step(self, policy: Network, value: Network, sharpness: Tensor, entropy: Tensor) -> Losses:
        tree, settings = self._tree, self._settings
        tables, before = self._dealer.deal()
        cards = Cards.sampled(tables)
        decisions = Decisions.of(tree, tables.betting, cards.board, self._menu)
        log_probs, reach = play_street(policy, tree, decisions, cards, tables.weights)
        with torch.no_grad():
            probs, beyond = log_probs.exp(), torch.zeros_like(reach)
            if before:
                ended, called = self._leaves(decisions, probs, reach)
                found = leaf_values(value, cards, ended, called, (ended.street == 0).float())
                beyond[: len(found), tree.leaves] = (
                    found * (ended.other < ended.stack)[..., None, None]
                )
            street = Street(tables, decisions, probs, beyond)
            descent = descend(tree, street, sharpness, settings.floor)
            if before:
                self._dealer.keep(self._go_on(policy, tables, decisions, ended, called, descent))
        policy_loss = self._policy_loss(decisions, log_probs, reach, descent, entropy)
        gap = (descent.gap / (2 * tables.betting.other[:, 0])).mean()
        value_loss = _value_loss(value, before, descent.values) if before else 0 * gap
        return Losses(policy_loss, value_loss, gap)

    def _menu(self, betting: Betting) -> Menu:
        return betting.menu(self._game, self._dealer.sizes(betting))

    def _leaves(self, decisions: Decisions, probs: Tensor, reach: Tensor) -> tuple[Betting, Tensor]:
        """The betting[table, leaf] and reach[table, leaf, player, hand], before the last street."""
        at = slice(self._before_last), self._tree.leaves
        calls = probs[:, :, CALL][at] + decisions.trembles[:, :, CALL, None][at]
        acts = self._tree.actors[at[1], None] == torch.arange(2, device=probs.device)
        betting = decisions.betting.at(at)
        return betting.after(betting.other), reach[at] * calls[:, :, None].where(acts[..., None], 1)

    def _go_on(
        self,
        policy: Network,
        tables: Tables,
        decisions: Decisions,
        ended: Betting,
        called: Tensor,
        descent: Descent,
    ) -> Lines:
        """Draw a leaf at some tables, by its stake and by how often a response gets there."""
        rows, tree = self._going_on, self._tree
        responses = descent.called[: len(called), tree.leaves].flip(2)
        odds = (called.sum(3) * responses).sum(2) ** self._settings.by_reach
        odds *= ended.other**self._settings.by_stake
        odds *= decisions.real[: len(odds), tree.leaves] & (ended.other < ended.stack)
        picks = self._dealer.choose(odds[rows])
        reach = ranges_after(policy, tables, decisions, rows, tree.paths[picks], tree.taken[picks])
        ended = ended.at((rows[:, None], picks[:, None]))
        # Before the flop, the first to act is position 1.
        by_position = reach.flip(1).where(ended.street[..., None] == 0, reach)
        return Lines(ended, tables.held[rows], shares(by_position))

    def _policy_loss(
        self,
        decisions: Decisions,
        log_probs: Tensor,
        reach: Tensor,
        descent: Descent,
        entropy: Tensor,
    ) -> Tensor:
        """The policy gradient against the responses."""
        second = self._tree.actors == 1
        with torch.no_grad():
            mine = reach[:, :, 1].where(second[:, None], reach[:, :, 0])
            theirs = descent.arrived[..., 0].where(second, descent.arrived[..., 1])
            own, probs = shares(mine), log_probs.exp()
            # Rare lines, hands and actions count for more than their chance. Otherwise they would
            # be played badly, and so stay rare.
            weights = (mine.sum(2) + _RAREST) ** 0.8 * theirs * decisions.real
            weights *= unit(decisions) / decisions.betting.start
            weights = weights[..., None] * (own + 0.05 / own.shape[2])
            pulls = probs / ((probs * own[:, :, None]).sum(3, keepdim=True) + _RAREST) ** 0.2
            gains = descent.gains - entropy * (log_probs - constant(prior, probs)[:, None])
            gains = gains.where(decisions.offered[..., None], 0)
            pulls *= gains - (gains * pulls).sum(2, keepdim=True) / pulls.sum(2, keepdim=True)
        return -3 * (log_probs * (pulls * weights[:, :, None])).sum() / len(pulls)


def _value_loss(value: Network, before: Tables, values: Tensor) -> Tensor:
    """What each street adds to its check-down values teaches the leaf before it."""
    ranges, ended = before.weights[..., None], before.betting
    mass = torch.cat([before.apart @ ranges[:, 1], before.apart.mT @ ranges[:, 0]], 2).mT
    wins = torch.cat([before.edges @ ranges[:, 1], -before.edges.mT @ ranges[:, 0]], 2).mT
    targets = (values[-len(mass) :] / ended.other[..., None] - wins) / (mass + 1e-9)
    reach = before.weights[:, None]
    guesses = leaf_values(value, Cards.sampled(before), ended, reach, 0 * ended.own)[:, 0]
    errors = (guesses - targets.clamp(-_LARGEST_VALUE, _LARGEST_VALUE)).square()
    return torch.sum((before.weights + before.spread) * mass * errors) / len(mass) / 4
