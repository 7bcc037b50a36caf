"""Bots for the tests, named by specs such as `tests.live.bots:act`."""

import hunl
from tests.game.random_play import random_action

SCRIPT = []  # what `scripted` does next
SEEN = []  # what `act` was shown
ENDINGS = []  # what `Caller` was told


def act(state, hand, rng):
    print("an agent may print")
    SEEN.append((state, hand))
    return random_action(state, rng)


def scripted(state, hand, rng):
    step = SCRIPT.pop(0)
    if isinstance(step, BaseException):
        raise step
    return step


class Caller(hunl.Player):
    def act(self, state, hand, rng):
        return hunl.FOLD if state.can_fold and hand[0] < 36 else hunl.CALL

    def hand_ended(self, ending):
        ENDINGS.append(ending)
