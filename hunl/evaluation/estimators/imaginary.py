"""Imaginary observations (Bowling et al., 2008), with exact values for all-ins."""

from collections.abc import Sequence

from hunl.agents.adapters.checked import CheckedAgent
from hunl.agents.beliefs import infer_range
from hunl.evaluation.estimators.aivat import holding
from hunl.evaluation.estimators.base import Estimator, PlayedHand
from hunl.evaluation.estimators.belief import Belief
from hunl.game.deal import Deal
from hunl.game.state import State


def imaginary_estimate(
    players: Sequence[CheckedAgent], position: int, deal: Deal, end: State
) -> float:
    """Position 0's chips, averaged over the hands that `position` could have played this way.

    A bot's range is unknown. If that player is a bot, the other player's hands are averaged
    instead, and if both are bots, only the run-outs of an all-in are.
    """
    *_, (last, action) = end.decisions()
    before_run_out = last.apply(action)
    ranges = [holding(hand) for hand in deal.hands]
    for averaged in (position, 1 - position):
        if not players[averaged].is_black_box:
            ranges[averaged] = infer_range(players[averaged].policy, before_run_out, averaged)
            break
    return Belief.of(before_run_out, *ranges).check_down


def _estimate(hand: PlayedHand) -> float:
    return imaginary_estimate(hand.players, hand.hero, hand.deal, hand.end)


ESTIMATOR = Estimator(_estimate, "estimates by imaginary observations")
