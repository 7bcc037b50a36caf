"""AIVAT (Burch et al., 2018): the result of a hand with the luck of cards and actions taken out.

The estimate is the final payoff averaged over the ranges, plus one correction of mean zero for
each random event: the value expected before the event, less the value after it.

The code adds the same terms in another order, so that it can stop when every branch has ended. It
starts from the check-down value of the deal. At each decision of a known policy, it adds the mean
value over the actions, less the value that was expected on arriving there. Dealt cards and sampled
actions change only what is expected at the next decision.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.base import draw_index
from hunl.agents.zoo.lbr.agent import LocalBestResponse
from hunl.evaluation.estimators.base import Estimator, PlayedHand, ValueFunction
from hunl.evaluation.estimators.belief import Belief
from hunl.evaluation.estimators.fitted_values import NUM_FEATURES, luck_features, with_features
from hunl.game.cards import HOLDS, NUM_HANDS, hand_index
from hunl.game.deal import Deal
from hunl.game.rules import CALL
from hunl.game.state import State
from hunl.runtime.arrays import Floats

# `_draw_branch` mixes two distributions. This is the weight of the one that favours large pots.
_TILT = 0.5


def holding(hand: Sequence[int]) -> Floats:
    """The range of a player whose cards are known."""
    weights = np.zeros(NUM_HANDS)
    weights[hand_index(hand)] = 1.0
    return weights


class Aivat:
    """AIVAT for one pair of players.

    Args:
        players: Both players, by position.
        hero: The position of the agent under test.
        value: A value function for that agent, in place of both players' own `value` methods.
    """

    def __init__(
        self, players: Sequence[CheckedAgent], hero: int, value: ValueFunction | None = None
    ) -> None:
        self._players = players
        self._hero = hero
        self._values = {position: player.value for position, player in enumerate(players)}
        if value:
            self._values = {hero: partial(players[hero].checked_value, value)}
        self._knows_both = not any(player.is_black_box for player in players)

    def estimate(self, prior: Belief, deal: Deal, end: State, rng: np.random.Generator) -> Floats:
        """Position 0's chips in a hand that was dealt from `prior` and played on to `end`.

        The result's first entry is the estimate. The others are the features' corrections, which
        `RunningFit` weights.
        """
        belief = self._with_black_boxes_shown(prior, deal)
        played = _actions(end)[len(_actions(prior.state)) :]
        total, weight = _exactly(prior.check_down), 1.0
        expected: Floats = total + luck_features(belief.check_down - prior.check_down, prior)

        while not belief.state.is_terminal:
            state = belief.state
            if state.cards_due:
                after, luck = self._deal(belief, deal.reveal(state))
                belief, expected = after, expected + luck_features(luck, belief)
                continue
            if self._players[state.player].is_black_box:
                belief = belief._replace(state=state.apply(played.pop(0)))
                continue

            policy = self._players[state.player].policy(state)
            branches = belief.after_each(policy)
            values = {
                action: self._value_after(state, after) for action, (_, after) in branches.items()
            }
            mean = sum(chance * values[action] for action, (chance, _) in branches.items())
            total += weight * (mean - expected)

            # That mean has the exact value of each settled branch. Of the others, only one is
            # followed, and an importance weight makes it stand for them all.
            real = played.pop(0) if played else None
            unsettled = {
                action: after
                for action, (_, after) in branches.items()
                if not self._settled(after.state)
            }
            action, factor = real if real in unsettled else None, 1.0
            if self._knows_both and unsettled:
                # Conditioned on the whole board, since any branch will get the same cards.
                chances = belief.chances_given(deal.board[: state.game.board_size], policy)
                by_action = dict(zip(policy.actions, chances, strict=True))
                action, factor = _draw_branch(unsettled, by_action, action, rng)
            if action is None:
                return total
            if action != real:
                played.clear()
            weight *= factor
            belief, expected = branches[action][1], values[action]
        return total + weight * (_exactly(belief.check_down) - expected)

    def _with_black_boxes_shown(self, prior: Belief, deal: Deal) -> Belief:
        """A bot's range cannot be inferred, so its real hand takes the place of the range."""
        if self._knows_both:
            return prior
        seats = zip(self._players, deal.hands, prior.ranges, strict=True)
        ranges = [
            holding(hand) if player.is_black_box else weights for player, hand, weights in seats
        ]
        return Belief.of(prior.state, *ranges)

    def _settled(self, state: State) -> bool:
        """Whether the value is exact: the hand is over, or ends with a known policy's answer."""
        if state.is_terminal:
            return True
        if not state.can_fold or self._players[state.player].is_black_box:
            return False
        return state.raise_range is None and state.apply(CALL).is_terminal

    def _value_after(self, before: State, belief: Belief) -> Floats:
        """The value, with its features, of the `belief` that an action at `before` led to."""
        state = belief.state
        if state.is_terminal:
            return _exactly(belief.check_down)
        if self._settled(state):
            return _exactly(self._mean_over_answers(belief))
        # LBR has already asked its target about each of its bets, so the answers are
        # cached, and looking one action further ahead costs little.
        mover = self._players[before.player].agent
        answer_is_known = (
            isinstance(mover, LocalBestResponse)
            and self._knows_both
            and state.can_fold
            and mover.target is self._players[state.player]
        )
        value = (
            self._mean_over_answers(belief) if answer_is_known else self._heuristic_value(belief)
        )
        return with_features(value, belief, self._hero)

    def _mean_over_answers(self, belief: Belief) -> float:
        branches = belief.after_each(self._players[belief.state.player].policy(belief.state))
        return sum(chance * self._heuristic_value(after) for chance, after in branches.values())

    def _heuristic_value(self, belief: Belief) -> float:
        """The value function: the players' own if they offer one, or else checking down."""
        state = belief.state
        offered = None if state.is_terminal else self._offered(belief)
        if offered is not None:
            return offered
        if state.can_fold and state.raise_range is None and not self._settled(state):
            # A bot faces an all-in. Assuming a call would add a stack's worth of noise, so only
            # the chips that it has already put in are counted.
            return min(state.spent) * belief.showdown_edge
        return belief.check_down

    def _offered(self, belief: Belief) -> float | None:
        """The mean of the players' own values, in position 0's chips. None if they offer none."""
        made = []
        for position, value in self._values.items():
            offer = value(belief.state, np.array(belief.ranges), position)
            if offer is not None:
                made.append(-offer if position else offer)
        return sum(made) / len(made) if made else None

    def _offers_values_across_the_deal(self, belief: Belief) -> bool:
        """Whether values are offered both before and after the next card.

        It tries the card that the ranges hold least. Trying the card that really came would make
        the choice of value function depend on it, which would bias the estimate.
        """
        if self._offered(belief) is None:
            return False
        held = sum(HOLDS @ weights / weights.sum() for weights in belief.ranges)
        card = next(int(card) for card in np.argsort(held) if card not in belief.state.board)
        return self._offered(Belief.of(belief.state.deal([card]), *belief.ranges)) is not None

    def _deal(self, belief: Belief, dealt: State) -> tuple[Belief, float]:
        """The belief after the cards, and their luck: their value less the mean of all cards'."""
        if belief.state.cards_due == 1 and self._offers_values_across_the_deal(belief):
            branches = belief.after_each_card()
            after = branches[dealt.board[-1]][1]
            mean = sum(chance * self._heuristic_value(each) for chance, each in branches.values())
            return after, self._heuristic_value(after) - mean
        # The mean check-down value over all cards is the one before them, so none is enumerated.
        after = Belief.of(dealt, *belief.ranges)
        return after, after.check_down - belief.check_down


