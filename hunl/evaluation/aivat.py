"""AIVAT (Burch et al., 2018): the result of a hand with the luck of cards and actions taken out.

The estimate starts as the check-down value of the deal. Each decision of a known policy adds the
mean value over its actions, less the value expected until then. Cards, and the sampling of an
action, change only what is expected next. So the sum telescopes to the final payoff averaged over
the ranges, plus one correction of mean zero for each random event.
"""

from collections.abc import Callable, Sequence

import numpy as np

from hunl.agents.base import Policy, draw_index
from hunl.agents.checked import CheckedAgent
from hunl.agents.lbr import LocalBestResponse
from hunl.evaluation.belief import Belief
from hunl.game.arrays import Floats
from hunl.game.cards import NUM_HANDS, hand_index
from hunl.game.deal import Deal
from hunl.game.rules import CALL
from hunl.game.state import State

ValueFunction = Callable[[State, Floats], float | None]
"""From a state and `ranges[position, hand]` to position 0's expected chips, as `Agent.value`."""


def holding(hand: Sequence[int]) -> Floats:
    """The range of a player whose cards are known."""
    weights = np.zeros(NUM_HANDS)
    weights[hand_index(hand)] = 1.0
    return weights


class Aivat:
    """The estimator for two seated players. `value` replaces the values that they offer."""

    def __init__(self, players: Sequence[CheckedAgent], value: ValueFunction | None = None) -> None:
        self._players = players
        self._values = [value] if value else [player.value for player in players]
        self._knows_both = not any(player.is_black_box for player in players)

    def estimate(self, prior: Belief, deal: Deal, end: State, rng: np.random.Generator) -> float:
        """Position 0's chips in a hand that was dealt from `prior` and played on to `end`."""
        belief = prior
        if not self._knows_both:
            ranges = [
                holding(hand) if player.is_black_box else weights
                for player, hand, weights in zip(
                    self._players, deal.hands, prior.ranges, strict=True
                )
            ]
            belief = Belief.of(prior.state, *ranges)
        played = _actions(end)[len(_actions(prior.state)) :]
        total, expected, weight = prior.check_down, belief.check_down, 1.0

        while not belief.state.is_terminal:
            state = belief.state
            if state.cards_due:
                belief, luck = self._deal(belief, deal.reveal(state))
                expected += luck
                continue
            action = played.pop(0) if played else None
            if self._players[state.player].is_black_box:
                assert action is not None
                belief = belief._replace(state=state.apply(action))
                continue

            policy = self._players[state.player].policy(state)
            branches = belief.after_each(policy)
            values = {
                taken: self._value_after(state, after) for taken, (_, after) in branches.items()
            }
            mean = sum(chance * values[taken] for taken, (chance, _) in branches.items())
            total += weight * (mean - expected)

            # Settled branches are in that mean exactly. The others are sampled, by the action
            # played or else by a fresh one, and weighted by their total chance.
            unsettled = [a for a, (_, after) in branches.items() if not self._settled(after.state)]
            if self._knows_both and len(unsettled) < len(branches):
                chances = _chances_of(unsettled, belief, deal, policy)
                weight *= float(chances.sum())
            if action not in unsettled:
                if not self._knows_both or not unsettled or weight == 0:
                    return total
                played.clear()
                chances = _chances_of(unsettled, belief, deal, policy)
                action = unsettled[draw_index(chances, rng)]
            belief, expected = branches[action][1], values[action]
        return total + weight * (belief.check_down - expected)

    def _settled(self, state: State) -> bool:
        """Whether the exact value is at hand: the hand is over, or any known answer ends it."""
        if state.is_terminal:
            return True
        if not state.can_fold or self._players[state.player].is_black_box:
            return False
        return state.raise_range is None and state.apply(CALL).is_terminal

    def _value_after(self, before: State, belief: Belief) -> float:
        state = belief.state
        if state.is_terminal:
            return belief.check_down
        # LBR has already asked how each of its bets would be answered.
        mover = self._players[before.player].agent
        answer_is_known = (
            isinstance(mover, LocalBestResponse)
            and state.can_fold
            and mover.target is self._players[state.player]
            and self._knows_both
        )
        if self._settled(state) or answer_is_known:
            branches = belief.after_each(self._players[state.player].policy(state))
            return sum(chance * self._guess(after) for chance, after in branches.values())
        return self._guess(belief)

    def _guess(self, belief: Belief) -> float:
        offered = None if belief.state.is_terminal else self._offered(belief)
        return belief.check_down if offered is None else offered

    def _offered(self, belief: Belief) -> float | None:
        offers = [value(belief.state, np.array(belief.ranges)) for value in self._values]
        made = [offer for offer in offers if offer is not None]
        return sum(made) / len(made) if made else None

    def _deal(self, belief: Belief, dealt: State) -> tuple[Belief, float]:
        """The belief after the cards, and their luck: their value less the mean of all cards'."""
        if belief.state.cards_due == 1 and self._offered(belief) is not None:
            branches = belief.after_each_card()
            after = branches[dealt.board[-1]][1]
            mean = sum(chance * self._guess(each) for chance, each in branches.values())
            return after, self._guess(after) - mean
        # Check-down values average over the cards to the value before them, with no enumeration.
        after = Belief.of(dealt, *belief.ranges)
        return after, after.check_down - belief.check_down


def _chances_of(actions: list[int], belief: Belief, deal: Deal, policy: Policy) -> Floats:
    """Given the whole board, because the line goes on with the cards that were dealt."""
    chances = belief.chances_given(deal.board[: belief.state.game.board_size], policy)
    return chances[[policy.actions.index(action) for action in actions]]


def _actions(state: State) -> list[int]:
    return [action for street in state.history for action in street]
