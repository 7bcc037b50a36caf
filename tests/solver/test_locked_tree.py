import numpy as np
import pytest

from hunl import CALL, Game, Spot
from hunl.solver import Menu
from hunl.solver.best_response import BestResponse
from tests.solver.spots import ANY


def test_an_action_that_a_policy_lists_twice_counts_with_both_its_chances():
    def won(policy):
        river = Spot("cc/cc/cc/", "Ks7d2c9h4s", ANY)
        response = BestResponse(policy, Game(1000), Menu.parse("1").actions, river)
        return response.chips(np.zeros((0, 1326)), by_suit_symmetry=False)

    once = won(lambda _: ([CALL], np.ones((1326, 1))))
    assert min(once) > 0
    assert won(lambda _: ([CALL, CALL], np.full((1326, 2), 0.5))) == pytest.approx(once)