def _draw_branch(
    branches: dict[int, Belief],
    chances: dict[int, float],
    real: int | None,
    rng: np.random.Generator,
) -> tuple[int | None, float]:
    """Draw the branch that stands for all of `branches`, and its importance weight.

    Big pots are drawn more often than they happen, so that a rare large bet is not missed. The
    `real` action is kept as often as that allows, since its queries are already answered.
    """
    actions = list(branches)
    true = np.array([chances[action] for action in actions])
    total = true.sum()
    if total == 0:
        return None, 0.0
    tilted = true * [after.state.stake for after in branches.values()]
    drawn = (1 - _TILT) * true / total + _TILT * tilted / tilted.sum()
    weights = drawn
    if real is not None and chances[real] > 0:
        real_index, surplus = actions.index(real), np.maximum(drawn - true / total, 0)
        keep = min(drawn[real_index] * total / true[real_index], 1.0) if surplus.any() else 1.0
        weights = surplus * ((1 - keep) / surplus.sum() if keep < 1 else 0.0)
        weights[real_index] = keep
    index = draw_index(weights, rng)
    return actions[index], float(true[index] / drawn[index])


def _exactly(value: float) -> Floats:
    """An exact value, as a vector whose features are all 0."""
    vector = np.zeros(1 + NUM_FEATURES)
    vector[0] = value
    return vector


def _actions(state: State) -> list[int]:
    return [action for street in state.history for action in street]


def _estimate(hand: PlayedHand) -> Floats:
    everything = np.ones(NUM_HANDS)
    start = Belief(State(hand.end.game), (everything, everything), showdown_edge=0.0)
    return Aivat(hand.players, hand.hero, hand.value).estimate(
        start, hand.deal, hand.end, hand.rng()
    )


ESTIMATOR = Estimator(_estimate, "AIVAT estimates", takes_values=True)
