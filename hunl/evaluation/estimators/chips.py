"""The plainest estimator: the chips that changed hands."""

from hunl.evaluation.estimators.base import Estimator, PlayedHand


def _chips_won(hand: PlayedHand) -> float:
    return hand.chips


ESTIMATOR = Estimator(_chips_won, "chips won")
