"""Asking the networks about many tables: a whole street's policy, and the values of its leaves."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from hunl.agents.zoo.self_taught.betting import Betting, Menu
from hunl.agents.zoo.self_taught.cards import board_inputs, hand_inputs
from hunl.agents.zoo.self_taught.network import Network, logits, public_inputs, trembles
from hunl.agents.zoo.self_taught.ranges import Hands
from hunl.game.cards import NUM_HANDS
from hunl.game.rules import FOLD
from hunl.train.self_taught.dealer import Tables, joined, shares
from hunl.train.self_taught.street_tree import StreetTree


class Cards(NamedTuple):
    """The networks' inputs for some tables' cards.

    Attributes:
        board: [table, input].
        hands: [2 * table + player, hand].
    """

    board: Tensor
    hands: Hands

    @classmethod
    def sampled(cls, tables: Tables) -> "Cards":
        hands = tables.hands.flatten(1)
        equities = tables.equities.take_along_dim(hands[..., None], 1)
        both = Hands.of(hand_inputs(tables.held, hands, equities), equities)
        by_player = (it.view(2 * len(hands), -1, it.shape[2]) for it in both)
        return cls(board_inputs(tables.held), Hands._make(by_player))


class Decisions(NamedTuple):
    """The public side of some tables' decisions, as arrays [table, decision, ...].

    Attributes:
        betting: As it is at each.
        real: Whether all the actions that lead there are offered.
        offered: [table, decision, slot].
        trembles: [table, decision, slot].
        inputs: [table, decision, input]: the policy's `public_inputs`.
    """

    betting: Betting
    real: Tensor
    offered: Tensor
    trembles: Tensor
    inputs: Tensor

    @classmethod
    def of(
        cls, tree: StreetTree, betting: Betting, board: Tensor, menu_at: Callable[[Betting], Menu]
    ) -> "Decisions":
        """Every decision of the streets that begin with betting[table, 1]."""
        bettings, menus, reals = [betting], [menu_at(betting)], [betting.own >= 0]
        for ply in tree.plies:
            parents, edges = (slice(None), ply.parents), (slice(None), ply.parents, ply.slots)
            reals.append(reals[-1][parents] & menus[-1].offered[edges])
            bettings.append(bettings[-1].at(parents).after(menus[-1].totals[edges]))
            menus.append(menu_at(bettings[-1]))
        betting, menu = joined(bettings, 1), joined(menus, 1)
        inputs = public_inputs(betting, board, menu)
        return cls(betting, joined(reals, 1), menu.offered, trembles(betting, menu), inputs)


def play_street(
    policy: Network, tree: StreetTree, decisions: Decisions, cards: Cards, ranges: Tensor
) -> tuple[Tensor, Tensor]:
    """log_probs[table, decision, slot, hand], and reach[table, decision, player, hand].

    The policy is asked ply by ply, since it reads the range that its earlier actions have left.
    """
    reaches, log_probs = [ranges[:, None]], []
    hands = [cards.hands.at(slice(me, None, 2)) for me in range(2)]
    embedded = policy.embed(cards.hands).unflatten(0, (-1, 2)).unbind(1)
    ask, at = _asker(policy, hands, embedded, reaches[0]), slice(1)
    for depth, ply in enumerate([*tree.plies, None]):
        me = depth % 2
        log_probs.append(ask(me, decisions.inputs[:, at], decisions.offered[:, at], reaches[-1]))
        if ply is not None:
            edges = slice(None), ply.parents, ply.slots
            shakes = decisions.trembles[:, at][edges][..., None]
            reaches.append(reaches[-1][:, ply.parents])
            reaches[-1][:, :, me] *= log_probs[-1].detach()[edges].exp() + shakes
            at = slice(at.stop, at.stop + len(ply.parents))
    return torch.cat(log_probs, 1), torch.cat(reaches, 1)


def ranges_after(
    policy: Network, tables: Tables, decisions: Decisions, rows: Tensor, path: Tensor, taken: Tensor
) -> Tensor:
    """[row, player, 1326]: the whole ranges at some tables, after one line at each.

    Args:
        policy: It plays the line with every hand.
        tables: All of them.
        decisions: Theirs.
        rows: The tables that are wanted.
        path: [row, ply]: the line's decisions.
        taken: [row, ply]: the slots that are taken, and `FOLD` once the line has ended.
    """
    held, equities, reach = tables.held[rows], tables.equities[rows], tables.ranges[rows, None]
    every = torch.arange(NUM_HANDS, device=held.device).expand(len(rows), -1)
    hands = Hands.of(hand_inputs(held, every, equities), equities)
    ask = _asker(policy, [hands] * 2, [policy.embed(hands)] * 2, reach)
    line = rows[:, None], path
    inputs, offered = decisions.inputs[line], decisions.offered[line]
    shakes = decisions.trembles[*line, taken][..., None]
    for depth in range(taken.shape[1]):
        me, at = depth % 2, (slice(None), slice(depth, depth + 1))
        if held.is_cpu and not taken[at].any():
            break  # a GPU's graph cannot stop early
        log_probs = ask(me, inputs[at], offered[at], reach)
        probs = log_probs.take_along_dim(taken[at][..., None, None], 2)[:, :, 0].exp()
        reach[:, :, me] *= (probs + shakes[at]).where(taken[at][..., None] != FOLD, 1)
    return reach[:, 0]


def leaf_values(
    value: Network, cards: Cards, ended: Betting, reach: Tensor, first: Tensor
) -> Tensor:
    """[table, leaf, player, hand]: what later streets add to checking down, in stakes.

    Args:
        value: The value network.
        cards: Those of the street that has ended. Further tables' are left out.
        ended: [table, leaf]: its betting.
        reach: [table, leaf, player, hand].
        first: [table, leaf]: the position of player 0.
    """
    rows = torch.arange(2 * len(reach), device=reach.device)
    hands, tables = cards.hands.at(slice(len(rows))), rows // 2
    ended = ended.at(tables)._replace(position=(first[tables] + rows[:, None]) % 2)
    own = hands.summary(reach.transpose(1, 2).flatten(0, 1))
    public = public_inputs(ended, cards.board[tables])
    found: Tensor = value.outputs(public, hands, value.embed(hands), own, own[rows ^ 1])
    found = found.view(len(reach), 2, -1, found.shape[3]).transpose(1, 2)
    # If both players gained, both would build the pot, and the error would grow street by street.
    return found - (shares(reach) * found).sum((2, 3), keepdim=True) / 2


def _asker(
    policy: Network, hands: Sequence[Hands], embedded: Sequence[Tensor], start: Tensor
) -> Callable[[int, Tensor, Tensor, Tensor], Tensor]:
    """Gives a player's log-probabilities on a street whose ranges began as `start`.

    The opponent's range stays that of the start. A policy that read what the opponent's bet has
    left of it would exploit the network's own errors there, and so be exploitable.
    """
    starts = [hands[me].summary(start[:, :, me]) for me in range(2)]

    def ask(me: int, inputs: Tensor, offered: Tensor, reach: Tensor) -> Tensor:
        own = hands[me].summary(reach[:, :, me])
        other = starts[1 - me].expand_as(own)
        scores: Tensor = logits(
            policy.outputs(inputs, hands[me], embedded[me], own, other), offered
        )
        return scores.log_softmax(2)

    return ask
