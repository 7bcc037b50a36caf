"""Random hands that favour edge actions, and the same hands in PokerKit."""

import numpy as np
import pokerkit

from hunl import CALL, FOLD, State
from hunl.game.deal import Deal


def random_action(state, rng):
    actions = [CALL] * 5 + [FOLD] * state.can_fold
    if state.raise_range:
        low, high = state.raise_range
        small = rng.integers(low, min(high, 2 * low) + 1)
        actions += [low, low, min(low + 1, high), small, rng.integers(low, high + 1), high]
    return int(actions[rng.integers(len(actions))])


def random_hands(game, count, seed=0):
    """Ended states, each with its deal."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        deal, state = Deal.draw(rng), State(game)
        while not state.is_terminal:
            state = deal.reveal(state.apply(random_action(state, rng)))
        yield state, deal


def pokerkit_game(game):
    """PokerKit's version of a four-street game. The caller deals the cards, burns included."""
    by_hand = {"HOLE_DEALING", "BOARD_DEALING", "CARD_BURNING"}
    automations = tuple(step for step in pokerkit.Automation if step.name not in by_hand)
    common = (automations, True, 0, game.blinds[::-1])
    if game.is_limit:
        return pokerkit.FixedLimitTexasHoldem(*common, *game.raise_sizes[1:3])
    return pokerkit.NoLimitTexasHoldem(*common, game.big_blind)


def deal_in_pokerkit(peer, deal):
    """Deal whatever cards PokerKit is waiting for."""
    while peer.can_deal_hole():
        peer.deal_hole(_text(deal.hands[peer.hole_dealee_index]))
    while peer.can_burn_card("??"):
        peer.burn_card("??")
        shown = len(peer.board_cards)
        peer.deal_board(_text(deal.board[shown : max(shown + 1, 3)]))


def act_in_pokerkit(peer, action):
    if action == FOLD:
        peer.fold()
    elif action == CALL:
        peer.check_or_call()
    else:
        peer.complete_bet_or_raise_to(action - chips_before_street(peer))


def chips_before_street(peer):
    actor = peer.actor_index
    return peer.starting_stacks[actor] - peer.stacks[actor] - peer.bets[actor]


def _text(cards):
    return "".join("23456789TJQKA"[card // 4] + "cdhs"[card % 4] for card in cards)
