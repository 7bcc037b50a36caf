"""One step of self-play: deal streets, solve each near the network's play, and give the losses."""

from itertools import accumulate
from typing import NamedTuple

import torch
from torch import Tensor

from hunl.agents.zoo.self_taught.betting import Betting, Menu
from hunl.agents.zoo.self_taught.network import Network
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
from hunl.train.self_taught.proximal import Prices, Solution, Street, solve
from hunl.train.self_taught.settings import Settings
from hunl.train.self_taught.street_tree import StreetTree

_LARGEST_VALUE = 12  # stakes. Only the first steps' wild play goes beyond


class Losses(NamedTuple):
    """Means over a step's tables.

    Attributes:
        policy: Its gradient moves the policy towards the solutions.
        value: The squared error of the leaves' values, in stakes.
        moved: The total variation between the policy and the solutions.
    """

    policy: Tensor
    value: Tensor
    moved: Tensor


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

    def step(self, policy: Network, value: Network, prices: Prices) -> Losses:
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
                self._dealer.keep(self._go_on(policy, tables, decisions, ended, called))
            street = Street(tables, decisions, probs, beyond)
            solution = solve(tree, street, prices, settings.iterations, settings.damping)
        policy_loss, moved = self._policy_loss(decisions, log_probs, probs, reach, solution)
        value_loss = _value_loss(value, before, solution) if before else 0 * moved
        return Losses(policy_loss, value_loss, moved)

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
        self, policy: Network, tables: Tables, decisions: Decisions, ended: Betting, called: Tensor
    ) -> Lines:
        """Draw a leaf at some tables, by its reach and its stake."""
        rows, tree = self._going_on, self._tree
        odds = (
            called.sum(3).prod(2) ** self._settings.by_reach * ended.other**self._settings.by_stake
        )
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
        probs: Tensor,
        reach: Tensor,
        solution: Solution,
    ) -> tuple[Tensor, Tensor]:
        """A cross-entropy that favours rare decisions and actions, and `Losses.moved`."""
        reach, second = (reach + solution.reach) / 2, (self._tree.actors == 1)[:, None]
        mine, theirs = (reach[:, :, 1 - it].where(second, reach[:, :, it]) for it in range(2))
        growth, own = decisions.betting.other / decisions.betting.start, shares(mine)
        weights = mine.sum(2).clamp(min=0.01) ** 0.5 * theirs.sum(2).clamp(min=0.02) ** 0.3
        weights = (weights * decisions.real * growth**0.3)[..., None] * (own + 0.05 / own.shape[2])
        pulls = (solution.probs - probs) * weights[:, :, None] * decisions.offered[..., None]
        # However rare an action is, its range decides the answer to it. Its chance is the
        # network's: by the solution's, noise that raises it would count less than the rest.
        chances = (probs * own[:, :, None]).sum(3, keepdim=True)
        loss = -(log_probs * (pulls / (chances + 0.003).sqrt())).sum() / len(pulls)
        return loss, pulls.abs().sum() / weights.sum() / 2


def _value_loss(value: Network, before: Tables, solution: Solution) -> Tensor:
    """What each solved street adds to its check-down values teaches the leaf before it."""
    ranges, ended = before.weights[..., None], before.betting
    mass = torch.cat([before.apart @ ranges[:, 1], before.apart.mT @ ranges[:, 0]], 2).mT
    wins = torch.cat([before.edges @ ranges[:, 1], -before.edges.mT @ ranges[:, 0]], 2).mT
    targets = (solution.values[-len(mass) :] / ended.other[..., None] - wins) / (mass + 1e-9)
    reach = before.weights[:, None]
    guesses = leaf_values(value, Cards.sampled(before), ended, reach, 0 * ended.own)[:, 0]
    errors = (guesses - targets.clamp(-_LARGEST_VALUE, _LARGEST_VALUE)).square()
    return torch.sum((before.weights + before.spread) * mass * errors) / len(mass) / 4
