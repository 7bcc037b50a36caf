"""The proximal step: a street's equilibrium when both players pay for straying from the network.

Inside, arrays are [edge, table, hand], so that a pass over the tree is one matrix product.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from hunl.agents.zoo.self_taught.arrays import constant
from hunl.agents.zoo.self_taught.betting import SLOTS
from hunl.agents.zoo.self_taught.network import prior
from hunl.train.self_taught.asking import Decisions
from hunl.train.self_taught.dealer import Tables
from hunl.train.self_taught.street_tree import Edges, StreetTree

_LARGEST_MOVE = 6.0  # of a logit. An all-in's gain can be a hundred stakes
_NEVER = -40.0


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


class Prices(NamedTuple):
    """The terms of a step.

    Attributes:
        step: A gain of one stake moves a logit by this much.
        entropy: The weight of the entropy, in stakes. A tensor, so that a CUDA graph sees it fall.
        floor: Added to each probability before the step, so that a rare action can come back.
    """

    step: float
    entropy: Tensor
    floor: float


class Solution(NamedTuple):
    """The players' strategies after the step.

    Attributes:
        probs: [table, decision, slot, hand].
        reach: [table, decision, player, hand].
        values: [table, player, hand]: counterfactual values at the street's start.
    """

    probs: Tensor
    reach: Tensor
    values: Tensor


class _Terms(NamedTuple):
    """One player's part of a `Street`."""

    anchor: Tensor  # the logits at which every gain is 0
    trembles: Tensor
    rate: Tensor  # logits for each chip of gain
    meetings: Tensor  # [table, opposing hand, 2 * hand]: the weight that it meets, and its edge
    by_mass: Tensor  # [ending, table, hand]: the payoff for each opposing hand
    by_edge: Tensor  # [ending, table, 1]: and for each win
    at_endings: Tensor  # the opponent's sequence at each ending
    at_edges: Tensor  # and at each of the player's edges


def solve(
    tree: StreetTree, street: Street, prices: Prices, iterations: int, damping: float
) -> Solution:
    """The players take turns to move part of the way to a best response under the price."""
    terms = [_terms(tree, street, prices, player) for player in range(2)]
    logits = [it.anchor for it in terms]
    played = [_play(tree.edges[me], logits[me], terms[me].trembles) for me in range(2)]
    for _ in range(iterations):
        for me, edges in enumerate(tree.edges):
            response = _response(edges, terms[me], *played[me], played[1 - me][1])
            logits[me] = logits[me].lerp(response, damping)
            played[me] = _play(edges, logits[me], terms[me].trembles)
    probs = torch.zeros_like(street.probs)
    reach, values = [], []
    for me, edges in enumerate(tree.edges):
        probs.flatten(1, 2)[:, edges.places] = played[me][0].transpose(0, 1)
        reach.append(played[me][1][edges.at_decisions].transpose(0, 1))
        values.append(_winnings(edges, terms[me], played[me][1], played[1 - me][1])[0].sum(0))
    ranges = street.tables.weights[:, None]
    return Solution(probs, torch.stack(reach, 2) * ranges, torch.stack(values, 1))


def _response(edges: Edges, terms: _Terms, probs: Tensor, reach: Tensor, other: Tensor) -> Tensor:
    """The logits that are best under the price, if all else stays as it is."""
    winnings, mass = _winnings(edges, terms, reach, other)
    values = _product(edges.below, winnings).div_(reach[:-1])
    gains = values.sub_(_product(edges.siblings, probs * values)).div_(mass.add_(1e-25))
    return gains.mul_(terms.rate).clamp_(-_LARGEST_MOVE, _LARGEST_MOVE).add_(terms.anchor)


def _play(edges: Edges, logits: Tensor, trembles: Tensor) -> tuple[Tensor, Tensor]:
    """Each edge's probability, and each sequence's."""
    weights = logits.exp()
    probs = weights.div_(_product(edges.siblings, weights))
    return probs, _product(edges.ancestors, (probs + trembles).log_()).exp_()


def _winnings(edges: Edges, terms: _Terms, reach: Tensor, other: Tensor) -> tuple[Tensor, Tensor]:
    """What each hand wins at each ending, and the opposing weight that it meets at each edge."""
    met = (other.transpose(0, 1) @ terms.meetings).transpose(0, 1)
    mass, wins = met.chunk(2, -1)
    payoffs = mass.index_select(0, terms.at_endings).mul_(terms.by_mass)
    payoffs.addcmul_(wins.index_select(0, terms.at_endings), terms.by_edge)
    return payoffs.mul_(reach.index_select(0, edges.at_endings)), mass.index_select(
        0, terms.at_edges
    )


def _terms(tree: StreetTree, street: Street, prices: Prices, me: int) -> _Terms:
    edges, theirs = tree.edges[me], tree.edges[1 - me]
    # The entropy and the price of straying together pull towards a mean of two sets of logits.
    pull = prices.step * prices.entropy
    start = (_by_edge(street.probs, edges) + prices.floor + 1e-11).log()
    anchor = (start + pull * constant(prior, start)[edges.places % SLOTS, None, None]) / (1 + pull)
    offered = _by_edge(street.decisions.offered[..., None], edges)
    tables, own, other = street.tables, street.decisions.betting.own, street.decisions.betting.other
    stake, beyond = own.clamp(min=0.5) ** 0.3 * other**0.7, street.beyond[:, :, me]
    meetings = [tables.apart, -tables.edges] if me else [tables.apart.mT, tables.edges.mT]
    folds, calls = torch.where(tree.actors == me, -own, own)[..., None], other[:, 1:, None]
    by_mass = [folds.expand_as(beyond), calls * beyond[:, 1:]]
    return _Terms(
        anchor.where(offered, _NEVER),
        _by_edge(street.decisions.trembles[..., None], edges).where(offered, 1e-10),
        (prices.step / (1 + pull) / stake).T[edges.decisions, :, None],
        tables.weights[:, 1 - me, :, None] * torch.cat(meetings, 2),
        torch.cat(by_mass, 1).transpose(0, 1).contiguous(),
        torch.cat([0 * folds, calls], 1).transpose(0, 1).contiguous(),
        theirs.at_endings,
        theirs.at_decisions[edges.decisions],
    )


def _by_edge(array: Tensor, edges: Edges) -> Tensor:
    """From [table, decision, slot, hand] to [edge, table, hand]."""
    return array.flatten(1, 2).transpose(0, 1).index_select(0, edges.places)


def _product(matrix: Tensor, array: Tensor) -> Tensor:
    return (matrix @ array.flatten(1)).view(-1, *array.shape[1:])
