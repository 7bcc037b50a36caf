"""Exploitability descent on one street: what each action gains against a softened best response.

Inside, arrays are [edge, table, hand], so that a pass over the tree is one matrix product.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from hunl.train.self_taught.asking import Decisions
from hunl.train.self_taught.dealer import Tables
from hunl.train.self_taught.street_tree import Edges, StreetTree

_LARGEST_MOVE = 12.0  # of a logit. An all-in's gain can be a hundred stakes
_NEVER = -40.0
_PASSES = 2  # the second lets the response's first action count on its later ones


class Street(NamedTuple):
    """The games of many tables.

    Attributes:
        tables: Their hands, ranges and showdowns.
        decisions: Their betting.
        probs: [table, decision, slot, hand]: the network's policy.
        beyond: [table, decision, player, hand]: what later streets add to the check-down value of
            a call there, in stakes.
    """

    tables: Tables
    decisions: Decisions
    probs: Tensor
    beyond: Tensor


class Descent(NamedTuple):
    """How the network fares, in either seat, against the response to it.

    Attributes:
        gains: [table, decision, slot, hand]: each action's advantage, in units of `unit`.
        arrived: [table, decision, player]: the share of the response's range that gets there.
        called: The same, after a call there.
        values: [table, player, hand]: counterfactual values of the network against itself.
        gap: [table]: what the response wins, as a mean of both seats, in big blinds.
    """

    gains: Tensor
    arrived: Tensor
    called: Tensor
    values: Tensor
    gap: Tensor


class _Play(NamedTuple):
    probs: Tensor  # of each edge
    reach: Tensor  # of each sequence


def unit(decisions: Decisions) -> Tensor:
    """[table, decision]: the chips that a decision is about, between both players' stakes."""
    chips: Tensor = decisions.betting.own.clamp(min=0.5) ** 0.3 * decisions.betting.other**0.7
    return chips


def descend(tree: StreetTree, street: Street, sharpness: Tensor, floor: float) -> Descent:
    """Each hand's response is the network's policy plus `floor`, times exp(sharpness × gain)."""
    sides = [_Side(tree, street, player) for player in range(2)]
    gains = torch.zeros_like(street.probs)
    arrived, called, values, won = [], [], [], []
    for side, other in (sides, sides[::-1]):
        payoffs, mass = side.payoffs(other.network)
        start, response = (side.network.probs + floor).log(), side.network
        for _ in range(_PASSES):
            moves = sharpness * side.gains(response, payoffs, mass)
            response = side.play(start + moves.clamp_(-_LARGEST_MOVE, _LARGEST_MOVE))
        found = other.gains(other.network, *other.payoffs(response))
        gains.flatten(1, 2)[:, other.edges.places] = found.transpose(0, 1)
        shares = (response.reach * side.range).sum(2)
        arrived.append(shares[side.edges.at_decisions].T)
        # The calls are the last endings. The first decision has none, and is no leaf.
        called.append(shares[side.edges.at_endings[-len(tree.actors) :]].T)
        values.append(side.winnings(side.network, payoffs).sum(0))
        won.append((side.winnings(response, payoffs).sum(0) * side.range).sum(1))
    reached = torch.stack(arrived, 2), torch.stack(called, 2)
    return Descent(gains, *reached, torch.stack(values, 1), (won[0] + won[1]) / 2)


class _Side:
    """One player's part of a `Street`."""

    def __init__(self, tree: StreetTree, street: Street, me: int) -> None:
        tables, decisions, theirs = street.tables, street.decisions, tree.edges[1 - me]
        self.edges, self.range = tree.edges[me], tables.weights[:, me]
        self._offered = _by_edge(decisions.offered[..., None], self.edges)
        trembles = _by_edge(decisions.trembles[..., None], self.edges)
        self._trembles = trembles.where(self._offered, 1e-10)
        self._units = unit(decisions).T[self.edges.decisions, :, None]
        self.network = self.play((_by_edge(street.probs, self.edges) + 1e-11).log())
        # [table, opposing hand, 2 * hand]: the weight that a hand meets, and its edge over that.
        meetings = [tables.apart, -tables.edges] if me else [tables.apart.mT, tables.edges.mT]
        self._meetings = tables.weights[:, 1 - me, :, None] * torch.cat(meetings, 2)
        # Each ending's payoff for each opposing hand, and for each win.
        own, beyond = decisions.betting.own, street.beyond[:, :, me]
        folds = torch.where(tree.actors == me, -own, own)[..., None]
        calls = decisions.betting.other[:, 1:, None]
        by_mass = torch.cat([folds.expand_as(beyond), calls * beyond[:, 1:]], 1)
        self._by_mass = by_mass.transpose(0, 1).contiguous()
        self._by_edge = torch.cat([0 * folds, calls], 1).transpose(0, 1).contiguous()
        self._met_at_endings = theirs.at_endings
        self._met_at_edges = theirs.at_decisions[self.edges.decisions]

    def play(self, logits: Tensor) -> _Play:
        weights = logits.where(self._offered, _NEVER).exp_()
        probs = weights.div_(_product(self.edges.siblings, weights))
        return _Play(probs, _product(self.edges.ancestors, (probs + self._trembles).log_()).exp_())

    def payoffs(self, other: _Play) -> tuple[Tensor, Tensor]:
        """Each hand's payoff at each ending, and the weight that it meets at each edge."""
        mass, wins = (other.reach.transpose(0, 1) @ self._meetings).transpose(0, 1).chunk(2, -1)
        payoffs = mass.index_select(0, self._met_at_endings).mul_(self._by_mass)
        payoffs.addcmul_(wins.index_select(0, self._met_at_endings), self._by_edge)
        return payoffs, mass.index_select(0, self._met_at_edges)

    def winnings(self, play: _Play, payoffs: Tensor) -> Tensor:
        return payoffs * play.reach.index_select(0, self.edges.at_endings)

    def gains(self, play: _Play, payoffs: Tensor, mass: Tensor) -> Tensor:
        values = _product(self.edges.below, self.winnings(play, payoffs)).div_(play.reach[:-1])
        values.sub_(_product(self.edges.siblings, play.probs * values))
        return values.div_(mass * self._units + 1e-25)


def _by_edge(array: Tensor, edges: Edges) -> Tensor:
    """From [table, decision, slot, hand] to [edge, table, hand]."""
    return array.flatten(1, 2).transpose(0, 1).index_select(0, edges.places)


def _product(matrix: Tensor, array: Tensor) -> Tensor:
    return (matrix @ array.flatten(1)).view(-1, *array.shape[1:])
